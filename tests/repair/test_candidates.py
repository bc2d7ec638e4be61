"""Each repair is given a candidate that fails without it."""

import numpy as np
from numpy import inf

from sparselp import Problem
from sparselp.model.lp import LP
from sparselp.repair.candidates import try_direction, try_farkas, try_optimum

TOL = 1e-8


def test_a_point_is_moved_inside_its_bounds():
    claim = try_optimum(LP.of(Problem([1, 0], [[1, 1]], 1)), np.array([-1e-12, 1.0]), np.array([-1e-12]), TOL)
    assert (claim.point.x.tolist(), claim.point.y.tolist()) == ([0, 1], [0])


def test_noise_in_a_reduced_cost_is_not_multiplied_by_a_distant_bound():
    lp = LP.of(Problem([1], [[1]], 1, inf, 0, 1e8))
    assert try_optimum(lp, np.ones(1), np.array([1 + 1e-12]), TOL).point.z == 0


def test_noise_in_a_dual_is_not_multiplied_by_a_far_bound():
    lp = LP.of(Problem([1], [[1], [1]], [1, -inf], [inf, 1e15]))
    assert try_optimum(lp, np.ones(1), np.array([1, -1e-12]), TOL).point.y[1] == 0


def test_cleaning_follows_a_chain_of_wrong_signs():
    """The last row is noise. Zeroing it spoils the sign of the row before, and so on up the chain."""
    A = np.eye(6) - np.eye(6, k=1)
    A[0, 1] = 0
    direction = np.r_[1, np.full(5, 1e-9)]
    lp = LP.of(Problem([-1, 0, 0, 0, 0, 0], A, 0, np.r_[inf, np.zeros(5)]))
    assert try_direction(lp, direction).ray.tolist() == [1, 0, 0, 0, 0, 0]
    lp = LP.of(Problem(np.zeros(6), A.T, np.r_[1, np.zeros(5)], inf, -inf, np.r_[0, [inf] * 5]))
    assert try_farkas(lp, direction, TOL).ray.tolist() == [1, 0, 0, 0, 0, 0]


def test_polishing_mends_a_ray_that_zeroing_would_destroy():
    lp, direction = LP.of(Problem([-1, 0], [[1, -3]], 0, 0)), np.array([3, 1 + 1e-10])
    assert not try_direction(lp, direction) and try_direction(lp, direction, may_polish=True)
    lp, y = LP.of(Problem([0], [[1], [-3]], 1, inf, -inf)), direction
    assert not try_farkas(lp, y, TOL) and try_farkas(lp, y, TOL, may_polish=True)
