"""The user's LP in the simplex method's form: M v = 0 with M = [A, -I], and bounds on v.

The vector v holds the columns' values and then the rows' activities, which are the slacks. The scale factors
are powers of two, so scaling adds no rounding error.
"""

import math

import numpy as np

from sparselp.linalg.matrix import Matrix
from sparselp.linalg.meter import Meter
from sparselp.linalg.norms import largest_magnitude
from sparselp.model.far import FAR_BOUND
from sparselp.model.lp import LP
from sparselp.model.scaling import scale_factors
from sparselp.support.arrays import Floats
from sparselp.vertex.tableau import Tableau

# A row is rescaled if its scaled dual exceeds this many times the largest scaled cost, since such a dual is a
# sign of an ill-conditioned basis.
HUGE_DUAL_RATIO = 1e4
# One rescaling along a ray raises the entries that were too small to pivot on by this factor.
RAY_MAGNIFICATION = 1e8
# Masking a positive double with these bits rounds it down to a power of two.
EXPONENT_BITS = np.uint64(0x7FF << 52)


class VertexForm:
    """The scaled matrix M, and the factors that convert between its units and the user's.

    `rows` and `cols` multiply the rows and columns of A. A variable's scaled value is the user's value times
    its entry of `units`, and its scaled multiplier is the user's divided by that entry. The duals `y` are an
    estimate, which serves only to find the rows whose duals are huge.
    """

    def __init__(self, lp: LP, y: Floats) -> None:
        plain = scale_factors(lp, roughly=True)
        adjusted = _factors_for_huge_duals(lp, y, *plain)
        self._huge_duals = np.abs(y) if adjusted else None
        self._set_factors(lp, *(adjusted or plain))

    def without_false_duals(self, lp: LP, y: Floats) -> "VertexForm | None":
        """The form without the rescaling of rows whose duals y have not turned out huge, if there are any.

        Such a row's columns are scaled down so far that their violations would pass for rounding.
        """
        if self._huge_duals is None:
            return None
        form = VertexForm(lp, np.minimum(self._huge_duals, np.abs(y)))
        return form if (self.rows > HUGE_DUAL_RATIO * form.rows).any() else None

    def magnify_columns(self, lp: LP, direction: Floats) -> None:
        """Scale up the columns that move along a scaled direction, and scale down their rows."""
        cols, rows = _magnified(lp.A, self.cols, self.rows, direction)
        self._set_factors(lp, rows, cols)

    def magnify_rows(self, lp: LP, farkas: Floats) -> None:
        """Scale up the rows that a scaled Farkas vector combines, and scale down their columns."""
        self._set_factors(lp, *_magnified(lp.A.T, self.rows, self.cols, farkas))

    def _set_factors(self, lp: LP, rows: Floats, cols: Floats) -> None:
        self.rows, self.cols = _nearest_power_of_two(rows), _nearest_power_of_two(cols)
        self.units = np.concatenate((1 / self.cols, self.rows))
        self.far = FAR_BOUND * self.units
        """For each variable, the scaled magnitude from which a bound is far, and stands for no limit."""
        self.M = lp.A.with_slacks(self.rows, self.cols)

    def vectors(self, lp: LP) -> tuple[Floats, Floats, Floats]:
        """The scaled lower bounds, upper bounds and costs."""
        lower, upper = lp.bounds()
        return lower * self.units, upper * self.units, np.concatenate((lp.c * self.cols, np.zeros(lp.A.m)))

    def tableau(self, lp: LP, meter: Meter) -> Tableau:
        return Tableau(self.M, *self.vectors(lp), meter)


def _magnified(A: Matrix, cols: Floats, rows: Floats, ray: Floats) -> tuple[Floats, Floats]:
    """New factors for A's columns and rows, which magnify each column in proportion to its entry of the ray.

    Each row is scaled down so that its largest entry keeps its size.
    """
    larger = cols * np.fmax(RAY_MAGNIFICATION * np.abs(ray) / np.abs(ray).max(), 1.0)
    return larger, rows / np.fmax(A.largest_products(larger) / A.largest_products(cols), 1.0)


def _nearest_power_of_two(factors: Floats) -> Floats:
    return ((factors * math.sqrt(2)).view(np.uint64) & EXPONENT_BITS).view(np.float64)


def _factors_for_huge_duals(lp: LP, y: Floats, rows: Floats, cols: Floats) -> tuple[Floats, Floats] | None:
    """New row and column factors that bring huge duals nearer to the costs, or None if no dual is huge.

    The rows with huge duals are scaled up, and their columns down. Such duals belong to a chain of rows that
    multiplies a zero again and again. The matrix alone looks well scaled, but the inverse of the optimal
    basis grows as the duals do.
    """
    largest = HUGE_DUAL_RATIO * largest_magnitude(lp.c * cols)
    if not (largest and largest_magnitude(y / rows) > largest):
        return None
    excess = np.abs(y) / rows / largest
    rows = rows * np.maximum(excess, 1.0)
    return rows, cols / np.maximum(cols * lp.A.T.largest_products(rows * (excess > 1)), 1.0)
