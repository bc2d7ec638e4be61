"""Candidates that once passed for proofs, offered to the verification directly."""

import numpy as np
import pytest
from numpy import inf

from sparselp import Problem
from sparselp.linalg.compensated import dot
from sparselp.model.lp import LP
from sparselp.verify.claims import claim_direction, claim_infeasible, claim_optimal

TOL, M, EPOCH = 1e-8, 2.0**31 - 1, 1.7e9


def optimal(problem, x, y):
    return claim_optimal(LP.of(problem), np.array(x, float), np.array(y, float), TOL)


def infeasible(problem, y):
    return claim_infeasible(LP.of(problem), np.array(y, float), TOL)


def test_sums_keep_their_digits():
    assert dot(np.array([1e16, 1, 1 + 2.0**-30, -1e16]), np.array([1, 1, 1 - 2.0**-30, 1.0]), -2) == -(
        2.0**-60
    )


def test_large_terms_do_not_excuse_a_broken_row():
    problem = Problem([-1, 0], [[1, M]], -inf, M + 5, [0, 1], [12, 1])
    assert not optimal(problem, [12, 1], [0])
    assert optimal(problem, [5, 1], [-1])


def test_large_terms_do_not_excuse_a_broken_dual_equation():
    problem = Problem([0, 1], [[EPOCH, 1], [-EPOCH - 1, 1]], 0, inf, -inf)
    assert not optimal(problem, [0, 0], [0.5, 0.5])


def test_a_tiny_violation_beside_a_big_m_raises_doubt():
    problem = Problem([-1, 0], [[1, 1e12], [0, 1]], [-inf, 1], [1e12 + 5, inf], 0, [12, 1])
    assert optimal(problem, [12, 1 - 8e-12], [0, 0]).is_doubtful
    assert not optimal(problem, [5, 1], [-1, 1e12]).is_doubtful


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
    assert bool(infeasible(problem, [1, -1])) == counts


def test_a_narrow_contradiction_counts_if_a_big_m_magnifies_it():
    problem = Problem([0, 0], [[1, 1e10], [0, 1]], [-inf, 1], [1e10 + 5, inf], [7, 0], [12, 1])
    assert infeasible(problem, [-1, 1e10])


def test_a_rounded_ray_is_made_exact_beside_far_bounds():
    problem = Problem([0], [[1], [3]], [1, -inf], [inf, 2], -1e19, 1e19)
    ray = infeasible(problem, [1, -1 / 3]).ray
    assert ray[0] == -3 * ray[1] and dot(np.array([1.0, 3.0]), ray) == 0
