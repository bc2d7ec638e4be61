"""Name the bounds that a proof of infeasibility combines."""

import numpy as np

from sparselp.linalg.matrix import Matrix
from sparselp.problem import Problem
from sparselp.result import ConflictMember
from sparselp.support.arrays import Floats
from sparselp.verify.optimality import with_valid_signs

NOISE = 1e-9  # of the terms in a column's sum
NAMED_IN_MESSAGE = 5


def crossed_bounds(problem: Problem) -> tuple[ConflictMember, ...]:
    """The two bounds of the first row or column whose lower bound exceeds its upper."""
    for is_row, crossed in (
        (True, problem.row_lower > problem.row_upper),
        (False, problem.col_lower > problem.col_upper),
    ):
        if crossed.any():
            return tuple(member(problem, is_row, int(crossed.argmax()), sign) for sign in (1.0, -1.0))
    return ()


def conflict_of_ray(problem: Problem, A: Matrix, ray: Floats) -> tuple[ConflictMember, ...]:
    priced, size = A.T.times(ray)
    columns = with_valid_signs(
        -priced * (np.abs(priced) > NOISE * size), problem.col_lower, problem.col_upper
    )
    multipliers = np.concatenate((ray, columns))
    order = np.argsort(-np.abs(multipliers), kind="stable")[: np.count_nonzero(multipliers)]
    return tuple(member(problem, k < A.m, k if k < A.m else k - A.m, multipliers[k]) for k in order.tolist())


def member(problem: Problem, is_row: bool, index: int, multiplier: float) -> ConflictMember:
    lower, upper = (
        (problem.row_lower, problem.row_upper) if is_row else (problem.col_lower, problem.col_upper)
    )
    return ConflictMember(
        "row" if is_row else "column",
        index,
        problem.row_name(index) if is_row else problem.col_name(index),
        "lower" if multiplier > 0 else "upper",
        float((lower if multiplier > 0 else upper)[index]),
        abs(float(multiplier)),
    )


def describe(conflict: tuple[ConflictMember, ...]) -> str:
    more = len(conflict) - NAMED_IN_MESSAGE
    named = "; ".join(map(str, conflict[:NAMED_IN_MESSAGE])) + (f"; and {more} more" if more > 0 else "")
    return f"Infeasible. In conflict: {named}."
