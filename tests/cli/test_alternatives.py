import json
from pathlib import Path

import pytest

import sparselp
from sparselp.cli.main import main

MARKET = (
    "Minimize\n 35 coal[1] + 35 coal[2] + 80 gas\nSubject To\n demand: coal[1] + coal[2] + gas + wind = {}\n"
)
BOUNDS = "Bounds\n wind <= 40\n coal[1] <= 30\n coal[2] <= 30\n gas <= 50\nEnd\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(demand, *flags, code=0):
        Path("market.lp").write_text(MARKET.format(demand) + BOUNDS)
        assert main(["solve", "market.lp", *flags]) == code
        output, errors = capsys.readouterr()
        return json.loads(output) if "--json" in flags else " ".join((output + errors).split())

    monkeypatch.chdir(tmp_path)
    return run


def test_tables(run):
    shown = run(90, "-q", "--uniqueness", "--vary-columns", "coal[*]", "--vary-rows", "demand")
    assert "it can move in columns coal[1], coal[2]. The dual solution is unique." in shown
    assert "Another optimal solution" in shown and "20 30" in shown and "demand 35 35 35" in shown


def test_json(run):
    fields = run(150, "--json", "--uniqueness", "--vary-rows", "*", "--vary-columns", "gas", "--slack", "0.5")
    assert (fields["uniqueness"]["primal"], fields["uniqueness"]["rows"][0]["name"]) == (True, "demand")
    (row,), (column,) = fields["variability"]["rows"], fields["variability"]["columns"]
    assert (row["lower"], row["upper"]) == (80, None) and column == {
        "name": "gas",
        "value": 50,
        "lower": 50,
        "upper": 50,
    }


def test_weights_and_the_relaxed_model(run):
    flags = "--explain", "--row-weight", "*=9", "--column-weight", "*=5", "--column-weight", "wind=2"
    found = run(160, *flags, "--json", "--write-relaxed", "relaxed.mps", code=3)["explanation"]
    assert found["total_relaxation"] == 20 and [one["name"] for one in found["relaxations"]] == ["wind"]
    assert sparselp.solve(sparselp.read("relaxed.mps")).objective == 6100


def test_an_infeasible_model_has_no_other_optima(run):
    assert "the status is infeasible" in run(160, "-q", "--uniqueness", code=3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--vary-columns", "oil*"], "--vary-columns 'oil*' matches no column"),
        (["--slack", "0.1"], "--slack needs --vary-columns"),
        (["--vary-columns", "gas", "--slack", "-1"], "slack must be"),
        (["--row-weight", "demand=2"], "--row-weight needs --explain"),
        (["--explain", "--write-relaxed", "market.lp"], "is the input"),
    ],
)
def test_bad_flags_fail_before_the_solve(run, flags, cause):
    assert cause in (shown := run(90, *flags, code=1)) and "iter" not in shown
