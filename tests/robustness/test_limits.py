"""What a solve returns when its time, work or memory runs out, and where it looks at the clock."""

import io
import subprocess
import sys

import numpy as np
import pytest
from judge import assert_proved
from numpy import inf

from netlib_runs.generator import production_plan
from sparselp import Problem, solve
from sparselp.driver import pivoting
from sparselp.driver.clock import Clock, Stop
from sparselp.linalg import dense
from sparselp.linalg.assembly import Assembler
from sparselp.linalg.factor import Factor
from sparselp.linalg.matrix import Matrix
from sparselp.model.lp import LP
from sparselp.presolve.chain import simplify
from sparselp.result import Cause
from sparselp.support.polling import current_check
from sparselp.vertex.cleanup import CleanUp

TIME_IS_UP = Stop(Cause.TIME_LIMIT, "Stopped.")


def raising(error):
    def fail(*_):
        raise error

    return fail


STOPS = {
    "time_limit": raising(TIME_IS_UP),
    "work_limit": lambda *_: Cause.WORK_LIMIT,
    "memory": raising(MemoryError()),
}


def with_a_big_m(seed):
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (6, 8)) * (rng.random((6, 8)) < 0.5) * 1.0
    A[rng.integers(6), rng.integers(8)] = 10.0 ** rng.integers(8, 13) * rng.choice([-1, 1])
    b = A @ rng.integers(0, 2, 8)
    return Problem(
        rng.integers(-5, 6, 8), A, np.where(rng.random(6) < 0.4, b, -inf), b, 0, rng.choice([1, 20], 8)
    )


@pytest.mark.parametrize("vertex", ["auto", False])
@pytest.mark.parametrize(
    ("cause", "status"),
    [("time_limit", "time_limit"), ("work_limit", "stalled"), ("memory", "stalled")],
)
def test_an_answer_in_doubt_is_no_optimum_without_its_vertex(cause, status, vertex, monkeypatch):
    problems = [with_a_big_m(seed) for seed in range(320)]
    right = [solve(problem).objective for problem in problems]
    monkeypatch.setattr(pivoting.Pivoting, "_cross_over", STOPS[cause])
    monkeypatch.setattr(pivoting.Pivoting, "rescue", STOPS["work_limit"])
    results = [solve(problem, vertex=vertex) for problem in problems]
    for result, objective in zip(results, right, strict=True):
        assert result.status != "optimal" or result.objective == pytest.approx(objective, abs=1e-6)
    doubted = [result for result in results if "could hide" in result.message]
    assert {(result.status, result.cause, result.no_basis_cause) for result in doubted} == {
        (status, cause, cause if vertex else "not_requested")
    }
    assert sum(result.status == "optimal" for result in results) > 150


def test_a_faint_doubt_that_the_work_limit_leaves_is_named(supply_chain, monkeypatch):
    monkeypatch.setattr(pivoting, "has_large_residuals", lambda *_: True)
    monkeypatch.setattr(pivoting.Pivoting, "_cross_over", STOPS["work_limit"])
    result = solve(supply_chain)
    assert result.status == "optimal" and "not confirmed by a vertex" in result.message


@pytest.mark.parametrize("is_magnified", [False, True])
def test_a_vertex_that_is_stopped_early_stands_unless_its_errors_are_magnified(
    supply_chain, is_magnified, monkeypatch
):
    run = CleanUp.run
    monkeypatch.setattr(CleanUp, "run", lambda self: run(self) or raising(TIME_IS_UP)())
    monkeypatch.setattr(pivoting, "is_magnified", lambda *_: is_magnified)
    assert (solve(supply_chain).basis is None) == is_magnified


def test_ctrl_c_is_not_lost_in_the_search_for_a_feasible_point(monkeypatch):
    monkeypatch.setattr("sparselp.verify.claims.has_large_residuals", lambda *_: True)
    monkeypatch.setattr(pivoting.Pivoting, "_cross_over", raising(KeyboardInterrupt))
    result = solve(Problem([-1, 0], [[1, -1]], 1, 2))
    assert (result.status, result.message) == ("interrupted", "Interrupted.")


