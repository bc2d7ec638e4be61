"""Remove the noise from a candidate ray, whose signs verification wants exact almost to rounding."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from sparselp.linalg.matrix import Matrix
from sparselp.linalg.norms import worst
from sparselp.model.lp import LP, clip
from sparselp.support.arrays import Floats, Mask
from sparselp.support.rounding import SOLVE_ROUNDING
from sparselp.verify.bounds import with_valid_signs
from sparselp.verify.rays import wrong_direction_signs, wrong_farkas_signs

# A ray is tried at most this many times. After each failure, the entries that contribute to a wrong sign are
# zeroed, which can make other signs wrong.
RAY_CLEANING_ROUNDS = 30
# To make a ray whole, its entries are matched to fractions with denominators up to this. Much larger
# denominators would match any number by chance.
LARGEST_RAY_DENOMINATOR = 10**4


def cleaned_farkas(lp: LP, y: Floats) -> Floats | None:
    """y without the entries that give A'y wrong signs, scaled to about one. None if no proof is left."""
    return _cleaned(lp.A, with_valid_signs(y, lp.row_lower, lp.row_upper), partial(wrong_farkas_signs, lp))


def cleaned_direction(lp: LP, d: Floats) -> Floats | None:
    """d without the entries that give Ad wrong signs, scaled to about one. None if no proof is left."""
    cone = lp.recession_cone()
    return _cleaned(lp.A.T, clip(d, cone.col_lower, cone.col_upper), partial(wrong_direction_signs, lp))


def _cleaned(A: Matrix, ray: Floats, wrong_signs: Callable[[Floats], Mask | None]) -> Floats | None:
    """Zero a ray over A's rows wherever it meets a column with a wrong sign, until there is none."""
    for _ in range(RAY_CLEANING_ROUNDS):
        if (wrong := wrong_signs(ray)) is None:
            break
        if not wrong.any():
            # A power of two scales without rounding.
            return ray * 2.0 ** -np.ceil(np.log2(worst(np.abs(ray)))) + 0.0
        ray = np.where(A.times(wrong.astype(float))[1] > 0, 0.0, ray)
    return None


def in_whole_numbers(ray: Floats) -> Floats | None:
    """A multiple of the ray in whole numbers, or None if its entries are not in simple ratios.

    If the data are whole numbers too, the zeros of A'y are then exact, as they must be when far bounds
    multiply them.
    """
    # The multiple stays small enough for its products with the data to fit in a double without rounding.
    ratios, multiple = ray / worst(np.abs(ray)), 1
    while multiple < LARGEST_RAY_DENOMINATOR**2 and np.isfinite(scaled := multiple * ratios).all():
        misfit = np.abs(scaled - np.round(scaled))
        if worst(misfit) <= SOLVE_ROUNDING * multiple:
            return np.round(scaled)
        denominator = Fraction(scaled[misfit.argmax()]).limit_denominator(LARGEST_RAY_DENOMINATOR).denominator
        multiple *= max(denominator, 2)
    return None
