"""Each safeguard of the crossover and the simplex method is given an LP that needs it."""

import dataclasses

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from awkward import FAMILIES, assignment_rows
from exact import solve_exactly
from numpy import inf
from planted import planted
from test_first_attempt import power_flow, with_target

from sparselp import Basis, Problem, solve
from sparselp.driver import pivoting
from sparselp.model.lp import LP
from sparselp.result import BasisStatus
from sparselp.vertex import cleanup
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.crash import guess_basis
from sparselp.vertex.dual import DualSimplex


@pytest.fixture
def from_slacks(monkeypatch):
    monkeypatch.setattr(pivoting, "RESOLVE_WORK_RATIO", 1e6)
    return lambda p: solve(p, warm_start=Basis(np.zeros(p.shape[1], np.int8), np.ones(p.shape[0], np.int8)))


def test_the_first_basis_is_well_conditioned():
    """Each pivot of the chain is large, but together they make entries of 2**60 in the inverse."""
    A = np.eye(60) - 2 * np.eye(60, k=1)
    t = KeptBasis(LP.of(Problem(np.zeros(60), A, 0, 0, -inf)), None).tableau
    t.arrays.status[:60] = BasisStatus.ZERO
    guess_basis(t)
    assert np.linalg.cond(t.M.to_scipy().toarray()[:, t.lu.basic()]) < 1e9


def test_a_basis_too_ill_conditioned_to_refine_loses_columns():
    A = np.random.default_rng(0).uniform(0.5, 1, 60) ** np.arange(60)[:, None] + scipy.linalg.hilbert(60)
    lp = LP.of(Problem(np.ones(60), A, 1, 2))
    (kept := KeptBasis(lp, None)).load(lp, Basis(np.ones(60, np.int8), np.zeros(60, np.int8)))
    assert kept.tableau.primal_noise < inf and kept.tableau.lu.basic()[60:].any()


def test_perturbation_shortens_a_run_of_degenerate_pivots(from_slacks):
    costs = [np.random.default_rng(seed).integers(0, 3, 3600) for seed in range(5)]
    assert sum(from_slacks(Problem(c, assignment_rows(60, 60), 1, 1)).pivots for c in costs) < 1500


def test_a_refined_row_of_the_inverse_is_a_farkas_vector(from_slacks):
    results = [from_slacks(with_target(power_flow(seed, 60), 1e-4)) for seed in range(20)]
    assert {(result.status, result.stage) for result in results} == {("infeasible", "from the basis")}


def test_a_vertex_has_no_values_that_are_only_rounding():
    for seed in range(1, 200, 4):
        x = solve(planted(seed).unscaled).x
        assert not ((x != 0) & (abs(x) < 1e-15)).any(), seed


def test_false_duals_in_a_hint_hide_no_violation():
    """The values are far below the absolute tolerance, so only the clean-up's own scale can judge them."""
    for seed in range(12):
        rng = np.random.default_rng(seed)
        p = FAMILIES["moments"](np.random.default_rng(seed))
        hint = dataclasses.replace(solve(p), row_duals=10.0 ** rng.integers(0, 30, p.shape[0]))
        rows = 1e-9 * rng.uniform(0.9, 1.1, p.shape[0])
        tiny = Problem(
            1e9 * p.c,
            p.A,
            rows * p.row_lower,
            rows * p.row_upper,
            1e-9 * p.col_lower,
            1e-9 * p.col_upper,
            maximize=p.maximize,
        )
        assert solve(tiny, warm_start=hint).objective == pytest.approx(solve(tiny).objective, rel=1e-6), seed


def test_the_last_tolerances_allow_only_rounding():
    """A big M turns a violation of 1e-11, which verification allows, into a gain of 7."""
    problem = Problem([-1, 0], [[1, 1e12], [0, 1]], [-inf, 1], [1e12 + 5, inf], 0, [12, 1])
    result = solve(problem, presolve=False, warm_start=Basis(np.array([2, 1]), np.array([2, 1])))
    assert result.objective == solve_exactly(problem)[1] == -5


def test_a_pivot_that_the_lu_undoes_is_not_chosen_for_ever():
    """A Markov decision problem with a discount near one has bases that are singular to rounding."""
    for seed in range(60):
        rng = np.random.default_rng(seed)
        moves, rewards = rng.dirichlet(np.full(8, 0.1), (3, 8)), rng.random(24)
        values = Problem(np.ones(8), np.vstack(np.eye(8) - (1 - 1e-9) * moves), rewards, col_lower=-inf)
        assert solve(with_target(values, 1e-3)).status == "infeasible", seed


def test_rows_take_up_a_contradiction_that_is_only_rounding():
    """Demands of 1e10 on a ring miss their balance by a few bits, which no small row could take up."""
    for seed in range(100):
        rng, ring = np.random.default_rng(seed), np.eye(12) - np.roll(np.eye(12), 1, axis=1)
        demand = 1e9 * rng.lognormal(-5, 4, 12)
        demand[0] -= demand.sum()
        result = solve(Problem(rng.uniform(1, 2, 24), np.c_[ring, -ring], demand, demand))
        assert result.status == "optimal" and result.basis is not None, seed


def test_weights_that_are_all_too_low_do_not_cost_a_solve_each():
    """In a chain of basic columns, each row of the inverse is long, and each column is below its bound."""
    n = 3000
    chain = sp.eye_array(n) - sp.eye_array(n, k=-1)
    lp = LP.of(
        Problem(
            np.r_[np.zeros(n), 1], sp.hstack((chain, -sp.eye_array(n, 1))), -np.eye(1, n)[0], -np.eye(1, n)[0]
        )
    )
    (kept := KeptBasis(lp, None)).load(lp, Basis(np.r_[np.ones(n), 0].astype(np.int8), np.zeros(n, np.int8)))
    t = kept.tableau
    t.arrays.below[:n] -= np.linspace(0, 0.01, n)  # The longest rows are then tried first.
    assert t.violations() == (n, 0)
    t.meter.restart(None)
    DualSimplex(t).run(1)
    assert t.pivots == 1 and t.meter.work < 2000 * n


def test_pivots_that_make_no_progress_end_even_if_a_vertex_is_demanded(supply_chain, monkeypatch):
    class Cycling:
        def __init__(self, tableau):
            self.tableau = tableau

        def run(self, most_pivots):
            self.tableau.pivots = most_pivots

    monkeypatch.setattr(cleanup.CleanUp, "_violates", lambda *_: True)
    monkeypatch.setattr(cleanup, "CLEANUP_PIVOTS_PER_VARIABLE", 10**4)
    for name in ("DualSimplex", "PrimalSimplex"):
        monkeypatch.setattr(cleanup, name, Cycling)
    result = solve(supply_chain, vertex=True)
    assert (result.status, result.no_basis_cause) == ("optimal", "no_progress") and result.pivots < 20000
