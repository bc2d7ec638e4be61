"""The prediction of a solve's cost, and the crossover from an interior optimum."""

import io
import json
import shutil

import numpy as np
import pytest
from judge import assert_proved

import sparselp
from netlib_runs.generator import production_plan
from netlib_runs.power_system import capacity_expansion
from sparselp.cli.main import main
from sparselp.driver import pivoting
from sparselp.linalg import memory
from sparselp.linalg.system import NewtonSystem


@pytest.fixture
def model(supply_chain, tmp_path):
    sparselp.write(supply_chain, path := tmp_path / "model.lp")
    return str(path)


def test_the_estimate_is_the_logs_and_needs_no_factorization(monkeypatch):
    problem, stream = capacity_expansion(4, 48), io.StringIO()
    sparselp.solve(problem, verbose=stream)
    monkeypatch.setattr(NewtonSystem, "update", pytest.fail)
    estimate = sparselp.estimate(problem)
    assert (
        f"Estimate: {estimate}\n" in stream.getvalue() and f"System: {estimate.system}\n" in stream.getvalue()
    )


def test_the_estimate_follows_the_size_and_the_options():
    small, large = (sparselp.estimate(production_plan(size), threads=1) for size in (100_000, 400_000))
    assert 2 < large.peak_bytes / small.peak_bytes < 4.1
    assert 3 < large.seconds_per_iteration / small.seconds_per_iteration < 5
    problem = production_plan(400_000)
    assert sparselp.estimate(problem, threads=8).seconds_per_iteration < large.seconds_per_iteration / 2
    assert sparselp.estimate(problem, vertex=False).peak_bytes <= large.peak_bytes


def test_a_small_machine_gives_the_same_estimate(monkeypatch):
    problem = production_plan(20_000)
    roomy = sparselp.estimate(problem)
    monkeypatch.setattr(memory, "BYTES_ASSUMED_TO_FIT", 100_000)
    monkeypatch.setattr(memory, "available_bytes", lambda: 100_000)
    assert sparselp.estimate(problem) == roomy
    stream = io.StringIO()
    sparselp.solve(problem, verbose=stream, max_iterations=0)
    assert "System: none, because the factor would have" in stream.getvalue()


@pytest.mark.parametrize(
    "place", ["driver.preparation.simplify", "driver.search.try_optimum", "vertex.crossover.snap"]
)
def test_a_solve_that_runs_out_of_memory_says_how_much_it_needs(place, monkeypatch):
    def fail(*_):
        raise MemoryError

    problem = production_plan(20_000)
    needed = f"about {sparselp.estimate(problem).peak_bytes / 2**20:.0f} MiB"
    monkeypatch.setattr(f"sparselp.{place}", fail)
    assert ("typically needs" if "simplify" in place else needed) in sparselp.solve(problem).message


@pytest.mark.parametrize(
    "problem",
    [
        sparselp.Problem([]),
        sparselp.Problem([1, 1], [[1, 1]], 3, 2),
        sparselp.Problem([-1], [[1]], col_lower=2, col_upper=1),
    ],
)
@pytest.mark.parametrize("presolve", [True, False])
def test_a_problem_that_needs_no_iterations_has_an_estimate(problem, presolve):
    estimate = sparselp.estimate(problem, presolve=presolve)
    assert 0 < estimate.peak_bytes < 2**25 and estimate.seconds_per_iteration < 0.01


def test_bad_calls_are_named(supply_chain):
    for error, cause, problem, options in (
        (TypeError, "Problem", "model.lp", {}),
        (ValueError, "method path", supply_chain, {"method": "newton"}),
        (TimeoutError, "time limit", supply_chain, {"time_limit": 0}),
    ):
        with pytest.raises(error, match=cause):
            sparselp.estimate(problem, **options)


def test_a_dry_run_writes_nothing(model, supply_chain, tmp_path, capsys):
    flags = ["solve", model, "--dry-run", "-o", str(tmp_path / "a.json"), "--checkpoint", str(tmp_path / "b")]
    assert main(flags) == 0 and "with Python and the model" in capsys.readouterr().out
    assert main([*flags, "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert fields["process_bytes"] > fields["peak_bytes"] == sparselp.estimate(supply_chain).peak_bytes
    assert [path.name for path in tmp_path.iterdir()] == ["model.lp"]


def test_from_an_interior_optimum_only_the_crossover_runs():
    problem = capacity_expansion(4, 48)
    interior = sparselp.solve(problem, vertex=False)
    result = sparselp.solve(problem, warm_start=interior)
    assert (result.stage, result.factorizations) == ("from the optimum", 0) and result.basis
    assert_proved(problem, result)
    assert sparselp.solve(problem.replace(c=problem.c[::-1]), warm_start=interior).iterations > 0


def test_a_start_that_is_too_far_from_a_vertex_gives_way_to_the_path(monkeypatch):
    problem = production_plan(50_000)
    interior = sparselp.solve(problem, vertex=False)
    monkeypatch.setattr(pivoting, "CROSSOVER_WORK_RATIO", 0)
    monkeypatch.setattr(pivoting, "LEAST_CROSSOVER_WORK", 0)
    result = sparselp.solve(problem, warm_start=interior, vertex=True)
    assert result.stage == "warm start" and result.basis


def test_the_command_matches_a_start_by_name(model, supply_chain, tmp_path, capsys):
    start, order = tmp_path / "start.json", np.arange(supply_chain.shape[1])[::-1]
    p = supply_chain
    names = [p.col_name(j) for j in order]
    turned = p.replace(
        c=p.c[order],
        A=p.A[:, order],
        col_lower=p.col_lower[order],
        col_upper=p.col_upper[order],
        col_names=names,
    )
    sparselp.write_solution(turned, sparselp.solve(turned, vertex=False), start)
    assert main(["solve", model, "--start", str(start), "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert (fields["iterations"], fields["vertex"]) == (0, True)
    sparselp.write_solution(tiny := sparselp.Problem([1]), sparselp.solve(tiny), start)
    assert main(["solve", model, "--start", str(start)]) == 1
    assert "start.json: the solution has 0 rows and 1 columns" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--checkpoint", "--log-file"])
def test_the_input_cannot_be_the_checkpoint_or_the_log(flag, model, capsys):
    start = shutil.copy(model, f"{model}.json")
    for name in (model, start):
        assert (
            main(["solve", model, "--start", start, flag, name]) == 1
            and "is the input" in capsys.readouterr().err
        )
