"""Units change no status unless they take it within the tolerance, and no hint changes an answer."""

import os

import numpy as np
import pytest
from judge import assert_proved
from numpy import inf
from planted import planted

from sparselp import Basis, Problem, solve

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 10
ON_FAR_BOUNDS = (180, 496, 1696, 2309)  # Their hints lead to vertices of the size of 1e15.


def in_other_units(p, rng, digits):
    R, C = (10 ** rng.uniform(-digits, digits, size) for size in p.shape)
    bounds = p.row_lower * R, p.row_upper * R, p.col_lower / C, p.col_upper / C
    return Problem(p.c * C, R[:, None] * p.A.toarray() * C, *bounds, p.offset, p.maximize)


def without_far_bounds(p):
    """In other units they could reach 1e20, which counts as infinite."""
    names = "row_lower", "row_upper", "col_lower", "col_upper"
    return p.replace(
        **{name: getattr(p, name) * (1 + 1e10 * (abs(getattr(p, name)) > 1e12)) for name in names}
    )


def supply_web(seed):
    """Processes that supply each other, in units that lie up to 14 digits apart."""
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 12)
    unit, product = np.r_[1e-3, 10.0 ** rng.choice([0, 6, 11], n - 1)], np.r_[:n, rng.integers(0, n, 3)]
    uses = rng.uniform(0, 0.08, (n, n + 3)) * (rng.random((n, n + 3)) < 0.5)
    A = (np.eye(n)[:, product] - uses) * unit[product] / unit[:, None]
    return Problem(rng.uniform(1, 9, n + 3) * unit[product], A, np.eye(n)[0] / unit)


def hints(rng, m, n):
    yield np.ones(n), None
    for digits in (0, 6, 30):
        yield tuple(rng.normal(size=size) * 10 ** rng.uniform(-digits, digits, size) for size in (n, m))
    for basic in (m, rng.integers(n + m + 1)):
        codes = rng.choice(np.array([0, 2, 3], np.int8), n + m)
        codes[rng.permutation(n + m)[:basic]] = 1
        yield Basis(codes[:n], codes[n:])


@pytest.mark.parametrize("digits", [3, 8])
def test_units_change_no_status(digits):
    bent = 0
    for seed in range(2 * SEEDS):
        case = planted(seed, 15)
        problem = in_other_units(without_far_bounds(case.unscaled), np.random.default_rng(seed), digits)
        result = solve(problem)
        if digits > 3 and "rounding in the data" in result.message and case.status != "optimal":
            assert_proved(problem, result)  # In these units, the contradiction is within the tolerance.
            bent += 1
            continue
        assert result.status == case.status, seed
        assert case.objective is None or result.objective == pytest.approx(case.objective, rel=1e-7, abs=1e-7)
    assert bent <= SEEDS / 100


@pytest.mark.parametrize("unit", 10.0 ** np.arange(-12, 13, 4))
def test_a_ray_that_is_exact_to_rounding_counts_in_any_units(unit):
    A = np.array([[0.1, 0.7], [0.6, -0.3], [-1.3, -0.9]]) * unit
    for problem, status in (
        (Problem([0, 0], A, 1, inf, -inf), "infeasible"),
        (Problem([-1] * 3, A.T, 0, 0), "unbounded"),
    ):
        result = solve(problem)
        assert result.status == status
        assert_proved(problem, result)


@pytest.mark.parametrize("make", [supply_web, lambda seed: planted(seed, 12).problem], ids=["web", "planted"])
def test_hints_change_no_answer(make):
    for seed in (*range(SEEDS), *ON_FAR_BOUNDS):
        problem = make(seed)
        cold = solve(problem)
        for hint in hints(np.random.default_rng(seed), *problem.shape):
            warm = solve(problem, warm_start=hint)
            assert warm.status == cold.status, seed
            assert warm.objective == pytest.approx(cold.objective, rel=1e-7, abs=1e-7), seed
