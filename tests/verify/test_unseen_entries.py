"""Rays whose proof rests on entries that are too small for the test of their signs to see."""

import numpy as np
import optima
import pytest
from numpy import inf

from sparselp import Problem, solve
from sparselp.model.lp import LP
from sparselp.verify.rays import is_farkas_vector, is_improving_ray

TINY = 1e-17


@pytest.mark.parametrize(
    ("A", "upper", "gains", "ray", "holds"),
    [
        pytest.param([[1, -1, 1], [1, -1, 2]], 0, [0, 0, 1], [1, 1, TINY], False, id="unseen"),
        pytest.param(
            [[1, -1, 1, 0], [0, 0, 1, -1]], 0, [0, 0, 0, 1], [1, 1, TINY, TINY], False, id="tied to one"
        ),
        pytest.param([[1, -1, 1, -1]], 0, [0, 0, 0, 1], [1, 1, TINY, TINY], True, id="a ray by themselves"),
        pytest.param([[1, -1, 1]], 0, [1, 0, 1], [1, 1, TINY], True, id="not needed"),
        pytest.param([[1, -1, TINY], [1, 0, -1]], 0, [0, 0, 1], [1, 1, 1], True, id="seen in another row"),
        pytest.param([[1, -1]], inf, [0, 1], [1, TINY], True, id="in a row with room"),
    ],
)
def test_a_direction_and_the_same_farkas_vector_of_the_dual(A, upper, gains, ray, holds):
    A, gains, ray = (np.array(one, float) for one in (A, gains, ray))
    assert is_improving_ray(LP.of(Problem(-gains, A, 0, upper)), ray) == holds
    dual = Problem(np.zeros(len(A)), A.T, gains, inf, -inf, 0 if upper else inf)
    assert is_farkas_vector(LP.of(dual), ray) == holds


def with_one_cost(p, seed):
    return p.replace(c=np.eye(p.shape[1])[seed % p.shape[1]])


def with_one_rows_bounds(p, seed):
    """The other finite bounds and the costs become zero."""
    zeroed = {name: np.where(np.isinf(b := getattr(p, name)), b, 0) for name in optima.BOUNDS}
    for name in ("row_lower", "row_upper"):
        zeroed[name][seed % p.shape[0]] = getattr(p, name)[seed % p.shape[0]]
    return p.replace(c=0 * p.c, **zeroed)


@pytest.mark.parametrize(
    ("change", "seed"),
    [(with_one_cost, seed) for seed in (4149, 7089, 20665)]
    + [(with_one_rows_bounds, seed) for seed in (9695, 13114, 17740)],
)
def test_rounding_in_a_ray_that_proves_nothing_changes_no_status(change, seed):
    plain = change(optima.degenerate(seed), seed)
    (highs := optima.load_highs(plain)).run()
    for p in (plain, optima.in_other_units(plain, seed)[0]):
        result = solve(p)
        assert (result.status, result.objective) == ("optimal", pytest.approx(highs.getObjectiveValue()))
