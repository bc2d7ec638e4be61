"""Verify certificates of infeasibility (Farkas vectors) and of unboundedness (improving directions).

A ray proves its claim through one sum and many signs. For a Farkas vector y, the sum is the contradiction:
each entry of y and of z = -A'y times the bound that its sign selects. For a direction d, the sum is the
improvement, -c'd. The signs are those of z or of Ad. Below, a sum's "terms" are the total magnitude of the
products in it.

The proving sum must be well above the rounding in its terms. The signs must hold almost to rounding: one that
is wrong by 1e-9 of its terms would only prove that the solutions are 1e9 times the data, as they are when
columns are nearly dependent. Neither test changes when rows or columns are rescaled.
"""

from fractions import Fraction

import numpy as np

from sparselp.linalg.compensated import dot, products
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.norms import worst
from sparselp.model.lp import LP, clip
from sparselp.support.arrays import Floats
from sparselp.verify.bounds import active_bounds, outside, with_valid_signs
from sparselp.verify.noise import DATA_ROUNDING_FRACTION, magnifications, noticeable_violation
from sparselp.verify.optimality import allowance

# The positive sum by which a Farkas vector proves infeasibility must exceed this fraction of the sum of its
# terms' magnitudes, since the data themselves are no more exact than that.
LEAST_CONTRADICTION = 2e-15
# A direction must lower the objective by more than this fraction of |c|'|d|. A smaller improvement could
# vanish if the costs changed by less than the default `tol`, so it is no sound proof that the LP is
# unbounded.
LEAST_IMPROVEMENT = 1e-9
# An entry of A'y or Ad may have the wrong sign by at most this fraction of the same entry of |A|'|y| or
# |A||d|.
SIGN_ERROR = 1e-13
# Where the proving sum nearly cancels, the signs must be more exact. A wrong sign may be at most this
# fraction of the proving sum, when each is divided by the sum of its own terms' magnitudes.
SIGN_ERROR_PER_PROOF = 1e-4
# A wrong sign below this fraction of the sum of its terms' magnitudes is always allowed, since rounding a ray
# to doubles causes it.
SIGN_ROUNDING = 1e-15
# A ray is tried at most this many times. After each failure, the entries that contribute to a wrong sign are
# zeroed, which can make other signs wrong.
RAY_CLEANING_ROUNDS = 30

# A contradiction can be marginal only if it is at most this many times `tol`, relative to the sum of its
# terms' magnitudes.
MARGINAL_CONTRADICTION_RATIO = 10
# To make a ray whole, its entries are matched to fractions with denominators up to this. Much larger
# denominators would match any number by chance.
LARGEST_RAY_DENOMINATOR = 10**4
# A ray is not made whole if its largest entry would reach this size. Its products with the data must fit in a
# double without rounding.
LARGEST_RAY_MULTIPLE = 1e9


def certify_farkas(lp: LP, y: Floats) -> Floats | None:
    """A verified Farkas vector made from y by zeroing its noise, and scaled to about one, or else None."""
    ray = _cleaned_farkas(lp, y)
    # Noise in A'y, times a far bound, can hide the contradiction, so y is then cleaned without those bounds.
    # Even the rounding of the cleaned ray may outweigh the contradiction, so whole numbers are tried last.
    if (
        ray is None
        and lp.has_far_bounds()
        and (near := _cleaned_farkas(lp.without_far_bounds(), y)) is not None
    ):
        ray = _cleaned_farkas(lp, near)
        if ray is None and (whole := in_whole_numbers(near)) is not None:
            ray = _cleaned_farkas(lp, whole)
    if ray is None:
        return None
    # The contradiction must also be positive with A'y in plain arithmetic, as a user would check it.
    return ray if farkas_sum(lp, ray, -(lp.A.T @ ray))[0] > 0 else None


def farkas_sum(lp: LP, y: Floats, z: Floats) -> tuple[float, float, Floats]:
    """The sum of multiplier × bound, the sum of their magnitudes, and how far each z has the wrong sign."""
    row_bounds = active_bounds(y, lp.row_lower, lp.row_upper)[0]
    col_bounds, wrong = active_bounds(z, lp.col_lower, lp.col_upper)
    multipliers, bounds = np.concatenate((y, z)), np.concatenate((row_bounds, col_bounds))
    return dot(multipliers, bounds), float(np.abs(multipliers * bounds).sum()), wrong


