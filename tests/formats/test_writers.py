import json
import os
from pathlib import Path

import highspy
import numpy as np
import pytest
from judge import assert_same_problem
from planted import planted

import sparselp
from sparselp import Problem, read, write


@pytest.mark.parametrize("ending", ["mps", "lp", "mps.gz", "lp.bz2", "MPS.xz"])
def test_round_trips_are_exact(ending, tmp_path):
    for seed in range(60):
        problem = planted(seed).problem
        problem = problem.replace(integer=np.arange(problem.shape[1]) % 5 == 3, name="a model")
        write(problem, tmp_path / f"model.{ending}")
        back = read(tmp_path / f"model.{ending}")
        assert_same_problem(back, problem, names=False)
        assert back.name == "a model"


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_highs_reads_them(ending, tmp_path):
    for seed in range(0, 120, 4):
        case = planted(seed)
        if (
            max(np.nan_to_num(np.abs(np.r_[case.unscaled.row_lower, case.unscaled.row_upper]), posinf=0))
            > 1e9
        ):
            continue
        write(case.unscaled, path := tmp_path / f"model.{ending}")
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
        highs.run()
        assert highs.getInfo().objective_function_value == pytest.approx(case.objective, abs=1e-6)


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_awkward_names_are_changed_with_a_warning(ending, tmp_path):
    names = [
        "a b",
        "a_b",
        "a_b",
        "",
        "end",
        "1x",
        "x[1,2]",
        "$x",
        "*",
        "RHS",
        "inf",
        "NAME",
        "é\n",
        "e1",
        "'MARKER'",
    ]
    problem = Problem(range(15), np.eye(15), 1, 2, row_names=names, col_names=names)
    with pytest.warns(sparselp.ModelWarning, match="were changed"):
        write(problem, path := tmp_path / f"model.{ending}")
    assert_same_problem(read(path), problem, names=False)
    assert read(path).col_names[1] == "a_b"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "model.mps").write_text("old")
    with pytest.raises(sparselp.ModelError, match="row 'R0'"):
        write(Problem([1], [[1]], 2, 1), path)
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["model.mps"]


@pytest.mark.parametrize("seed", range(8))
def test_solution_files_round_trip(seed, tmp_path):
    result = sparselp.solve(problem := planted(seed).problem)
    sparselp.write_solution(problem, result, path := tmp_path / "solution.json")
    back = sparselp.read_solution(path)
    for field in ("status", "objective", "x", "row_duals", "reduced_costs", "ray", "errors", "conflict"):
        np.testing.assert_equal(getattr(back, field), getattr(result, field))


def test_version_1_solution_files_still_open(tmp_path):
    stored = Path(__file__).parent.with_name("data") / "solution-v1.json"
    result = sparselp.read_solution(stored)
    assert (result.status, round(result.objective, 5), result.x[0].round(5)) == ("optimal", 34.25, 4)
    (newer := tmp_path / "newer.json").write_text(
        json.dumps(json.loads(stored.read_text()) | {"version": 99})
    )
    with pytest.raises(sparselp.ModelError, match="up to version"):
        sparselp.read_solution(newer)
