"""Detect a marginal answer: an interior point that meets the tolerances but may be far from the optimum.

Small residuals make a point the optimum of a nearby LP, and a nearby LP can have a distant optimum. A row
that is violated by 1e-9 lets a variable with a big M of 1e10 move by 10. A dual equation that is off by 1e-9
hides 1 of the objective if a nearly dependent column should be 1e9. No test of the point alone can rule that
out, so a point whose residuals are large enough to allow it is checked against a vertex.

Lower values of this module's constants would have more answers checked. That costs time, but changes no
answer that is right.
"""

import numpy as np

from sparselp.linalg.norms import worst
from sparselp.support.arrays import Floats
from sparselp.verify.noise import magnifications
from sparselp.verify.optimality import ABSOLUTE_CAP_RATIO, Residuals

# The residuals' effect on the objective is harmless up to this many times `tol`, relative to 1 + |objective|.
HARMLESS_EFFECT = 10
# An answer is marginal if a row's violation, relative to 1 + |A||x|, exceeds this fraction of `tol`.
MARGINAL_ROW_FRACTION = 1e-3
# An answer is marginal if a dual residual, relative to 1 + |c| + |A|'|y|, exceeds this fraction of `tol`.
MARGINAL_COLUMN_FRACTION = 1e-4


def has_large_residuals(residuals: Residuals, tol: float) -> bool:
    """Whether the residuals are large enough for nearly dependent lines to magnify them."""
    costs, columns = np.abs(residuals.lp.c), _unchecked_dual_residuals(residuals, tol)
    return (
        worst(residuals.rows / (1 + residuals.row_terms)) > MARGINAL_ROW_FRACTION * tol
        or worst(columns / (1 + costs + residuals.column_terms)) > MARGINAL_COLUMN_FRACTION * tol
    )


def is_magnified(residuals: Residuals, tol: float) -> bool:
    """Whether the point's own multipliers, or a big M in the matrix, make its residuals matter."""
    lp, (x, y, _), harmless = residuals.lp, residuals.point, HARMLESS_EFFECT * tol * residuals.objective_size
    rows, columns = residuals.rows, _unchecked_dual_residuals(residuals, tol)
    return bool(
        # If the residuals' effects on the objective are large, the gap is small only because they cancel.
        float((np.abs(y) * rows).sum() + np.abs(residuals.columns * x).sum()) > harmless
        or worst(rows * magnifications(lp.A)) > ABSOLUTE_CAP_RATIO * tol
        or (columns.any() and worst(columns * magnifications(lp.A.T)) > harmless)
    )


def _unchecked_dual_residuals(residuals: Residuals, tol: float) -> Floats:
    """The dual residuals' sizes, with zero where a column cannot move far enough for one to matter."""
    lp, x, columns = residuals.lp, residuals.point.x, np.abs(residuals.columns)
    distance = np.where(residuals.columns > 0, x - lp.col_lower, lp.col_upper - x)
    columns[columns * distance <= 0.1 * HARMLESS_EFFECT * tol * residuals.objective_size] = 0.0
    return columns
