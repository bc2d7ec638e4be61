"""HiGHS's basis and solution files, checked against HiGHS itself."""

import json
import re
import shutil
from pathlib import Path

import highspy
import numpy as np
import pytest
from planted import planted

import sparselp
from sparselp import ModelError, read_basis, solve, write_basis, write_solution
from sparselp.cli.main import main

WORKSHOP = Path(__file__).parents[2] / "examples/workshop.lp"
VERSION_1 = "HiGHS v1\nValid\n# Columns 3\n1 1 0 \n# Rows 3\n1 2 2 \n"
SHUFFLED = (
    "HiGHS_basis_file v2\nValid\n# Columns 3\nstools 4\ndoors 1\nwindows 1\n"
    "# Rows 3\nglass 2\nframes 1\nassembly 2\n"
)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def highs_with(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    return highs


@pytest.mark.parametrize("seed", range(0, 40, 4))
def test_highs_takes_our_basis_and_we_take_its(seed):
    sparselp.write(problem := planted(seed).unscaled, "model.mps")
    write_basis(problem, first := solve(problem), "ours.bas", format="highs")
    assert (read_basis(problem, "ours.bas").columns == first.basis.columns).all()
    highs = highs_with("model.mps")
    assert highs.readBasis("ours.bas") == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getInfo().simplex_iteration_count == 0
    highs.writeBasis("theirs.bas")
    again = solve(problem, warm_start=read_basis(problem, "theirs.bas"))
    assert (again.iterations, again.objective) == (0, pytest.approx(first.objective))


def test_the_solution_file_is_the_one_that_highs_writes():
    # On Windows, HiGHS cannot open a path with accents, which the clone's may have.
    highs = highs_with(shutil.copy(WORKSHOP, "model.lp"))
    highs.run()
    highs.writeSolution("theirs.sol", 0)
    assert main(["solve", str(WORKSHOP), "-q", "-o", "ours.sol", "--solution-format", "highs"]) == 0
    ours, theirs = (Path(name).read_text() for name in ("ours.sol", "theirs.sol"))
    assert ours == theirs
    problem = sparselp.read(WORKSHOP)
    assert solve(problem, warm_start=read_basis(problem, "ours.sol")).pivots == 0


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"col_lower": 100}, {}, ["Infeasible", "None", "None"]),
        ({"row_upper": np.inf}, {}, ["Unbounded", "Feasible", "None"]),
        ({"row_lower": 1}, {"time_limit": 0}, ["Time limit reached", "Infeasible", "Infeasible"]),
    ],
)
def test_a_solution_file_claims_no_more_than_the_result(changes, options, words):
    problem = sparselp.read(WORKSHOP).replace(**changes)
    write_solution(problem, solve(problem, **options), "out.sol", format="highs")
    # The pattern captures the line after each heading that ends in "status" or "values", such as "Model
    # status".
    assert re.findall(r"(?:status|values)\n(.*)", Path("out.sol").read_text()) == words
    with pytest.raises(ModelError, match="holds no basis"):
        read_basis(problem, "out.sol")


@pytest.mark.parametrize(
    "text", [VERSION_1, SHUFFLED, SHUFFLED.replace("stools 4\ndoors 1\nwindows 1", "c0 1\nc1 1\nHiGHS_C2 0")]
)
def test_other_layouts_of_the_basis(text):
    Path("in.bas").write_text(text)
    basis = read_basis(sparselp.read(WORKSHOP), "in.bas")
    assert (basis.columns.tolist(), basis.rows.tolist()) == ([1, 1, 0], [1, 2, 2])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Columns 3", "Columns 4", "line 3: expected '# Columns 3'"),
        ("doors 1", "gates 1", "line 5: the problem has no column 'gates'"),
        ("doors 1", "stools 1", "line 5: column 'stools' is listed twice"),
        ("doors 1", "doors 7", "line 5: expected a status"),
        ("assembly 2\n", "", "cut short"),
        ("v2", "v3", "line 1: .*versions 1 and 2"),
    ],
)
def test_a_basis_that_does_not_fit_is_refused(old, new, cause):
    Path("in.bas").write_text(SHUFFLED.replace(old, new))
    with pytest.raises(ModelError, match=cause):
        read_basis(sparselp.read(WORKSHOP), "in.bas")


def test_the_size_limit_covers_the_basis(capsys):
    assert main(["solve", str(WORKSHOP), "-q", "--write-basis", "b.bas", "--basis-format", "highs"]) == 0
    assert main(["solve", str(WORKSHOP), "--json", "--read-basis", "b.bas"]) == 0
    assert json.loads(capsys.readouterr().out)["iterations"] == 0
    Path("b.bas").write_text(Path("b.bas").read_text() + "\n" * 2000)
    assert main(["solve", str(WORKSHOP), "--read-basis", "b.bas", "--max-bytes", "1000"]) == 1
    assert "b.bas: the unpacked file is over the limit" in capsys.readouterr().err