def test_a_stopped_resolve_keeps_its_feasible_point(monkeypatch):
    first = solve(problem := production_plan(20_000))
    changed = problem.replace(c=problem.c * np.random.default_rng(0).uniform(0.2, 5, len(problem.c)))
    at_start = changed.c @ first.x
    stopped = solve(changed, warm_start=first, time_limit=0)
    assert stopped.errors.primal < 1e-8 and stopped.objective == pytest.approx(at_start)
    # The pivots give up, and the path is stopped while it is still infeasible.
    monkeypatch.setattr(pivoting, "RESOLVE_WORK_RATIO", 0)
    monkeypatch.setattr(pivoting, "FIXED_COST_ITERATIONS", 12)
    for start in (first, first.basis):
        stopped = solve(changed, warm_start=start, max_iterations=1)
        assert stopped.status == "iteration_limit" and stopped.errors.primal < 1e-8
        assert stopped.objective < 0.99 * at_start


def test_a_factor_whose_allocation_fails_is_done_without(supply_chain, monkeypatch):
    solve(supply_chain)  # The back end's own trial must not fail.
    monkeypatch.setattr(Factor, "factorize", raising(MemoryError("no room")))
    result = solve(supply_chain, verbose=(log := io.StringIO()))
    assert "System: none, because no room" in log.getvalue() and result.status == "optimal"
    assert_proved(supply_chain, result)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("limit", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_the_free_memory_is_within_the_process_limits(limit, used):
    code = (
        "import psutil, resource; from sparselp.linalg.memory import available_bytes\n"
        f"resource.setrlimit(resource.{limit}, (psutil.Process().memory_info().{used} + 2**29, -1))\n"
        "print(available_bytes())"
    )
    assert 0 < float(subprocess.check_output([sys.executable, "-c", code])) < 2**29


@pytest.fixture
def looks():
    """A list that gets the name of the module that looks at the clock, each time that one does."""
    found = []
    token = current_check.set(lambda _: found.append(sys._getframe(2).f_globals["__name__"]))
    yield found
    current_check.reset(token)


def test_dense_equations_are_made_orthonormal_with_an_eye_on_the_clock(looks):
    t = np.linspace(0, 1, 800)
    A = np.exp(-0.5 * ((t[::2, None] - t) / 0.005) ** 2) + 1e-3
    reduction = simplify(LP.of(Problem(np.ones(800), A, A @ t, A @ t)))
    assert reduction.improves_conditioning and looks.count("sparselp.linalg.dense") > 10
    assert reduction.lp.A @ t == pytest.approx(reduction.lp.row_lower, abs=1e-4)


@pytest.mark.parametrize("condition", [1e2, 1e6, 1e12])
def test_the_panels_give_what_lapack_would(condition):
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.normal(size=(size, 300)))[0] for size in (300, 500))
    E = U * np.geomspace(1, 1 / condition, 300) @ V.T
    R = dense.orthonormalize_rows(Q := E.copy())
    assert abs(Q @ Q.T - np.eye(300)).max() < 1e-13 and abs(R.T @ Q - E).max() < 1e-14
    assert condition / 2 < dense.condition_number(R) < 1.01 * condition
    by_cholesky = dense.cholesky_of_rows(E)
    assert (
        by_cholesky is None if condition > 1e9 else abs(by_cholesky.T @ by_cholesky - E @ E.T).max() < 1e-14
    )


def test_a_long_assembly_is_done_in_batches():
    A, calls = np.random.default_rng(0).normal(size=(700, 1000)), []
    lower = Assembler(Matrix.from_scipy(Problem(np.ones(1000), A).A))
    token = current_check.set(calls.append)
    lower.fill(np.ones(1000), np.zeros(700), np.ones(700), 0.0)
    current_check.reset(token)
    assert calls and np.allclose(lower.data, (A @ A.T)[np.triu_indices(700)])


def test_a_step_that_cannot_finish_in_time_is_not_begun():
    clock = Clock(100)
    clock.check(99)
    with pytest.raises(Stop, match="would overrun"):
        clock.check(102)
