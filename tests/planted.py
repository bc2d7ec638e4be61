"""Seeded LPs with a planted optimum, Farkas vector or improving direction."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import sparselp

KINDS = ("optimal", "optimal", "infeasible", "unbounded")


class Planted(NamedTuple):
    problem: sparselp.Problem
    status: str
    objective: float | None
    unscaled: sparselp.Problem


def matrix(rng, m, n):
    """Small integers, so that every planted relation is exact, with the structure presolve looks for."""
    A = rng.integers(-6, 7, (m, n)) * (rng.random((m, n)) < rng.uniform(1.5, 5) / min(m, n))
    for lines in (A, A.T):
        for _ in range(rng.integers(4) * (rng.random() < 0.5)):
            target, one, other = rng.integers(len(lines), size=3)
            lines[target] = rng.choice([-2, -1, 1, 3]) * lines[one] + rng.integers(-1, 2) * lines[other]
        if rng.random() < 0.1:
            lines[rng.integers(len(lines))] = rng.integers(1, 5, lines.shape[1])
    return A.astype(float)


def bounds_around(rng, values, multipliers, far):
    """Bounds that hold at `values`, tight where a multiplier needs it and often where none does."""
    tight = rng.uniform(0, 0.6)
    widths = []
    for needed in (multipliers > 0, multipliers < 0):
        width = rng.integers(1, 10, len(values)).astype(float)
        width[rng.random(len(values)) < rng.uniform(0.2, 0.9)] = np.inf
        width[rng.random(len(values)) < far] = 1e15
        width[needed | (rng.random(len(values)) < tight / 2)] = 0
        widths.append(width)
    return values - widths[0], values + widths[1]


def sparse_integers(rng, size):
    return (rng.integers(-5, 6, size) * (rng.random(size) < rng.uniform(0.2, 0.9))).astype(float)


def planted(seed, largest=30):
    rng = np.random.default_rng(seed)
    status, (m, n) = KINDS[seed % len(KINDS)], rng.integers(1, largest + 1, 2)
    A, far = matrix(rng, m, n), 0.1 * (rng.random() < 0.15)
    x, y, z = sparse_integers(rng, n), sparse_integers(rng, m), sparse_integers(rng, n)
    if status == "infeasible":
        y[0] = 1
        z = -A.T @ y
    row_lower, row_upper = bounds_around(rng, A @ x, y, far)
    col_lower, col_upper = bounds_around(rng, x, z, far)
    c = A.T @ y + z
    if status == "infeasible":
        row_lower[0] += rng.choice([0.01, 1, 5])
        row_upper[0] = max(row_lower[0], row_upper[0])
        c = sparse_integers(rng, n)
    elif status == "unbounded":
        d = sparse_integers(rng, n)
        d[0] = 1
        for change, lower, upper in ((A @ d, row_lower, row_upper), (d, col_lower, col_upper)):
            lower[change < 0], upper[change > 0] = -np.inf, np.inf
        c[0] -= c @ d + rng.choice([0.01, 1, 5])
    sense = rng.choice([-1, 1])
    spread = rng.choice([0, 0, 2, 6])
    R, C = (10 ** rng.uniform(-spread, spread, size) for size in (m, n))

    def scaled(R, C):
        bounds = row_lower * R, row_upper * R, col_lower / C, col_upper / C
        return sparselp.Problem(sense * c * C, R[:, None] * A * C, *bounds, 3.0, bool(sense < 0))

    objective = sense * (c @ x) + 3.0 if status == "optimal" else None
    return Planted(scaled(R, C), status, objective, scaled(np.ones(m), np.ones(n)))


def planted_on_grid(seed, side=64):
    """A large LP whose columns each join a few nearby rows of a square grid, and a few long columns."""
    rng = np.random.default_rng(seed)
    status, m = KINDS[seed % len(KINDS)], side * side
    across, down = rng.integers(side - 3, size=(2, 3 * m, 1)) + rng.integers(4, size=(2, 3 * m, 4))
    entries = (across * side + down).ravel(), np.repeat(np.arange(3 * m), 4)
    local = sp.csr_array((rng.choice([-3.0, -2, -1, 1, 2, 3], 12 * m), entries), (m, 3 * m))
    long = sp.csr_array(1.0 * (rng.random((m, seed % 3)) < 0.3))
    A = sp.hstack((local, long), "csr")
    n = A.shape[1]
    x = 1.0 * rng.integers(1, 6, n) * (rng.random(n) < 0.35)
    y, z = 1.0 * rng.integers(-3, 4, m), 1.0 * rng.integers(0, 5, n) * (x == 0)
    b, c = A @ x, A.T @ y + z
    if status == "infeasible":  # A new row contradicts the sum of 30 others.
        chosen = 1.0 * (rng.permutation(m) < 30)
        A, b = sp.vstack((A, sp.csr_array((A.T @ chosen)[None]))), np.append(b, chosen @ b + 1)
    elif status == "unbounded":  # A new column undoes 30 others, and earns more than they cost.
        chosen = 1.0 * (rng.permutation(n) < 30)
        A, c = sp.hstack((A, sp.csr_array(-(A @ chosen)[:, None]))), np.append(c, -(c @ chosen) - 1)
    problem = sparselp.Problem(c, A, b, b)
    return Planted(problem, status, c @ x if status == "optimal" else None, problem)
