"""Small stock plans with decimal data, and what is left of one when part of its optimum is settled."""

import numpy as np

from sparselp import Problem


def stock_plan(seed):
    """In each period, make (with a yield), buy or store two products. The machine's hours are shared."""
    rng = np.random.default_rng(seed)
    periods, two = rng.integers(2, 7), np.eye(2)
    balance = np.hstack((np.diag(rng.uniform(0.8, 1, 2).round(2)), two, -two))
    within = np.vstack((balance, [*rng.uniform(0.3, 2, 2).round(1), 0, 0, 0, 0]))
    carried = np.vstack((np.hstack((0 * two, 0 * two, 0.99 * two)), np.zeros(6)))
    A = np.kron(np.eye(periods), within) + np.kron(np.eye(periods, k=-1), carried)
    upper = (10.0 ** rng.integers(0, 5) * rng.uniform(1, 9, (periods, 3)) * [1, 1, 2]).round(1)
    cost = (rng.uniform(1, 3, (periods, 6)) * [3, 3, 20, 20, 0.2, 0.2]).round(2)
    limits = np.tile([np.inf] * 4 + [upper.mean().round()] * 2, periods)
    return Problem(cost.ravel(), A, (upper - [0, 0, np.inf]).ravel(), upper.ravel(), 0, limits)


def remainders(problem, x, rng):
    """Yields LPs that are feasible but for rounding, each with the cost of what is no longer in it."""
    chosen = rng.random(len(x)) < rng.uniform(0.3, 1)
    fixed = {name: np.where(chosen, x, getattr(problem, name)) for name in ("col_lower", "col_upper")}
    yield problem.replace(**fixed), 0.0
    chosen[-1] = False  # The last store keeps its limit, so that the model's numbers are not all rounding.
    used, rest = problem.A @ (x * chosen), ~chosen
    bounds = problem.row_lower - used, problem.row_upper - used, 0, problem.col_upper[rest]
    yield Problem(problem.c[rest], problem.A[:, rest], *bounds), problem.c @ (x * chosen)
