import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sparselp
from sparselp.cli.main import main

SAMPLE = str(Path(__file__).parent.with_name("data") / "sample.mps")
ODD = "[bold]need\x7f"
INFEASIBLE = f"ROWS\n N c\n G {ODD}\n L cap\nCOLUMNS\n x {ODD} 1 cap 1\nRHS\n {ODD} 5 cap 3\nENDATA\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_log_and_the_solution_file(capsys):
    assert main(["solve", SAMPLE, "--no-presolve", "-o", "out.json", "--plot", "out.png"]) == 0
    output = capsys.readouterr().out
    assert "objective   primal     dual      gap      steps" in output and "status:    optimal" in output
    saved = json.loads(Path("out.json").read_text())
    assert saved["columns"][0] == {
        "name": "CAFE",
        "value": pytest.approx(4),
        "reduced_cost": pytest.approx(3, abs=1e-6),
        "basis": "upper",
    }
    assert saved["rows"][0] == {
        "name": "LABOUR",
        "activity": pytest.approx(14),
        "dual": pytest.approx(0.5, abs=1e-6),
        "basis": "upper",
    }
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_quiet_and_json(capsys):
    assert main(["solve", SAMPLE, "--quiet"]) == 0
    assert capsys.readouterr() == ("", "")
    assert main(["solve", SAMPLE, "--json", "--method", "newton"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(34.25)


@pytest.mark.parametrize(
    ("text", "flags", "code"),
    [
        (INFEASIBLE, [], 3),
        ("max\n x\nst\nend", [], 4),
        ("min\n x\nst\nend", ["--time-limit", "0"], 5),
        ("min\n x\nst\ngeneral\n x\nend", [], 1),
        ("min\n x\nst\ngeneral\n x\nend", ["--relax"], 0),
    ],
)
def test_exit_codes(text, flags, code):
    Path("model").write_text(text, encoding="utf-8")
    assert main(["solve", "model", *flags]) == code


def test_hard_rows(capsys):
    def explanation(*patterns):
        assert (
            main(["solve", "model", "--explain", "--json", *(f"--hard-rows={one}" for one in patterns)]) == 3
        )
        return json.loads(capsys.readouterr().out)["explanation"]

    Path("model").write_text(INFEASIBLE)
    assert [change["name"] for change in explanation("[bold]*")["relaxations"]] == ["cap"]
    assert [change["name"] for change in explanation("c?p")["relaxations"]] == [ODD]
    assert explanation(ODD, "cap")["total_relaxation"] is None
    main(["solve", "model", "--explain", "--hard-rows", "*"])
    assert "the hard rows conflict by themselves" in capsys.readouterr().out
    for flags, cause in ((["--explain"], "'ca' matches no row"), ([], "needs --explain")):
        assert main(["solve", "model", "--hard-rows", "ca", *flags]) != 3
        assert cause in capsys.readouterr().err


def test_explain_shows_names_as_text(capsys):
    Path("model").write_text(INFEASIBLE)
    main(["solve", "model", "--explain"])
    output = capsys.readouterr().out
    assert output.count("[bold]need\\x7f") >= 2 and "\x7f" not in output and "feasible is 2:" in output
    main(["solve", "model", "--explain", "--json"])
    assert json.loads(capsys.readouterr().out)["explanation"]["total_relaxation"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "absent.mps"], "absent.mps: No such file"),
        (["solve", "."], "Is a directory"),
        (["solve", "model.mps", "--tol", "-1"], "tol must be"),
        (["solve", "model.mps", "--encoding", "klingon"], "klingon"),
        (["solve", "model.mps", "-o", "nowhere/out.json"], "nowhere/out.json"),
        (["solve", "model.mps", "-o", "model.mps"], "is the input"),
        (["solve", "model.mps", "--plot", "out.txt"], ".png"),
        (["convert", "model.mps", "out.txt"], "mps or lp"),
        (["batch", "model.mps", "--out", "model.mps"], "line 1: not a record"),
    ],
)
def test_errors_are_one_line_and_lose_nothing(arguments, cause, capsys):
    shutil.copy(SAMPLE, "model.mps")
    assert main(arguments) == 1
    output, error = capsys.readouterr()
    assert not output and cause in error and error.count("\n") == 1
    assert Path("model.mps").read_text() == Path(SAMPLE).read_text()


def test_convert_and_info(capsys):
    assert main(["convert", SAMPLE, "out.lp.gz"]) == main(["info"]) == 0
    assert sparselp.solve(sparselp.read("out.lp.gz")).objective == pytest.approx(34.25)
    assert "back end" in capsys.readouterr().out


def test_standard_input_without_importing_pyomo():
    command = [sys.executable, "-X", "importtime", "-m", "sparselp", "solve", "-", "--json"]
    done = subprocess.run(command, input=Path(SAMPLE).read_text(), capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["status"] == "optimal"
    assert "numpy" in done.stderr and " pyomo" not in done.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "solve model --report",
        "solve model --csv - -q",
        "solve model --write-basis - -q",
        "solve model --write-basis - --basis-format highs -q",
        "solve model -o - --solution-format highs -q",
        "solve model -o - -q",
        "convert model - --to mps",
        "convert model - --to lp",
    ],
)
@pytest.mark.filterwarnings("ignore::sparselp.ModelWarning")
def test_control_characters_never_reach_the_terminal(arguments, capfd):
    row, column = "r\x9b2J", "x\x7f\x9d"
    text = f"NAME \x1b]0;t\x07\nROWS\n N c\n G {row}\nCOLUMNS\n {column} c 1 {row} 1\nRHS\n {row} 5\nENDATA\n"
    Path("model").write_text(text, encoding="utf-8")
    assert main(arguments.split()) == 0
    output = "".join(capfd.readouterr())
    assert output and all(line.isprintable() for line in output.replace("\r\n", "\n").split("\n"))


def test_control_characters_are_escaped_in_messages():
    problem = sparselp.Problem([1], col_lower=2, col_upper=1, col_names=["\x1b[2J"])
    result = sparselp.solve(problem)
    with pytest.raises(sparselp.ModelError) as caught:
        problem.replace(c=[float("nan")])
    assert all("\\x1b[2J" in str(text) for text in (result.message, result.conflict[0], caught.value))
