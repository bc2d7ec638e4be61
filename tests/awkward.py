"""Seeded families of small LPs on which tolerances mislead: large terms that cancel, big constants, huge
costs and nearly dependent lines. Their data are whole numbers or plainly generic, so that the exact answer
is the one that their author would expect.
"""

import numpy as np
from numpy import inf

from sparselp import Problem

FAMILIES = {}


def family(make):
    FAMILIES[make.__name__] = make
    return make


def big(rng, least, most):
    return float(rng.choice([10.0 ** rng.integers(least, most + 1), 2.0**31 - 1]))


def assignment_rows(m, n):
    return np.vstack((np.repeat(np.eye(m), n, axis=1), np.tile(np.eye(n), m)))


def dual_of(p):
    """Of a minimization whose rows are equations or >=, and whose columns are free or non-negative."""
    free_y = np.where(p.row_lower == p.row_upper, -inf, 0)
    return Problem(p.row_lower, p.A.T, np.where(p.col_lower < 0, p.c, -inf), p.c, free_y, maximize=True)


@family
def switched_limits(rng):
    """Limits that apply because their switches must all be on. A demand may contradict them."""
    k, n, M = rng.integers(1, 5), rng.integers(2, 5), big(rng, 5, 11)
    uses = rng.integers(1, 4, (k, n))
    A = np.block([[uses, M * np.eye(k)], [np.zeros(n), np.ones(k)], [np.ones(n), np.zeros(k)]])
    lower, upper = [-inf] * k + [k, rng.integers(0, 20)], [*(M + rng.integers(10, 40, k)), inf, inf]
    return Problem([*rng.integers(1, 9, n), *[0] * k], A, lower, upper, 0, [50] * n + [1] * k, maximize=True)


@family
def fixed_charges(rng):
    """The relaxation of x <= M z, where a tiny z opens a whole site, and a budget may forbid some."""
    n, M = rng.integers(2, 6), big(rng, 5, 11)
    closed = rng.random(n) < 0.4
    A = np.block([[np.eye(n), -M * np.eye(n)], [np.ones(n), np.zeros(n)], [np.zeros(n), closed]])
    cost = [*rng.integers(1, 20, n), *rng.integers(1, 1000, n)]
    return Problem(
        cost, A, [-inf] * n + [rng.integers(5, 60), -inf], [0] * n + [inf, 0], 0, [30] * n + [1] * n
    )


@family
def penalised_shortfalls(rng):
    m, n, penalty = rng.integers(2, 5), rng.integers(2, 5), big(rng, 8, 15)
    supply, demand = rng.integers(5, 20, m), rng.integers(1, 15, n)
    demand[0] += max(0, supply.sum() - demand.sum()) * rng.integers(2)  # often it balances exactly
    A = np.hstack((assignment_rows(m, n), np.eye(m + n)[:, m:]))
    return Problem([*rng.integers(1, 30, m * n), *[penalty] * n], A, [*[0] * m, *demand], [*supply, *demand])


@family
def costs_that_cancel(rng):
    """A huge price on equations, folded into the costs, and taken out again by the constant."""
    m, n, price = rng.integers(1, 4), rng.integers(4, 8), big(rng, 5, 10)
    A, x, y = rng.integers(0, 2, (m, n)), rng.integers(0, 5, n), rng.integers(-2, 3, m)
    b = A @ x
    return Problem(price * (y @ A) + rng.integers(-9, 10, n), A, b, b, 0, 8, offset=-price * (y @ b))


@family
def events_in_unix_time(rng):
    """The shortest span of events with precedences, releases and perhaps an impossible deadline."""
    n, epoch = rng.integers(3, 7), rng.choice([1.7e9, 1.7e12])
    pairs = [(i, j) for j in range(n) for i in range(j) if i == j - 1 or rng.random() < 0.3]
    A = np.array([np.eye(n)[j] - np.eye(n)[i] for i, j in pairs])
    release, deadline = epoch + rng.integers(0, 30, n), epoch + rng.integers(25, 90, n)
    return Problem(
        np.eye(n)[-1] - np.eye(n)[0], A, rng.integers(1, 12, len(pairs)), inf, release, deadline + 5
    )


def largest_error_fit(X, y):
    A = np.block([[X, np.ones((len(y), 1))], [-X, np.ones((len(y), 1))]])
    return Problem(np.eye(A.shape[1])[-1], A, [*y, *-y], inf, [-inf] * X.shape[1] + [0])


@family
def collinear_regressors(rng):
    n, k = rng.integers(6, 12), rng.integers(2, 4)
    X = big(rng, 4, 10) * rng.integers(1, 4, (n, 1)) + rng.integers(-5, 6, (n, k))
    return largest_error_fit(X, rng.integers(-20, 20, n))


@family
def tolerance_band(rng):
    """Whether a line through timestamps stays within a band. If so, its intercept is huge."""
    n = rng.integers(4, 10)
    X = np.column_stack((np.ones(n), 1.7e9 + rng.choice([1, 10, 3600]) * np.arange(n)))
    y, width = 3 * np.arange(n) + rng.integers(-2, 3, n), rng.choice([0.3, 1.1, 2.3])
    return Problem([0, rng.integers(2)], X, y - width, y + width, -inf)


@family
def hilbert_fit(rng):
    n, k = rng.integers(10, 14), rng.integers(4, 9)
    return largest_error_fit(1 / (1 + np.arange(n)[:, None] + np.arange(k)), rng.integers(0, 9, n))


@family
def moments(rng):
    """The dual of a fit, whose rows are nearly dependent."""
    n = rng.integers(6, 12)
    X = np.vander(rng.choice([100.0, 2000.0]) + np.arange(n), rng.integers(2, 5))
    return dual_of(largest_error_fit(X, rng.integers(0, 30, n)))


@family
def thin_wedge(rng):
    """Two almost parallel rows that meet far away, or never."""
    M, tilt = big(rng, 4, 10), rng.integers(-2, 3)
    A = [[M, -M, 1], [-M - tilt, M, 1], [0, 0, 1]]
    return Problem([-1, 0, rng.integers(-3, 4)], A, [0, -M * rng.integers(1, 5), -inf], [inf, inf, 5], 0)


@family
def contradiction_in_a_huge_box(rng):
    m, n, box = rng.integers(2, 6), rng.integers(3, 8), big(rng, 9, 16)
    A, weights = rng.integers(-5, 6, (m, n)), rng.integers(1, 8, m)
    b = A @ rng.integers(0, 5, n)
    return Problem(
        rng.integers(-3, 4, n), [*A, weights @ A], [*b, -inf], [inf] * m + [weights @ b - 1], -box, box
    )


@family
def unit_conversions(rng):
    """A chain of equations from grams to megatonnes and back."""
    n = rng.integers(3, 7)
    A = np.eye(n - 1, n, 1) - np.eye(n - 1, n) * 2.0 ** rng.choice([-10, 10, 20], (n - 1, 1))
    A = np.hstack((A, -np.eye(n - 1) * rng.integers(1, 4, n - 1)))
    lower = np.eye(2 * n - 1)[n - 1] * rng.integers(1, 99)
    return Problem(rng.integers(1, 9, 2 * n - 1), A, 0, 0, lower, [5] + [inf] * (2 * n - 2))