def _cleaned_farkas(lp: LP, y: Floats) -> Floats | None:
    y = with_valid_signs(y, lp.row_lower, lp.row_upper)
    for _ in range(RAY_CLEANING_ROUNDS):
        high, low, size = products(lp.A.T, y)
        proof, terms, wrong = farkas_sum(lp, y, -(high + low))
        verdict, y = _check_or_clean(lp.A, y, proof / (terms or 1), LEAST_CONTRADICTION, wrong, size)
        if verdict is not None:
            return y if verdict else None
    return None


def is_marginal_contradiction(lp: LP, y: Floats, tol: float) -> bool:
    """Whether a Farkas vector's contradiction is so small that the rows' tolerances can absorb it.

    Such a contradiction may be only rounding in the user's data.
    """
    high, low, _ = products(lp.A.T, y)
    proof, terms, _ = farkas_sum(lp, y, -(high + low))
    capacity = np.abs(y) * allowance(tol, 1.0, np.abs(active_bounds(y, lp.row_lower, lp.row_upper)[0]))
    if proof > MARGINAL_CONTRADICTION_RATIO * tol * terms or proof > 0.8 * capacity.sum():
        return False
    row = capacity.argmax()
    return bool(
        proof < DATA_ROUNDING_FRACTION * terms
        or proof / abs(y[row]) * magnifications(lp.A)[row] < noticeable_violation(tol)
    )


def certify_direction(lp: LP, d: Floats) -> Floats | None:
    """A verified improving ray made from d by zeroing its noise, and scaled to about one, or else None."""
    cone = lp.recession_cone()
    d = clip(d, cone.col_lower, cone.col_upper)
    for _ in range(RAY_CLEANING_ROUNDS):
        high, low, size = products(lp.A, d)
        wrong, terms = outside(high, low, cone.row_lower, cone.row_upper), float(np.abs(lp.c * d).sum())
        verdict, d = _check_or_clean(lp.A.T, d, -dot(lp.c, d) / (terms or 1), LEAST_IMPROVEMENT, wrong, size)
        if verdict is not None:
            return d if verdict else None
    return None


def _check_or_clean(
    A: Matrix, ray: Floats, proof: float, least: float, wrong: Floats, size: Floats
) -> tuple[bool | None, Floats]:
    """Judge a ray over A's rows: True accepts it, False rejects it, and None comes with a cleaner ray to try.

    `proof` is the proving sum as a fraction of its terms, and must exceed `least`. For each column of A,
    `wrong` is how far its product with the ray has the wrong sign, and `size` is that product's terms.
    Cleaning zeroes the ray in every row that meets a column whose sign is too far wrong.
    """
    if not np.inf > proof > least:
        return False, ray
    allowed = min(SIGN_ERROR, max(SIGN_ROUNDING, SIGN_ERROR_PER_PROOF * proof))
    if (violated := wrong > allowed * size).any():
        return None, np.where(A.times(violated.astype(float))[1] > 0, 0.0, ray)
    # A power of two scales without rounding, so the user's check sees the same sums as this one.
    scale = 2.0 ** -np.ceil(np.log2(worst(np.abs(ray))))
    return True, ray * scale + 0.0


def in_whole_numbers(ray: Floats) -> Floats | None:
    """A multiple of the ray in whole numbers, or None if its entries are not in simple ratios.

    If the data are whole numbers too, the zeros of A'y are then exact, as they must be when far bounds
    multiply them.
    """
    ratios, multiple = ray / worst(np.abs(ray)), 1
    while multiple < LARGEST_RAY_MULTIPLE and np.isfinite(scaled := multiple * ratios).all():
        misfit = np.abs(scaled - np.round(scaled))
        if worst(misfit) <= 1e-14 * multiple:
            return np.round(scaled)
        denominator = Fraction(scaled[misfit.argmax()]).limit_denominator(LARGEST_RAY_DENOMINATOR).denominator
        multiple *= max(denominator, 2)
    return None
