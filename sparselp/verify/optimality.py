"""How far a primal-dual point is from optimal. docs/statuses.md states the measures.

All sums are compensated, so that what is measured is the point and not the rounding of the check.
"""

import numpy as np

from sparselp.linalg.compensated import dot, products
from sparselp.model.far import far_bounds
from sparselp.model.lp import LP, Point, clip
from sparselp.result import Errors
from sparselp.support.arrays import Floats

ABSOLUTE = 100  # times the tolerance: the most that large terms may excuse
ROUNDING = 5e-15  # of the terms in a sum. Half of what is promised, so that a check in plain sums passes too.
GAP_ROUNDING = 4e-16  # of the terms in the two objectives, when a vertex is rounded to doubles


def worst(values: Floats) -> float:
    """The largest value, with NaN counted as infinite so that it fails every test."""
    largest = float(values.max(initial=0.0))
    return largest if largest == largest else np.inf


def active_bounds(multipliers: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bound that each multiplier's sign selects. If it is absent: zero, and the multiplier's size."""
    bounds = np.where(multipliers > 0, lower, upper)
    absent = np.isinf(bounds)
    bounds[absent] = 0.0
    return bounds, np.abs(multipliers) * absent


def with_valid_signs(y: Floats, lower: Floats, upper: Floats) -> Floats:
    """Zero the multipliers of absent bounds."""
    return np.where(np.isinf(np.where(y > 0, lower, upper)), 0.0, y)


def outside(high: Floats, low: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far high + low lies outside the bounds."""
    return np.maximum(np.maximum((lower - high) - low, (high - upper) + low), 0.0)


def allowance(tol: float, own: Floats | float, terms: Floats) -> Floats:
    """The residual that an error of `tol` allows, in an equation whose own size is 1 or 1 + |c|."""
    return np.minimum(tol * (own + terms), ABSOLUTE * tol * own + ROUNDING * terms)


def _error(residual: Floats, own: Floats | float, terms: Floats) -> float:
    """The least tolerance that allows these residuals."""
    return worst(np.maximum(residual / (own + terms), (residual - ROUNDING * terms) / (ABSOLUTE * own)))


def complete(lp: LP, x: Floats, y: Floats, tol: float) -> Point:
    """Move x inside its bounds, give y valid signs, and derive the reduced costs."""
    x, y = clip(x, lp.col_lower, lp.col_upper), with_valid_signs(y, lp.row_lower, lp.row_upper)
    far_lower, far_upper = far_bounds(lp.row_lower, lp.row_upper)
    if (far := (far_lower & (y > 0)) | (far_upper & (y < 0))).any():
        row_bounds = np.abs(np.where(y > 0, lp.row_lower, lp.row_upper))
        y[far & (row_bounds > 1e3 * lp.A.times(x)[1])] = 0.0  # such a row is nowhere near tight
    high, low, size = products(lp.A.T, y)
    z = (lp.c - high) - low
    bounds = np.where(z > 0, lp.col_lower, lp.col_upper)
    # A reduced cost within the tolerance is noise, and must not be multiplied by a distant bound.
    noise = (np.abs(z) <= allowance(0.5 * tol, 1 + np.abs(lp.c), size)) & (np.abs(x - bounds) > 2 * np.abs(x))
    z[noise | np.isinf(bounds)] = 0.0
    return Point(x, y, z)


class Residuals:
    """Of a point whose x is within its bounds."""

    def __init__(self, lp: LP, point: Point) -> None:
        self.lp, self.point = lp, point
        x, y, z = point
        high, low, self.row_terms = products(lp.A, x)
        self.rows = outside(high, low, lp.row_lower, lp.row_upper)
        self._row_bounds, self._unbacked_y = active_bounds(y, lp.row_lower, lp.row_upper)
        self._col_bounds, self._unbacked_z = active_bounds(z, lp.col_lower, lp.col_upper)
        self._row_gaps = (high - self._row_bounds) + low
        high, low, self.column_terms = products(lp.A.T, y)
        self.columns = ((lp.c - high) - low) - z
        self.objective_size = 1 + abs(lp.objective(x))
        # The difference of the two objectives, in a form whose terms are all small.
        self._gap = abs(dot(y, self._row_gaps) + dot(z, x - self._col_bounds) + dot(self.columns, x))

    def errors(self, at_vertex: bool = False) -> Errors:
        dual = _error(np.abs(self.columns) + self._unbacked_z, 1 + np.abs(self.lp.c), self.column_terms)
        gap = (self._vertex_gap() if at_vertex else self._gap) / self.objective_size
        primal = _error(self.rows, 1.0, self.row_terms)
        return Errors(primal, max(dual, worst(self._unbacked_y)), gap if gap == gap else np.inf)

    def gap_terms(self) -> tuple[Floats, Floats]:
        """What each row and each column adds to the gap."""
        x, y, z = self.point
        return y * self._row_gaps, z * (x - self._col_bounds) + self.columns * x

    def _vertex_gap(self) -> float:
        """A basis has no gap but its rounding, and the price of the rows that the tolerance lets it break."""
        x, y, z = self.point
        terms = np.abs(self.lp.c * x).sum() + np.abs(y * self._row_bounds).sum()
        terms += np.abs(z * self._col_bounds).sum()
        gap = max(self._gap - GAP_ROUNDING * float(terms), 0.0)
        return max(gap - float((np.abs(y) * self.rows).sum()), gap / ABSOLUTE)


def optimality_errors(lp: LP, point: Point) -> Errors:
    return Residuals(lp, point).errors()
