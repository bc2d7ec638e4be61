import io

import numpy as np
import pytest
import scipy.sparse as sp
from judge import assert_proved
from numpy import inf
from planted import planted

from sparselp import Problem, solve
from sparselp.model.lp import LP
from sparselp.presolve import reduction
from sparselp.repair.points import complete
from sparselp.verify.optimality import optimality_errors

# No presolve rule reduces the LP min x + y + z with CORE @ (x, y, z) >= 6 and nonnegative variables.
CORE = [[1, 2, 3], [3, 1, 2], [2, 3, 1]]


def beside_core(cost=(), columns=((), (), ()), rows=(), lower=(), upper=(), col_lower=(), col_upper=()):
    """The irreducible LP of `CORE`, with extra columns and rows for presolve to remove."""
    A = [*np.hstack((CORE, columns)), *rows]
    return Problem(
        [1, 1, 1, *cost],
        A,
        [6, 6, 6, *lower],
        [inf] * 3 + [*upper],
        [0] * 3 + [*col_lower],
        [inf] * 3 + [*col_upper],
    )


ONE = {"columns": [[1], [-1], [2]], "col_lower": [0], "col_upper": [inf]}
APART = {"columns": [[0], [0], [0]], "cost": [1]}
REDUCIBLE = {
    "empty row": beside_core(rows=[[0, 0, 0]], lower=[-1], upper=[1]),
    "singleton row": beside_core(rows=[[-2, 0, 0]], lower=[-inf], upper=[-3]),
    "redundant row": beside_core(rows=[[1, 1, 0]], lower=[-1], upper=[inf]),
    "parallel row": beside_core(rows=[[-2, -4, -6]], lower=[-inf], upper=[-14]),
    "forcing row": beside_core(
        [-1, -1], [[1, 2], [-1, 1], [2, -1]], [[0, 0, 0, 1, 2]], [-inf], [0], [0, 0], [1, 1]
    ),
    "fixed column": beside_core([1], **ONE | {"col_lower": [1], "col_upper": [1]}),
    "empty column": beside_core(**APART, col_lower=[-2], col_upper=[2]),
    "one-sided column": beside_core([-1], [[1], [1], [0]], col_lower=[0], col_upper=[1]),
    "parallel column": beside_core([2], [[2], [6], [4]], col_lower=[0], col_upper=[0.25]),
    "more expensive parallel column": beside_core([3], [[2], [6], [4]], col_lower=[0], col_upper=[inf]),
    "slack": beside_core([0], [[1], [0], [0]], col_lower=[0], col_upper=[1]),
    "free singleton": beside_core(
        **APART, rows=[[1, 1, 2, -4]], lower=[1], upper=[1], col_lower=[-inf], col_upper=[inf]
    ),
    "doubleton equation": beside_core([0.1], rows=[[1, 0, 0, 1]], lower=[0.5], upper=[0.5], **ONE),
    "implied free column": beside_core([1], rows=[[1, 1, 1, -5]], lower=[0], upper=[0], **ONE),
}


@pytest.mark.parametrize("name", REDUCIBLE)
def test_each_reduction_leaves_the_core_and_is_undone(name):
    problem = REDUCIBLE[name]
    lp = LP.of(problem)
    presolved = reduction.presolve(lp)
    assert (presolved.lp.A.m, presolved.lp.A.n) == (3, 3)
    assert max(errors_after_undo(lp, presolved)) < 1e-8


def errors_after_undo(lp, presolved):
    """The optimality errors in `lp` after solving the reduced LP and undoing the reductions.

    The reduced LP is solved as a problem of its own, so that no fallback can hide a faulty undo.
    """
    c, A, *bounds, offset = presolved.lp
    result = solve(Problem(c, A.to_scipy(), *bounds, offset), presolve=False, tol=1e-10, vertex=False)
    return optimality_errors(lp, complete(lp, *presolved.restore(result.x, result.row_duals, 1e-9), 1e-9))


