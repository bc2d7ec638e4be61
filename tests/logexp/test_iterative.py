import io

import numpy as np
import pytest
import scipy.sparse as sp
from judge import assert_proved
from planted import planted

from sparselp import Problem, solve
from sparselp.linalg import choice, memory
from sparselp.linalg.cholmod.factor import Cholmod
from sparselp.linalg.krylov import by_diagonal
from sparselp.linalg.krylov.by_basis import ByBasis
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.meter import Meter
from sparselp.logexp import iterative


@pytest.fixture
def no_memory(monkeypatch):
    monkeypatch.setattr(memory, "BYTES_ASSUMED_TO_FIT", -1)
    monkeypatch.setattr(memory, "available_bytes", lambda: -1)


@pytest.mark.parametrize("density", [0.08, 0.6])
def test_a_basis_keeps_the_steps_few_whatever_the_weights(density):
    rng, m, n = np.random.default_rng(0), 60, 150
    A = sp.random_array((m, n), density=density, random_state=rng, format="csr")
    solver, dx, dy = ByBasis(Matrix.from_scipy(A), Meter()), np.empty(n), np.empty(m)
    for _ in range(3):
        theta, delta = 10 ** rng.uniform(-8, 8, n), 10 ** rng.uniform(-8, 0, m)
        f, r, before = rng.normal(size=n) / np.sqrt(theta), rng.normal(size=m), solver.steps
        solver.update(theta, delta)
        assert solver.solve(f, r, dx, dy, 1e-3) and solver.steps - before < 40
        of_columns, of_slacks = np.split(solver.excess, [n])
        assert A @ dx + delta * dy - of_slacks == pytest.approx(r, abs=1e-5)
        assert (A.T @ dy - f - (dx - of_columns) / theta) * np.sqrt(theta) == pytest.approx(0, abs=1e-5)
        assert (np.abs(solver.excess) <= 1.01e-3 * np.sqrt(np.r_[theta, delta])).all()


@pytest.mark.parametrize("steps", [1000, -(10**6)], ids=["diagonal", "basis"])
def test_a_factor_too_large_is_done_without(supply_chain, no_memory, steps, monkeypatch):
    monkeypatch.setattr(by_diagonal, "EXTRA_CG_STEPS", steps)
    result = solve(supply_chain, verbose=(log := io.StringIO()))
    assert (result.status, result.factorizations) == ("optimal", 0) and result.iterations < 40
    assert_proved(supply_chain, result)
    assert "rescue" not in log.getvalue() and (steps > 0 or "with a basis" in log.getvalue())


@pytest.mark.parametrize("seed", range(60))
def test_any_outcome_without_a_factor(seed, no_memory):
    case = planted(seed)
    result = solve(case.unscaled)
    assert (result.status, result.factorizations) == (case.status, 0)
    assert_proved(case.unscaled, result)


def test_a_stall_without_a_factor_says_so(supply_chain, no_memory):
    result = solve(supply_chain, tol=1e-18)
    assert result.status == "stalled" and "More memory would help: the factor would have" in result.message


def test_the_factor_takes_over_from_the_same_iterate(monkeypatch):
    rng, m = np.random.default_rng(0), 2000
    entries = rng.integers(m, size=10 * m), np.repeat(np.arange(2 * m), 5)
    A = sp.csr_array((rng.normal(size=10 * m), entries), shape=(m, 2 * m))
    b = A @ rng.random(2 * m)
    problem = Problem(A.T @ rng.normal(size=m) + rng.random(2 * m), A, b, b)
    factored = solve(problem, vertex=False)
    monkeypatch.setattr(iterative, "CG_FACTORIZATION_COST", 0)
    mixed = solve(problem, vertex=False)
    assert mixed.objective == pytest.approx(factored.objective)
    assert 0 < mixed.factorizations < factored.factorizations and mixed.iterations < 1.5 * factored.iterations


