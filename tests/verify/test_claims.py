"""Give the verification points and rays that look like proofs, and check which of them it accepts."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf

from sparselp import Problem, solve
from sparselp.driver import search
from sparselp.linalg.compensated import dot, products
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.norms import worst
from sparselp.model.lp import LP, Point
from sparselp.repair.candidates import try_farkas, try_optimum, try_vertex
from sparselp.verify.claims import claim_direction, claim_infeasible
from sparselp.verify.optimality import Residuals

TOL, M, EPOCH = 1e-8, 2.0**31 - 1, 1.7e9


def optimal(problem, x, y):
    with np.errstate(invalid="ignore"):
        return try_optimum(LP.of(problem), np.array(x, float), np.array(y, float), TOL, flags_marginal=True)


def infeasible(problem, y):
    return try_farkas(LP.of(problem), np.array(y, float), TOL)


def test_sums_keep_their_digits():
    assert dot(np.array([1e16, 1, 1 + 2.0**-30, -1e16]), np.array([1, 1, 1 - 2.0**-30, 1.0]), -2) == -(
        2.0**-60
    )


def test_large_terms_do_not_hide_a_broken_row():
    problem = Problem([-1, 0], [[1, M]], -inf, M + 5, [0, 1], [12, 1])
    assert not optimal(problem, [12, 1], [0])
    assert optimal(problem, [5, 1], [-1])


def test_large_terms_do_not_hide_a_broken_dual_equation():
    problem = Problem([0, 1], [[EPOCH, 1], [-EPOCH - 1, 1]], 0, inf, -inf)
    assert not optimal(problem, [0, 0], [0.5, 0.5])


def test_a_tiny_violation_beside_a_big_m_is_marginal():
    problem = Problem([-1, 0], [[1, 1e12], [0, 1]], [-inf, 1], [1e12 + 5, inf], 0, [12, 1])
    assert optimal(problem, [12, 1 - 8e-12], [0, 0]).is_marginal
    assert not optimal(problem, [5, 1], [-1, 1e12]).is_marginal


def test_a_sign_that_is_only_nearly_right_proves_nothing():
    """Both LPs have solutions, of the size of 1e10."""
    nearly_parallel = [[1, -1], [-1, 1 + 1e-10]]
    assert not infeasible(Problem([0, 0], nearly_parallel, [1, 0], inf, -inf), [1, 1])
    wedge = Problem([-1, 0], [[1, -1], [-1 - 1e-10, 1]], [0, -1])
    assert not claim_direction(LP.of(wedge), np.ones(2))


@pytest.mark.parametrize(
    ("size", "shortfall", "counts"), [(1, 1e-9, False), (1, 1e-6, True), (1e6, 1e-3, True)]
)
def test_a_contradiction_counts_unless_the_tolerance_takes_it_up(size, shortfall, counts):
    problem = Problem([1], [[1], [1]], [size, -inf], [inf, size - shortfall])
    assert infeasible(problem, [1, -1]).is_marginal != counts


def test_a_small_contradiction_counts_if_a_big_m_magnifies_it():
    problem = Problem([0, 0], [[1, 1e10], [0, 1]], [-inf, 1], [1e10 + 5, inf], [7, 0], [12, 1])
    assert not infeasible(problem, [-1, 1e10]).is_marginal


def test_a_rounded_ray_is_made_exact_beside_far_bounds():
    problem = Problem([0], [[1], [3]], [1, -inf], [inf, 2], -1e19, 1e19)
    ray = infeasible(problem, [1, -1 / 3]).ray
    assert ray[0] == -3 * ray[1] and dot(np.array([1.0, 3.0]), ray) == 0


def test_nan_fails_every_test():
    assert worst(np.array([0, np.nan, 1])) == inf
    assert not optimal(Problem([1, 0], [[1, 0], [0, 1]], [1, 0]), [1, np.nan], [1, 0])


def test_a_ray_must_stand_clear_of_rounding():
    """0.1 + 0.2 exceeds 0.3 in doubles, and the columns' bounds get no tolerance."""
    rounded = LP.of(Problem([0, 0], [[1, 1]], -inf, 0.3, [0.1, 0.2]))
    assert not claim_infeasible(rounded, np.array([-1.0]), 0.0)
    assert claim_infeasible(rounded._replace(row_upper=np.array([0.3 - 1e-14])), np.array([-1.0]), 0.0)
    for gain, counts in ((1e-10, False), (1e-8, True)):
        level = LP.of(Problem([1, -1 - gain], [[1, -1]], 0, 0))
        assert bool(claim_direction(level, np.ones(2))) == counts


