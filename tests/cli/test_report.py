import csv
import json
from pathlib import Path

import pytest

import sparselp
from netlib_runs.generator import production_plan
from sparselp.cli.main import main
from sparselp.cli.report import Report

ROOT = Path(__file__).parents[2]
WORKSHOP = str(ROOT / "examples/workshop.lp")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_manuals_example(capsys):
    page = (ROOT / "docs/sensitivity.md").read_text(encoding="utf-8")
    assert main(["solve", WORKSHOP, "--report", "-q"]) == 0
    assert " ".join(capsys.readouterr().out.split()) in " ".join(page.split())
    exec(
        page.split("```python\n")[1]
        .split("```")[0]
        .replace("examples/workshop.lp", Path(WORKSHOP).as_posix()),
        {},
    )
    assert capsys.readouterr().out.split() == ["6.0", "18.0", "40.5", "0"]


def test_a_big_model_is_cut_on_the_terminal_and_whole_elsewhere(capsys):
    sparselp.write(problem := production_plan(2000), "plan.mps")
    assert main(["solve", "plan.mps", "--report", "-q"]) == 0
    shown = capsys.readouterr().out
    assert "the 30 of" in shown and len(shown.splitlines()) < 110
    assert main(["solve", "plan.mps", "--report", "--json", "--csv", "plan.csv"]) == 0
    report = json.loads(capsys.readouterr().out)["report"]
    assert (len(report["rows"]), len(report["columns"])) == problem.shape
    assert max(report["columns"], key=lambda column: column["value"])["name"] in shown.split()
    assert len(Path("plan.csv").read_text().splitlines()) == 1 + sum(problem.shape)


def test_names_stay_text_in_csv():
    names = ["=1+1", "-x", "@a", "007", "MAR1", "true", 'é,"x"']
    sparselp.write(sparselp.Problem([1] * 7, col_lower=2, col_names=names), "model.mps")
    assert main(["solve", "model.mps", "--csv", "out.csv"]) == 0
    lines = list(csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines()))
    assert [line["name"] for line in lines] == [f"'{name}" for name in names[:-1]] + names[-1:]
    assert (lines[0]["value"], lines[0]["range_lower"], lines[0]["range_upper"]) == ("2.0", "0.0", "")


def test_basis_files(capsys):
    assert main(["solve", WORKSHOP, "-q", "--write-basis", "b.bas"]) == 0
    assert main(["solve", WORKSHOP, "--json", "--read-basis", "b.bas", "--write-basis", "b.bas"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["objective"], summary["iterations"], summary["pivots"]) == (36, 0, 0)
    assert main(["solve", str(ROOT / "tests/data/sample.mps"), "--read-basis", "b.bas"]) == 1
    assert "b.bas, line 2: the problem has no column" in capsys.readouterr().err


def test_without_a_vertex(capsys):
    assert main(["solve", WORKSHOP, "--report", "--no-vertex"]) == 1
    Path("open.lp").write_text("max\n x\nend")
    assert main(["solve", "open.lp", "--report", "--write-basis", "b.bas"]) == 4
    assert "no report and no basis" in capsys.readouterr().err and not Path("b.bas").exists()


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_separator_makes_a_formula_of_a_name(separator):
    names = ["a;=1+1", 'b;"@c', "d,=1", "e\t=1", "f\n=1", "g; -1"]
    problem = sparselp.Problem([1] * len(names), col_lower=2, col_names=names)
    result = sparselp.solve(problem)
    Report(problem, result, result.basis, is_whole=True).write_csv("out.csv")
    rows = list(csv.reader(Path("out.csv").read_text().splitlines(), delimiter=separator))
    assert len(rows) == 1 + len(names)
    assert not [cell for row in rows for cell in row if cell.strip(' "').startswith(tuple("=+-@"))]


def test_the_ranges_of_the_columns_bounds_are_reported(capsys):
    problem = sparselp.Problem([3, 5], [[3, 2]], row_upper=18, col_upper=[4, 6], maximize=True)
    sparselp.write(problem, "model.lp")
    assert main(["solve", "model.lp", "--report", "-q"]) == 0
    table = capsys.readouterr().out.split("Binding bounds:")[1].splitlines()
    assert " ".join(table[2].split()) == "C1 6 3 6 3 9"
    assert main(["solve", "model.lp", "--report", "--json", "--csv", "out.csv"]) == 0
    column = json.loads(capsys.readouterr().out)["report"]["columns"][1]
    assert (column["bound"], column["bound_lower"], column["bound_upper"]) == (6, 3, 9)
    lines = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [line["bound_upper"] for line in lines[1:]] == ["9.0", ""]
