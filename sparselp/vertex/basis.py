"""A basis with its scaled form and its LU, which outlives the crossover that made it."""

import numpy as np

from sparselp.linalg.meter import Meter
from sparselp.model.far import without_far_bounds
from sparselp.model.lp import LP
from sparselp.result import Basis, BasisStatus
from sparselp.support.arrays import Codes, Floats
from sparselp.vertex.form import VertexForm


class KeptBasis:
    """Serves the crossover, re-solves and ranging, for all LPs with one matrix.

    `y` is an estimate of the duals, for the scaling. `has_factor` says whether the LU can be trusted. It is
    false while pivots are under way, since an exception could stop a change of basis halfway.
    """

    def __init__(self, lp: LP, y: Floats | None) -> None:
        self.form = VertexForm(lp, np.zeros(lp.A.m) if y is None else y)
        self.tableau = self.form.tableau(lp, Meter())
        self.has_factor = False

    def load(self, lp: LP, basis: Basis) -> None:
        """Take this LP's costs and bounds, and compute the basis's values and multipliers.

        The basis is factorized only if it differs from the one that is kept.
        """
        t, a = self.tableau, self.tableau.arrays
        a.lower[:], a.upper[:], a.cost[:] = self.form.vectors(lp)
        a.status[:] = _valid_statuses(np.concatenate((basis.columns, basis.rows)), *lp.bounds())
        t.reset()
        is_current, self.has_factor = self._holds(a.status), False
        if not is_current:
            # With these distances, a column that the LU rejects as dependent goes to its bound nearer zero.
            a.below[:], a.above[:] = np.abs(a.lower), np.abs(a.upper)
            t.refactor()
        t.recompute()
        self.has_factor = True

    def suits(self, lp: LP, basis: Basis, y: Floats) -> bool:
        """Whether this is the factor of that basis, in units that suit its duals y."""
        return self._holds(np.concatenate((basis.columns, basis.rows))) and not self.form.without_false_duals(
            lp, y
        )

    def _holds(self, status: Codes) -> bool:
        return self.has_factor and np.array_equal(self.tableau.lu.basic(), status == BasisStatus.BASIC)

    def rescale(self, lp: LP, form: VertexForm, is_graded: bool) -> None:
        """Rebuild the tableau at the same basis, in the units of `form`."""
        old, t = self.tableau, form.tableau(lp, self.tableau.meter)
        self.form, self.tableau = form, t
        t.arrays.status[:], t.pushes, t.pivots = old.arrays.status, old.pushes, old.pivots
        t.is_graded = is_graded
        t.refactor()
        t.recompute()

    def x(self) -> Floats:
        """The columns' present values, in the user's units."""
        return (self.tableau.arrays.value / self.form.units)[: len(self.form.cols)]


def _valid_statuses(status: Codes, lower: Floats, upper: Floats) -> Codes:
    """The statuses of an earlier basis, adapted to bounds that may have changed.

    A nonbasic variable whose bound is now infinite, or whose status is ZERO, goes to a bound that is neither
    infinite nor far. If it has no such bound, its status is ZERO.
    """
    near_lower, near_upper = (np.isfinite(bound) for bound in without_far_bounds(lower, upper))
    other = np.where(near_lower, BasisStatus.LOWER, np.where(near_upper, BasisStatus.UPPER, BasisStatus.ZERO))
    needs_bound = np.where(status == BasisStatus.LOWER, np.isinf(lower), np.isinf(upper))
    needs_bound = (needs_bound | (status == BasisStatus.ZERO)) & (status != BasisStatus.BASIC)
    return np.where(needs_bound, other, status).astype(np.int8)
