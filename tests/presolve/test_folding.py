import io

import numpy as np
import pytest
import scipy.sparse as sp
from judge import assert_proved
from planted import planted

from netlib_runs.generator import production_plan
from sparselp import Problem, solve
from sparselp.model.lp import LP
from sparselp.presolve import folding
from sparselp.presolve.chain import simplify


def copies(problem, count, rng):
    """A symmetric LP of `count` shuffled copies, where each row has half of its weight in the next copy."""
    mixing = (sp.eye_array(count) + np.roll(np.eye(count), 1, axis=1)) / 2
    rows, columns = (rng.permutation(count * size) for size in problem.shape)
    A = sp.csr_array(sp.kron(mixing, problem.A))[rows][:, columns]
    per_row = (np.tile(vector, count)[rows] for vector in (problem.row_lower, problem.row_upper))
    c, lower, upper = (
        np.tile(vector, count)[columns] for vector in (problem.c, problem.col_lower, problem.col_upper)
    )
    return Problem(c / count, A, *per_row, lower, upper, problem.offset, problem.maximize)


@pytest.mark.parametrize("seed", range(48))
def test_answers_and_rays_unfold(seed, monkeypatch):
    monkeypatch.setattr(folding, "LEAST_FOLDING_ENTRIES", 1)
    case, log = planted(seed), io.StringIO()
    problem = copies(case.unscaled, 2 ** (1 + seed % 3), np.random.default_rng(seed))
    result = solve(problem, verbose=log)
    assert result.status == case.status and ("folded" in log.getvalue() or not problem.A.nnz)
    assert "original problem" not in log.getvalue() and "failed verification" not in log.getvalue()
    assert_proved(problem, result)
    if case.status == "optimal":
        assert result.objective == pytest.approx(case.objective, abs=1e-6) and result.basis is not None


def test_only_what_is_alike_is_folded():
    plan = production_plan(2000)
    assert folding.fold(LP.of(plan)) is None
    doubled = copies(plan, 4, np.random.default_rng(0))
    assert folding.fold(LP.of(doubled)).lp.A.nnz == plan.A.nnz
    cost = doubled.c.copy()
    cost[0] = np.nextafter(cost[0], np.inf)
    # The columns are no longer all symmetric once one cost differs, even in its last bit.
    assert folding.fold(LP.of(doubled.replace(c=cost))).lp.A.nnz > plan.A.nnz


def test_the_symmetry_that_presolve_reveals_is_folded():
    rng = np.random.default_rng(0)
    A = sp.random_array((40, 100), density=0.3, random_state=rng, format="csr")
    hidden = copies(Problem(rng.random(100), A, A @ np.ones(100)), 4, rng)
    m, n = hidden.shape
    # These rows can never be violated. Their random entries hide the symmetry until presolve removes them.
    redundant = sp.diags_array(rng.uniform(1, 2, n))
    rows = np.r_[hidden.row_lower, np.full(n, -1.0)], np.r_[hidden.row_upper, np.full(n, np.inf)]
    lp = LP.of(Problem(hidden.c, sp.vstack((hidden.A, redundant)), *rows, hidden.col_lower, hidden.col_upper))
    assert folding.fold(lp) is None and simplify(lp).lp.A.m <= m / 4


def test_a_large_face_is_crossed_in_the_folded_problem_first():
    rng = np.random.default_rng(0)
    A = sp.random_array((40, 600), density=0.1, random_state=rng, format="csr")
    problem = copies(Problem(np.zeros(600), A, *[A @ np.ones(600)] * 2), 4, rng)
    result = solve(problem, verbose=(log := io.StringIO()))
    assert "crossover after presolve" in log.getvalue() and result.pushes < 1200
    assert_proved(problem, result)
