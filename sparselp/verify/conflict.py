"""Name the bounds that a proof of infeasibility combines."""

import numpy as np

from sparselp.linalg.compensated import products
from sparselp.model.lp import LP
from sparselp.problem import Problem
from sparselp.result import ConflictMember
from sparselp.support.arrays import Floats
from sparselp.support.text import conflict_message
from sparselp.verify.bounds import with_valid_signs
from sparselp.verify.noise import NOTICEABLE_VIOLATION
from sparselp.verify.rays import SIGN_ERROR, SIGN_ROUNDING, is_farkas_vector

# A result's message names at most this many bounds of a conflict, so that it stays readable.
CONFLICT_BOUNDS_IN_MESSAGE = 5


def crossed_bounds(problem: Problem) -> tuple[ConflictMember, ...]:
    """The two bounds of the first row or column whose lower bound clearly exceeds its upper.

    If none crosses clearly, those that cross most are taken, since the others may be only rounding.
    """
    lower = np.concatenate((problem.row_lower, problem.col_lower))
    upper = np.concatenate((problem.row_upper, problem.col_upper))
    if not len(crossed := np.flatnonzero(lower > upper)):
        return ()
    gaps = (lower[crossed] - upper[crossed]) / (1 + np.abs(upper[crossed]))
    k, m = int(crossed[np.minimum(gaps, NOTICEABLE_VIOLATION).argmax()]), problem.shape[0]
    return tuple(member(problem, k < m, k if k < m else k - m, sign) for sign in (1.0, -1.0))


def conflict_of_ray(problem: Problem, lp: LP, ray: Floats) -> tuple[ConflictMember, ...]:
    """The bounds that a verified Farkas vector combines, with the largest multipliers first.

    A column whose entry of A'y nearly cancels is left out, but only if the other bounds are still proved
    infeasible without it.
    """
    m, (high, low, terms) = lp.A.m, products(lp.A.T, ray)
    columns = with_valid_signs(-(high + low), lp.col_lower, lp.col_upper)
    for noise in (SIGN_ERROR, SIGN_ROUNDING):
        fewer = columns * (np.abs(columns) > noise * terms)
        if np.array_equal(fewer, columns) or is_farkas_vector(_selected(lp, ray, fewer), ray):
            columns = fewer
            break
    multipliers = np.concatenate((ray, columns))
    order = np.argsort(-np.abs(multipliers), kind="stable")[: np.count_nonzero(multipliers)]
    return tuple(member(problem, k < m, k if k < m else k - m, multipliers[k]) for k in order.tolist())


def _selected(lp: LP, y: Floats, z: Floats) -> LP:
    """The LP with only the bounds that these multipliers select."""
    return lp._replace(
        row_lower=np.where(y > 0, lp.row_lower, -np.inf),
        row_upper=np.where(y < 0, lp.row_upper, np.inf),
        col_lower=np.where(z > 0, lp.col_lower, -np.inf),
        col_upper=np.where(z < 0, lp.col_upper, np.inf),
    )


def member(problem: Problem, is_row: bool, index: int, multiplier: float) -> ConflictMember:
    """The conflict's entry for the bound of this row or column that the multiplier's sign selects."""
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
    return conflict_message(conflict, str, CONFLICT_BOUNDS_IN_MESSAGE, "; ")
