"""Verify certificates of infeasibility (Farkas vectors) and of unboundedness (improving directions).

A ray proves its claim through one sum and many signs. For a Farkas vector y, the sum is the contradiction:
each entry of y and of z = -A'y times the bound that its sign selects. For a direction d, the sum is the
improvement, -c'd. The signs are those of z or of Ad. Below, a sum's "terms" are the total magnitude of the
products in it.

The proving sum must be well above the rounding in its terms. The signs must hold almost to rounding: one that
is wrong by 1e-9 of its terms would only prove that the solutions are 1e9 times the data, as they are when
columns are nearly dependent. And the sum must not rest on entries of the ray that are too small for the test
of the signs to see. None of these tests changes when rows or columns are rescaled.
"""

from collections.abc import Callable

import numpy as np

from sparselp.linalg.compensated import dot, products
from sparselp.linalg.matrix import Matrix
from sparselp.model.lp import LP
from sparselp.support import rounding
from sparselp.support.arrays import Floats, Mask
from sparselp.verify.bounds import active_bounds, outside
from sparselp.verify.noise import magnifications, noticeable_violation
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
SIGN_ERROR = rounding.DATA_ROUNDING
# Where the proving sum nearly cancels, the signs must be more exact. A wrong sign may be at most this
# fraction of the proving sum, when each is divided by the sum of its own terms' magnitudes.
SIGN_ERROR_PER_PROOF = 1e-4
# A wrong sign below this fraction of the sum of its terms' magnitudes is always allowed, since rounding a ray
# to doubles causes it.
SIGN_ROUNDING = rounding.SHORT_SUM_ROUNDING
# Zeroing a ray's tiny entries can make other signs wrong, and the entries behind those are zeroed in turn. If
# that has not ended after this many rounds, the tiny entries are taken to be a real part of the ray.
LONGEST_UNSEEN_CHAIN = 10

# A contradiction can be marginal only if it is at most this many times `tol`, relative to the sum of its
# terms' magnitudes.
MARGINAL_CONTRADICTION_RATIO = 10


def is_farkas_vector(lp: LP, y: Floats) -> bool:
    def contradiction(y: Floats) -> float:
        return farkas_sum(lp, y, -(lp.A.T @ y))[0]

    wrong = wrong_farkas_signs(lp, y)
    if wrong is None or wrong.any() or active_bounds(y, lp.row_lower, lp.row_upper)[1].any():
        return False
    # An entry of A'y may be negative only if its column has a lower bound, and positive only with an upper.
    lower, upper = (
        np.where(np.isinf(lp.col_lower), 0.0, -np.inf),
        np.where(np.isinf(lp.col_upper), 0.0, np.inf),
    )
    # The contradiction must also be positive with A'y in plain arithmetic, as a user would check it.
    return contradiction(y) > 0 and not _rests_on_unseen_entries(lp.A.T, y, lower, upper, contradiction)


def is_improving_ray(lp: LP, d: Floats) -> bool:
    wrong = wrong_direction_signs(lp, d)
    is_blocked = np.isfinite(np.where(d > 0, lp.col_upper, lp.col_lower)) & (d != 0)
    if wrong is None or wrong.any() or is_blocked.any():
        return False
    cone = lp.recession_cone()
    return not _rests_on_unseen_entries(lp.A, d, cone.row_lower, cone.row_upper, lambda d: -dot(lp.c, d))


def _rests_on_unseen_entries(
    A: Matrix, ray: Floats, lower: Floats, upper: Floats, proof: Callable[[Floats], float]
) -> bool:
    """Whether most of the proof comes from entries whose signs pass only beside much larger entries.

    `A @ ray` must lie between `lower` and `upper`, and `proof` gives the proving sum. An entry is unseen if
    its term is within the allowed error of a row whose terms cancel. Rounding can add such an entry to a
    direction of constant cost, which would then seem to improve the objective; likewise for a Farkas vector.
    """

    def wrong_signs(part: Floats) -> Mask:
        high, low, size = products(A, part)
        return outside(high, low, lower, upper) > SIGN_ERROR * size

    high, _, size = products(A, ray)
    cancels = (np.abs(high) <= SIGN_ERROR * size) & (np.isfinite(lower) | np.isfinite(upper))
    seen = np.where(np.abs(ray) > SIGN_ERROR * A.T.largest_quotients(size * cancels), ray, 0.0)
    if np.array_equal(seen, ray):
        return False
    for _ in range(LONGEST_UNSEEN_CHAIN):
        if not (wrong := wrong_signs(seen)).any():
            return proof(seen) < proof(ray) / 2 and bool(wrong_signs(ray - seen).any())
        seen = np.where(A.T.largest_products(wrong.astype(float)) > 0, 0.0, seen)
    return False


def wrong_farkas_signs(lp: LP, y: Floats) -> Mask | None:
    """The columns whose entry of A'y has the wrong sign, or None if y shows no contradiction anyway."""
    high, low, size = products(lp.A.T, y)
    proof, terms, wrong = farkas_sum(lp, y, -(high + low))
    return _beyond_rounding(wrong, size, proof / (terms or 1), LEAST_CONTRADICTION)


def wrong_direction_signs(lp: LP, d: Floats) -> Mask | None:
    """The rows whose entry of Ad has the wrong sign, or None if d does not improve the objective anyway."""
    cone, (high, low, size) = lp.recession_cone(), products(lp.A, d)
    wrong, terms = outside(high, low, cone.row_lower, cone.row_upper), float(np.abs(lp.c * d).sum())
    return _beyond_rounding(wrong, size, -dot(lp.c, d) / (terms or 1), LEAST_IMPROVEMENT)


def _beyond_rounding(wrong: Floats, size: Floats, proof: float, least: float) -> Mask | None:
    """Which products have a sign that is too far wrong, or None unless `proof` exceeds `least`.

    `wrong` is how far each has the wrong sign, and `size` is its terms. `proof` is the proving sum as a
    fraction of its terms.
    """
    if not np.inf > proof > least:
        return None
    return wrong > min(SIGN_ERROR, max(SIGN_ROUNDING, SIGN_ERROR_PER_PROOF * proof)) * size


def farkas_sum(lp: LP, y: Floats, z: Floats) -> tuple[float, float, Floats]:
    """The sum of multiplier × bound, the sum of their magnitudes, and how far each z has the wrong sign."""
    row_bounds = active_bounds(y, lp.row_lower, lp.row_upper)[0]
    col_bounds, wrong = active_bounds(z, lp.col_lower, lp.col_upper)
    multipliers, bounds = np.concatenate((y, z)), np.concatenate((row_bounds, col_bounds))
    return dot(multipliers, bounds), float(np.abs(multipliers * bounds).sum()), wrong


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
        proof < rounding.DATA_ROUNDING * terms
        or proof / abs(y[row]) * magnifications(lp.A)[row] < noticeable_violation(tol)
    )