def test_a_row_that_implied_bounds_make_redundant_goes_but_not_its_source():
    def rows_left(A, upper):
        model = reduction.Model(LP.of(Problem([-1, -1], A, row_upper=upper)))
        reduction.remove_implied_rows(model)
        return model.extract()[3].tolist()

    assert rows_left([[1, 2], [2, 1]], [2, 5.1]) == [2]
    assert rows_left([[1, 2], [2, 1]], [2, 3.9]) == [2, 3.9]
    assert rows_left([[1, 1e-30], [1, 1e-30]], [2, 2]) != []


def test_a_new_doubleton_equation_earns_another_round():
    """The model is a transport problem in which each arc's capacity is bought through a second variable."""
    rng, arcs = np.random.default_rng(0), 12
    margins = np.vstack((np.kron(np.eye(3), np.ones(4)), np.kron(np.ones(3), np.eye(4))))
    A = np.block([[margins, np.zeros((7, arcs))], [np.eye(arcs), -np.diag(rng.uniform(3, 4, arcs))]])
    sides = np.repeat([4.0, 3.0], [3, 4])
    bounds = np.r_[sides, np.full(arcs, -inf)], np.r_[sides, np.zeros(arcs)]
    assert (
        reduction.presolve(LP.of(Problem(rng.uniform(1, 2, 2 * arcs), A, *bounds, col_upper=5))).lp.A.m <= 7
    )


def test_dependent_equations_go():
    A = np.array(
        [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [1, 0, 0, 1, 0, 0], [0, 1, 0, 0, 1, 0], [0, 0, 1, 0, 0, 1]]
    )
    model = reduction.Model(LP.of(Problem([1, 2, 3, 3, 1, 2], A, [3, 3, 2, 2, 2], [3, 3, 2, 2, 2])))
    reduction.remove_dependent_equations(model)
    assert model.extract()[1].m == 4
    model = reduction.Model(LP.of(Problem([1, 2, 3, 3, 1, 2], A, *[[3, 3, 2, 2, 2 + 1e-9]] * 2)))
    reduction.remove_dependent_equations(model)
    assert model.extract()[1].m == 5


@pytest.mark.parametrize("sweeps", [(), *((sweep,) for sweep in reduction.SWEEPS), reduction.SWEEPS])
def test_every_family_is_undone_exactly(sweeps, monkeypatch):
    monkeypatch.setattr(reduction, "SWEEPS", sweeps)
    for seed in range(0, 600, 4):
        problem = planted(seed, 12).unscaled
        lp = LP.of(problem)
        if max(abs(bound[np.isfinite(bound)]).max(initial=0) for bound in lp[2:6]) < 1e9:
            assert max(errors_after_undo(lp, reduction.presolve(lp))) < 1e-7, seed


def test_rays_that_presolve_finds_reach_the_original_problem():
    found = 0
    for case in (planted(seed, 12) for seed in range(400) if seed % 4 == 2):
        if reduction.presolve(LP.of(case.unscaled)).farkas is not None:
            result, found = solve(case.unscaled), found + 1
            assert (result.status, result.iterations) == ("infeasible", 0)
            assert_proved(case.unscaled, result)
    assert found > 50


def test_a_faulty_postsolve_is_never_reported(reducible, monkeypatch):
    restore = reduction.Presolved.restore
    monkeypatch.setattr(reduction.Presolved, "restore", lambda self, x, y, tol: restore(self, 0 * x, y, tol))
    log = io.StringIO()
    assert_proved(reducible, solve(reducible, verbose=log))
    assert "Stage: rescue" in log.getvalue()


def test_work_stays_linear_on_a_chain_beside_a_long_row():
    n = 20_000
    A = sp.vstack((sp.eye_array(n, k=-1) - sp.eye_array(n), np.ones((1, n))))
    model = reduction.Model(LP.of(Problem(np.ones(n), A, [-1] * n + [0], [-1] * n + [inf])))
    size = model.size
    reduction._reduce(model)
    assert model.size == 0 and model.work < 50 * size
