"""A basis with its scaled form and its LU, which outlives the crossover that made it."""

import numpy as np

from sparselp.linalg.meter import Meter
from sparselp.model.lp import LP
from sparselp.result import Basis, BasisStatus
from sparselp.support.arrays import Floats
from sparselp.vertex.form import VertexForm
from sparselp.vertex.loading import load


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
        had_factor, self.has_factor = self.has_factor, False
        status = np.concatenate((basis.columns, basis.rows)).astype(np.int8, copy=False)
        load(self.tableau, lp, self.form, status, had_factor)
        self.has_factor = True

    def suits(self, lp: LP, basis: Basis, y: Floats) -> bool:
        """Whether this is the factor of that basis, in units that suit its duals y."""
        is_basic = np.concatenate((basis.columns, basis.rows)) == BasisStatus.BASIC.value
        has_same_factor = self.has_factor and np.array_equal(self.tableau.lu.basic(), is_basic)
        return has_same_factor and not self.form.without_false_duals(lp, y)

    def is_at(self, basis: Basis) -> bool:
        """Whether the tableau is at this vertex. It need not be at the last one that was verified."""
        a = self.tableau.arrays
        differs = np.concatenate((basis.columns, basis.rows)) != a.status
        return self.has_factor and not (differs & (a.lower != a.upper)).any()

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
