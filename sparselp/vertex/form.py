"""The user's LP as the vertex stage holds it: M v = 0 with M = [A, -I], scaled without rounding."""

import math

import numpy as np

from sparselp.linalg.matrix import Matrix
from sparselp.linalg.meter import Meter
from sparselp.linalg.norms import largest_magnitude, root_mean_square
from sparselp.model.far import FAR
from sparselp.model.lp import LP, Point
from sparselp.model.scaling import scale_factors
from sparselp.support.arrays import Floats
from sparselp.verify.optimality import ABSOLUTE, Residuals
from sparselp.vertex.tableau import Tableau

HUGE_DUAL = 1e4  # times the largest cost
# One rescaling along a ray raises the entries that were too small to pivot on by this factor.
MAGNIFICATION = 1e8
EXPONENT_BITS = np.uint64(0x7FF << 52)


class VertexForm:
    """A value times its `units` is scaled, and so is a multiplier over them."""

    def __init__(self, lp: LP, y: Floats) -> None:
        rows, cols = scale_factors(lp, roughly=True)
        tamed = _tamed(lp, y, rows, cols)
        self._plain_factors = tamed and (rows, cols)
        self._set_factors(lp, *(tamed or (rows, cols)))

    def hides_violations(self, lp: LP, point: Point, tol: float) -> bool:
        """Whether a vertex fails in the matrix's own scaling, where duals from a hint have changed that.

        Verification cannot tell, if the model's numbers are far below the absolute tolerance.
        """
        if self._plain_factors is None:
            return False
        (rows, cols), residuals = self._plain_factors, Residuals(lp, point)
        row_sizes = residuals.row_terms + root_mean_square(point.x / cols) / rows
        column_sizes = residuals.column_terms + np.abs(lp.c) + root_mean_square(lp.c * cols) / cols
        is_broken = (residuals.rows > ABSOLUTE * tol * row_sizes).any()
        return bool(is_broken or (np.abs(residuals.columns) > ABSOLUTE * tol * column_sizes).any())

    def magnify_columns(self, lp: LP, direction: Floats) -> None:
        """Take larger units for the columns that move along a scaled direction, and for their rows."""
        cols, rows = _magnified(lp.A, self.cols, self.rows, direction)
        self._set_factors(lp, rows, cols)

    def magnify_rows(self, lp: LP, farkas: Floats) -> None:
        """The same for the dual."""
        self._set_factors(lp, *_magnified(lp.A.T, self.rows, self.cols, farkas))

    def _set_factors(self, lp: LP, rows: Floats, cols: Floats) -> None:
        self.rows, self.cols = _nearest_power_of_two(rows), _nearest_power_of_two(cols)
        self.units = np.concatenate((1 / self.cols, self.rows))
        self.far = FAR * self.units
        """The least magnitude of each scaled variable's bounds that stands for no limit."""
        self.M = lp.A.with_slacks(self.rows, self.cols)

    def vectors(self, lp: LP) -> tuple[Floats, Floats, Floats]:
        """The scaled lower bounds, upper bounds and costs."""
        lower, upper = lp.bounds()
        return lower * self.units, upper * self.units, np.concatenate((lp.c * self.cols, np.zeros(lp.A.m)))

    def tableau(self, lp: LP, meter: Meter) -> Tableau:
        return Tableau(self.M, *self.vectors(lp), meter)


def _magnified(A: Matrix, cols: Floats, rows: Floats, ray: Floats) -> tuple[Floats, Floats]:
    larger = cols * np.fmax(MAGNIFICATION * np.abs(ray) / np.abs(ray).max(), 1.0)
    return larger, rows / np.fmax(A.largest_products(larger) / A.largest_products(cols), 1.0)


def _nearest_power_of_two(factors: Floats) -> Floats:
    return ((factors * math.sqrt(2)).view(np.uint64) & EXPONENT_BITS).view(np.float64)


def _tamed(lp: LP, y: Floats, rows: Floats, cols: Floats) -> tuple[Floats, Floats] | None:
    """Scale up the rows whose duals dwarf the costs, and scale down their columns. None if there are none.

    Such duals belong to a chain of rows that multiplies a zero again and again. The matrix alone looks
    harmless, but the inverse of the optimal basis grows as the duals do.
    """
    largest = HUGE_DUAL * largest_magnitude(lp.c * cols)
    if not (largest and largest_magnitude(y / rows) > largest):
        return None
    excess = np.abs(y) / rows / largest
    rows = rows * np.maximum(excess, 1.0)
    return rows, cols / np.maximum(cols * lp.A.T.largest_products(rows * (excess > 1)), 1.0)
