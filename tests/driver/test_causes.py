"""A result says in fields why it ended, which stage gave it, and why it has no basis."""

import json

import pytest

from sparselp import Problem, Solver, read_solution, solve, write_solution
from sparselp.driver import pivoting, runs, search
from sparselp.linalg.factor import Factor
from sparselp.result import Cause
from sparselp.vertex.cleanup import CleanUp
from sparselp.vertex.tableau import SingularBasis


def fields(result):
    return result.status, result.cause, result.stage, result.no_basis_cause


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ("optimal", "verified", "main", None)),
        ({"vertex": False}, ("optimal", "verified", "main", "not_requested")),
        ({"time_limit": 0}, ("time_limit", "time_limit", "", "no_optimum")),
        ({"max_iterations": 2}, ("iteration_limit", "iteration_limit", "main", "no_optimum")),
        ({"callback": lambda _: True}, ("interrupted", "callback", "main", "no_optimum")),
        ({"callback": raising(KeyboardInterrupt)}, ("interrupted", "interrupted", "main", "no_optimum")),
    ],
)
def test_answers_and_limits(supply_chain, options, expected):
    assert fields(solve(supply_chain, **options)) == expected


def test_the_stage_of_each_kind_of_answer(supply_chain):
    solver = Solver(supply_chain)
    interior = solver.solve(vertex=False)
    assert solve(supply_chain, warm_start=interior).stage == "from the optimum"
    assert solve(supply_chain, warm_start=interior, vertex=False).stage == "warm start"
    assert solve(supply_chain, warm_start=solver.solve()).stage == "from the basis"
    assert fields(solve(Problem([1], [[1]], 2, 3, 0, 1))) == (
        "infeasible",
        "verified",
        "presolve",
        "no_optimum",
    )
    assert solve(Problem([1]), presolve=False).stage == solve(Problem([1], col_upper=-1)).stage == "bounds"


@pytest.mark.parametrize(
    ("owner", "name", "value", "cause"),
    [
        (runs, "LEAST_T", 1e9, "no_progress"),
        (Factor, "factorize", lambda _: False, "breakdown"),
        (search, "try_optimum", lambda *_: None, "failed_verification"),
        (search.Search, "optimize", raising(MemoryError()), "memory"),
    ],
)
def test_the_cause_of_a_stall(supply_chain, owner, name, value, cause, monkeypatch):
    solve(supply_chain)  # The back end's own trial must not fail.
    monkeypatch.setattr(pivoting.Pivoting, "rescue", lambda *_: Cause.WORK_LIMIT)
    monkeypatch.setattr(owner, name, value)
    result = solve(supply_chain)
    assert (result.status, result.cause) == ("stalled", cause)


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (lambda _: None, "failed_verification"),
        (raising(SingularBasis()), "breakdown"),
        (raising(pivoting._WorkLimit()), "work_limit"),
        (raising(MemoryError()), "memory"),
    ],
)
def test_why_an_optimum_has_no_basis(supply_chain, run, cause, monkeypatch):
    monkeypatch.setattr(CleanUp, "run", run)
    assert fields(solve(supply_chain)) == ("optimal", "verified", "main", cause)


def test_a_solution_file_keeps_the_causes(supply_chain, tmp_path):
    write_solution(supply_chain, result := solve(supply_chain, vertex=False), path := tmp_path / "s.json")
    assert fields(read_solution(path)) == fields(result) and read_solution(path).cause is Cause.VERIFIED
    path.write_text(json.dumps(json.loads(path.read_text()) | {"cause": "of a later release"}))
    assert read_solution(path).cause is None


def test_any_stall_without_a_factor_is_blamed_on_memory(supply_chain, monkeypatch):
    solve(supply_chain)  # The back end's own trial must not fail.
    monkeypatch.setattr(Factor, "factorize", raising(MemoryError()))
    monkeypatch.setattr(CleanUp, "run", raising(pivoting._WorkLimit()))
    for doubt in ("has_large_residuals", "is_magnified"):
        monkeypatch.setattr(pivoting, doubt, lambda *_: True)
    assert fields(solve(supply_chain)) == ("stalled", "memory", "main", "work_limit")