def test_a_budget_that_is_spent_at_once_leads_on_to_the_factor(monkeypatch):
    """The LP is so large that merely setting up a basis makes the meter check its work limit."""
    m = 200_000
    problem = Problem(np.ones(m), sp.eye_array(m) + 0.5 * sp.eye_array(m, k=1), row_lower=1)
    for name in ("CG_FACTORIZATION_COST", "CG_WORK_RATIO", "FIRST_BASIS_WORK_RATIO"):
        monkeypatch.setattr(iterative, name, 0)
    result = solve(problem, presolve=False, max_iterations=1)
    assert (result.status, result.iterations) == ("iteration_limit", 1)


def test_what_a_basis_leaves_unsolved_stays_out_of_the_residuals(supply_chain, no_memory, monkeypatch):
    def checked_step(method):
        before = method.point.primal_residual, method.point.dual_residual
        step(method)
        primal, dual = method.steps
        expected = (1 - primal) * before[0], (1 - dual * (1 - method.sigma)) * before[1]
        misses.append(
            max(method.point.primal_residual - expected[0], method.point.dual_residual - expected[1])
        )

    step, misses = iterative.IterativePath.step, []
    monkeypatch.setattr(by_diagonal, "EXTRA_CG_STEPS", -(10**6))
    monkeypatch.setattr(iterative.IterativePath, "step", checked_step)
    solve(supply_chain, vertex=False)
    assert len(misses) > 3 and max(misses) < 1e-7


@pytest.mark.parametrize("entries_per_column", [2, 6])
def test_the_diagonal_solves_with_or_without_forming_the_normal_matrix(entries_per_column):
    rng, m, n = np.random.default_rng(0), 50, 200
    rows = rng.integers(m, size=n * entries_per_column)
    A = sp.coo_array((rng.normal(size=len(rows)), (rows, np.arange(len(rows)) % n)), (m, n)).tocsr()
    theta, delta, f, r = rng.uniform(0.1, 9, n), rng.random(m), rng.normal(size=n), rng.normal(size=m)
    solver, dx, dy = by_diagonal.ByDiagonal(Matrix.from_scipy(A), Meter()), np.empty(n), np.empty(m)
    solver.update(theta, delta)
    assert solver.solve(f, r, dx, dy, 1e-10) and solver.steps < m
    assert A @ dx + delta * dy == pytest.approx(r, abs=1e-9) and A.T @ dy - dx / theta == pytest.approx(f)


def random_flow(nodes):
    """A min-cost flow on a random graph, whose Cholesky factor is nearly dense."""
    rng, arcs = np.random.default_rng(0), np.arange(8 * nodes)
    ends = np.r_[arcs // 8, (arcs // 8 + rng.integers(1, nodes, len(arcs))) % nodes]
    A = sp.csr_array((np.repeat([1.0, -1.0], len(arcs)), (ends, np.tile(arcs, 2))))
    supply = A @ (rng.integers(0, 20, len(arcs)) * (rng.random(len(arcs)) < 0.1))
    return Problem(rng.integers(1, 10000, len(arcs)), A, supply, supply, 0, 20)


def test_a_slow_diagonal_gives_way_to_a_basis_and_the_factor_is_never_dissected(monkeypatch):
    monkeypatch.setattr(Cholmod, "dissect", lambda _: pytest.fail("dissected"))
    result = solve(problem := random_flow(12000), verbose=(log := io.StringIO()))
    assert (result.status, result.factorizations) == ("optimal", 0)
    assert log.getvalue().count("with a basis") == 1
    assert_proved(problem, result)


def test_the_preconditioners_take_turns_until_one_is_within_its_limit(no_memory, monkeypatch):
    monkeypatch.setattr(iterative, "FIRST_DIAGONAL_STEPS", 20)
    monkeypatch.setattr(iterative, "BASIS_OVER_DIAGONAL", 1)
    result = solve(random_flow(1500), verbose=(log := io.StringIO()))
    assert (result.status, result.factorizations) == ("optimal", 0) and "too dear" in log.getvalue()


@pytest.mark.parametrize("fits", [True, False])
def test_a_postponed_analysis_is_finished_when_the_factor_is_needed(fits, monkeypatch, request):
    monkeypatch.setattr(choice, "HOPELESS_PRODUCTS", 0)
    problem = random_flow(1200)
    if not fits:
        request.getfixturevalue("no_memory")
    result = solve(problem, verbose=(log := io.StringIO()))
    assert result.status == "optimal" and ("System: none, because" in log.getvalue()) != fits
