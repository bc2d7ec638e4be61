"""How far a primal-dual point is from optimal, each row and column relative to its own size."""

import numpy as np

from sparselp.model.far import far_bounds
from sparselp.model.lp import LP, Point, clip
from sparselp.result import Errors
from sparselp.support.arrays import Floats

LEAST_GAP = 2e-17  # of the terms in the two objectives


def worst(values: Floats) -> float:
    """The largest value, with NaN counted as infinite so that it fails every test."""
    largest = float(values.max(initial=0.0))
    return largest if largest == largest else np.inf


def outside(values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.abs(values - clip(values, lower, upper))


def bound_terms(multipliers: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Each multiplier times the bound its sign selects, and its size where that bound is absent."""
    bounds = np.where(multipliers > 0, lower, upper)
    absent = np.isinf(bounds)
    bounds[absent] = 0.0
    return multipliers * bounds, np.abs(multipliers) * absent


def with_valid_signs(y: Floats, lower: Floats, upper: Floats) -> Floats:
    """Zero the multipliers of absent bounds."""
    return np.where(np.isinf(np.where(y > 0, lower, upper)), 0.0, y)


def complete(lp: LP, x: Floats, y: Floats, tol: float) -> Point:
    """Move x inside its bounds, give y valid signs, and derive the reduced costs."""
    x, y = clip(x, lp.col_lower, lp.col_upper), with_valid_signs(y, lp.row_lower, lp.row_upper)
    far_lower, far_upper = far_bounds(lp.row_lower, lp.row_upper)
    if (far := (far_lower & (y > 0)) | (far_upper & (y < 0))).any():
        row_bounds = np.abs(np.where(y > 0, lp.row_lower, lp.row_upper))
        y[far & (row_bounds > 1e3 * lp.A.times(x)[1])] = 0.0  # such a row is nowhere near tight
    priced, size = lp.A.T.times(y)
    z = lp.c - priced
    bounds = np.where(z > 0, lp.col_lower, lp.col_upper)
    # A reduced cost within the tolerance is noise, and must not be multiplied by a distant bound.
    noise = (np.abs(z) <= 0.5 * tol * (1 + np.abs(lp.c) + size)) & (np.abs(x - bounds) > 2 * np.abs(x))
    z[noise | np.isinf(bounds)] = 0.0
    return Point(x, y, z)


def primal_error(lp: LP, x: Floats) -> float:
    activity, size = lp.A.times(x)
    rows = outside(activity, lp.row_lower, lp.row_upper) / (1 + size)
    return max(worst(rows), worst(outside(x, lp.col_lower, lp.col_upper) / (1 + np.abs(x))))


def optimality_errors(lp: LP, point: Point) -> Errors:
    x, y, z = point
    row_terms, bad_y = bound_terms(y, lp.row_lower, lp.row_upper)
    col_terms, bad_z = bound_terms(z, lp.col_lower, lp.col_upper)
    priced, size = lp.A.T.times(y)
    dual = worst((np.abs(lp.c - priced - z) + bad_z) / (1 + np.abs(lp.c) + size))
    objective = lp.objective(x)
    gap = abs(objective - lp.offset - float(row_terms.sum() + col_terms.sum()))
    # Among huge terms that cancel, a small gap is luck.
    terms = np.abs(lp.c * x).sum() + np.abs(row_terms).sum() + np.abs(col_terms).sum()
    gap = max(gap, LEAST_GAP * float(terms)) / (1 + abs(objective))
    return Errors(primal_error(lp, x), max(dual, worst(bad_y)), gap if gap == gap else np.inf)
