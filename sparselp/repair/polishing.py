"""Remove from a candidate the rounding errors that scaling and postsolve leave on the user's own LP.

An error of 1e-12 in a dual is harmless beside an entry of one, but breaks a dual equation whose entries
are 1e7, as in a power flow. The path cannot see that on the presolved and scaled LP. So the candidate is
moved by a least-squares correction, in which each equation is weighted by what verification allows it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from sparselp.linalg.compensated import products
from sparselp.linalg.krylov.least_squares import least_squares
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.norms import worst
from sparselp.model.lp import LP, clip
from sparselp.repair.points import complete
from sparselp.support.arrays import Floats, Mask
from sparselp.verify.bounds import with_valid_signs
from sparselp.verify.optimality import allowance
from sparselp.verify.rays import SIGN_ROUNDING

# The correction stops when each residual is below this fraction of what verification allows it.
POLISHING_GOAL = 0.3
# An inequality is held as an equation if its slack is under this many times the largest violation. Both are
# measured relative to what verification allows.
TIGHT_MARGIN = 10
# The first correction may break inequalities that were slack, which the second then includes.
POLISHING_ROUNDS = 2

Bounds = tuple[Floats, Floats]


def polished_point(lp: LP, x: Floats, y: Floats, tol: float) -> tuple[Floats, Floats]:
    x, y, z = complete(lp, x, y, tol)
    rows, columns = (lp.row_lower, lp.row_upper), (lp.col_lower, lp.col_upper)
    x = _corrected(lp.A, x, columns, rows, partial(allowance, tol, 1.0))
    # The signs of the multipliers select the bounds that the gap is made of, so they must not change.
    y_bounds = _same_signs(y, lp.row_lower == lp.row_upper)
    z_lower, z_upper = _same_signs(z, lp.col_lower == lp.col_upper)
    allowed = partial(allowance, 0.5 * tol, 1 + np.abs(lp.c))
    return x, _corrected(lp.A.T, y, y_bounds, (lp.c - z_upper, lp.c - z_lower), allowed)


def polished_farkas(lp: LP, y: Floats) -> Floats:
    y = with_valid_signs(y, lp.row_lower, lp.row_upper)
    y_bounds = _signs(np.isfinite(lp.row_upper), np.isfinite(lp.row_lower))
    sums = _signs(np.isfinite(lp.col_lower), np.isfinite(lp.col_upper))
    return _corrected(lp.A.T, y, y_bounds, sums, _ray_allowance)


def polished_direction(lp: LP, d: Floats) -> Floats:
    cone = lp.recession_cone()
    rows, columns = (cone.row_lower, cone.row_upper), (cone.col_lower, cone.col_upper)
    return _corrected(lp.A, clip(d, *columns), columns, rows, _ray_allowance)


def _ray_allowance(terms: Floats) -> Floats:
    return SIGN_ROUNDING * terms


def _signs(may_be_negative: Mask, may_be_positive: Mask) -> Bounds:
    return np.where(may_be_negative, -np.inf, 0.0), np.where(may_be_positive, np.inf, 0.0)


def _same_signs(values: Floats, is_free: Mask) -> Bounds:
    return _signs(is_free | (values < 0), is_free | (values > 0))


def _corrected(
    A: Matrix, v: Floats, bounds: Bounds, sides: Bounds, allowed: Callable[[Floats], Floats]
) -> Floats:
    """Move v within `bounds` until A v is within `sides`, up to what the size of each sum's terms allows."""
    for _ in range(POLISHING_ROUNDS):
        high, low, terms = products(A, v)
        below, above = (high - sides[0]) + low, (sides[1] - high) - low
        weights = np.where(terms > 0, 1 / allowed(terms), 0.0)
        residual = (np.minimum(above, 0.0) - np.minimum(below, 0.0)) * weights
        excess = worst(np.abs(residual))
        if not 1 < excess < np.inf:
            break
        weights[np.minimum(below, above) * weights > TIGHT_MARGIN * excess] = 0.0
        # Each entry of v is scaled by its distance to its bounds, so that the correction cannot take it
        # across one. An entry that is zero stays zero.
        room, norms = np.minimum(v - bounds[0], bounds[1] - v), A.T.largest_products(weights)
        units = np.where((norms > 0) & (v != 0), np.minimum(1 / norms, room / (TIGHT_MARGIN * excess)), 0.0)
        v = clip(v + units * least_squares(A.scaled(weights, units), residual, POLISHING_GOAL), *bounds)
    return v