@pytest.mark.parametrize(("fraction", "holds"), [(0.9, True), (1.1, False)])
def test_each_error_is_held_to_the_tolerance(fraction, holds):
    """Each case has one nonzero error. The row's residual and the gap are measured against a size of 2."""
    slip = 2 * fraction * TOL
    assert bool(optimal(Problem([0], [[1]], 1), [1 - slip], [0])) == holds
    assert bool(optimal(Problem([1], [[1]], 1), [1 + slip], [1])) == holds
    dual = Problem([1], [[1]], 0, inf, -inf)
    # The dual residual is measured against 1 + |c| + |A'y|, which is 3 here.
    assert bool(optimal(dual, [0], [1 - 1.5 * slip])) == holds
    status, multipliers = np.array([1, 0], np.int8), np.array([0.0, 1.0])
    assert (
        bool(try_vertex(LP.of(Problem([1], [[1]], 1)), np.array([1 + slip]), multipliers, status, TOL))
        == holds
    )


def test_a_marginal_interior_answer_gives_way_to_the_vertex(monkeypatch):
    """The path is made to offer a point that meets the tolerances, but whose big M hides 7 of the optimum."""
    problem = Problem([-1, 0], [[1, 1e12], [0, 1]], [-inf, 1], [1e12 + 5, inf], 0, [12, 1])
    monkeypatch.setattr(search, "try_optimum", lambda *_, **__: optimal(problem, [12, 1 - 8e-12], [0, 0]))
    result = solve(problem, vertex=False)
    assert (result.status, result.objective) == ("optimal", -5) and result.basis is not None


@pytest.mark.parametrize(("fraction", "holds"), [(0.9, True), (1.1, False)])
def test_large_terms_allow_at_most_a_hundred_tolerances(fraction, holds):
    problem = Problem([0, 0], [[1, -1]], 0)
    assert bool(optimal(problem, [1e4, 1e4 + fraction * 100 * TOL], [0])) == holds


def test_a_marginal_infeasibility_stands_if_no_point_is_found(monkeypatch):
    problem = Problem([1, 1], [[1, 2], [1, 2]], [1, -inf], [inf, 1 - 1e-9])
    assert solve(problem).status == "optimal"
    monkeypatch.setattr(search, "try_optimum", lambda *_, **__: None)
    monkeypatch.setattr("sparselp.vertex.cleanup.try_vertex", lambda *_: None)
    assert solve(problem).status == "infeasible"


@pytest.mark.parametrize("fraction", [0.05, 1.0], ids=["by columns", "by rows"])
def test_compensated_products_are_exact_where_plain_sums_cancel(fraction):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(30, 200)) * 10.0 ** rng.integers(0, 9, 200)
    x = rng.normal(size=200) * (rng.random(200) < fraction)
    A[:, 0], x[0] = -A[:, 1:] @ x[1:], 1.0
    high, low, terms = products(Matrix.from_scipy(sp.csr_array(A)), x)
    exact = [float(sum(Fraction(a) * Fraction(b) for a, b in zip(row, x, strict=True))) for row in A]
    assert high + low == pytest.approx(exact, rel=1e-9, abs=1e-22) and terms == pytest.approx(abs(A) @ abs(x))


@pytest.mark.parametrize("vector", range(3))
@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("not_finite", [np.nan, np.inf, -np.inf])
def test_a_point_that_is_not_finite_fails_verification(vector, place, not_finite):
    lp = LP.of(Problem([1, 1], [[1, 0], [0, 1]], 1, 1, -np.inf))
    point = Point(np.ones(2), np.ones(2), np.zeros(2))
    assert max(Residuals(lp, point).errors()) == 0
    point[vector][place] = not_finite
    assert all(max(Residuals(lp, point).errors(at_vertex)) == np.inf for at_vertex in (False, True))


def test_a_vertex_is_not_excused_the_gap_that_its_violations_cause():
    lp = LP.of(Problem([100, -100], [[1, -1]], 0, 0, 0, [9, 1]))
    status, multipliers = np.array([1, 2, 0], np.int8), np.array([0.0, 0.0, 100.0])
    assert try_vertex(lp, np.array([1.0, 1.0]), multipliers, status, 1e-8)
    assert not try_vertex(lp, np.array([1 - 5e-9, 1.0]), multipliers, status, 1e-8)


def test_verification_repairs_no_ray():
    """Each ray would be a proof but for one entry of the wrong sign, which a repair would zero."""
    lp = LP.of(Problem([0, 0], [[1, 0], [1, 0], [0, 1]], [2, -inf, -inf], [inf, 1, 0], [-inf, 0], [inf, 0]))
    assert claim_infeasible(lp, np.array([1.0, -1.0, 0.0]), TOL)
    assert not claim_infeasible(lp, y := np.array([1.0, -1.0, 1e-3]), TOL) and try_farkas(lp, y, TOL)
    lp = LP.of(Problem([-1, 0], [[1, 0]], 0))
    assert claim_direction(lp, np.array([1.0, 0.0])) and not claim_direction(lp, np.array([1.0, -1e-3]))


def test_a_contradiction_must_show_in_plain_arithmetic():
    """A'y is 1, but a plain sum loses that beside the two entries that cancel."""
    lp = LP.of(Problem([0], [[1e17], [1], [-1e17]], 0, inf, -inf, -1))
    assert claim_infeasible(lp, np.array([0.0, 1, 0]), TOL) and not claim_infeasible(lp, np.ones(3), TOL)
