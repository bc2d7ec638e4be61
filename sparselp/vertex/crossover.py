"""Crossover: from an interior iterate to a verified vertex or ray of the user's own LP.

The iterate is snapped to a complementary pair, and a crash picks a first basis. Pushes then remove the
superbasic variables, which are nonbasic but between their bounds, and the multipliers of the basic ones.
Simplex steps clean up what is left. docs/vertices.md describes the method.
"""

import math
from typing import NamedTuple

import numpy as np

from sparselp.model.lp import LP, Point
from sparselp.result import Basis, BasisStatus
from sparselp.support.arrays import Codes, Floats
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.cleanup import CleanUp
from sparselp.vertex.crash import guess_basis
from sparselp.vertex.pushes import push_duals, push_primals, pushes_due
from sparselp.vertex.snap import snap
from sparselp.vertex.tolerances import Sizes, rough_tolerances, typical_sizes

# The LP is rescaled along a ray that failed verification at most this many times. By then the scale factors
# span nearly the whole range of doubles.
MOST_RESCALINGS = 30
# The pushes' ratio tests use this many times the clean-up's first tolerances. A higher value gives larger
# pivots, but leaves more violations to clean up.
PUSH_TOLERANCE_RATIO = 10


def estimate_superbasics(lp: LP, point: Point) -> int:
    """Estimate the number of superbasic variables: those between their bounds, less the size of a basis."""
    (lower, upper), values = lp.bounds(), np.concatenate((point.x, lp.A @ point.x))
    gaps = np.minimum(values - lower, upper - values)
    return int(np.count_nonzero(gaps > np.abs(np.concatenate((point.z, point.y))) + 1e-9)) - lp.A.m


class Halfway(NamedTuple):
    """How far a crossover has got. Each vector lists the columns and then the rows, in the user's units.

    The values and multipliers are None once the pushes are done, since the basis then determines them.
    """

    status: Codes
    values: Floats | None = None
    multipliers: Floats | None = None


class Crossover:
    """One crossover from `point`. After `run`, the result is in `cleanup.claim`, and its basis in `kept`.

    If `run` is stopped by an exception, `cleanup.claim` still has whatever was verified by then. With
    `halfway`, it goes on from where an earlier crossover from the same point had got.
    """

    def __init__(self, lp: LP, point: Point, tol: float, halfway: Halfway | None = None) -> None:
        self.lp, self.point, self.kept = lp, point, KeptBasis(lp, point.y)
        self.cleanup = CleanUp(lp, self.kept, tol)
        self._tol, self._earlier = tol, halfway
        self._pushes_due: float = math.inf

    def run(self) -> None:
        self._reach_basis()
        self.cleanup.run()
        for _ in range(MOST_RESCALINGS):
            if self.cleanup.claim or not self._rescale():
                break
            self.cleanup.run()
        self.kept.has_factor = True

    def _reach_basis(self) -> None:
        (x, y, z), t, earlier, self._earlier = self.point, self.kept.tableau, self._earlier, None
        if earlier is None:
            sizes = self._snap(np.concatenate((x, self.lp.A @ x)), np.concatenate((z, y)))
            guess_basis(t)
        elif earlier.values is not None and earlier.multipliers is not None:
            sizes = self._snap(earlier.values, earlier.multipliers)
            t.arrays.status[earlier.status == BasisStatus.BASIC] = BasisStatus.BASIC
            t.refactor()
        else:
            self.kept.load(self.lp, Basis(earlier.status[: len(x)], earlier.status[len(x) :]))
            self.kept.has_factor, self._pushes_due = False, 0
            return
        self._push(sizes)
        t.recompute()

    def halfway(self) -> Halfway | None:
        """The state, or None if there is no basis yet. A step may be under way, so it is only a hint."""
        a, units = self.kept.tableau.arrays, self.kept.form.units
        if self._pushes_due == math.inf:
            return None
        if not self._pushes_due:
            return Halfway(a.status)
        # The pushes update the distances from the bounds, and not the values.
        values = np.where(a.below <= a.above, a.lower + a.below, a.upper - a.above)
        return Halfway(a.status, np.where(np.isfinite(values), values, a.value) / units, a.z * units)

    def _rescale(self) -> bool:
        """Rescale the LP along a ray that failed verification, and return whether there was one.

        Such a ray is stopped by an entry that is too small to pivot on in the present units, like 1e-50. The
        new units magnify that entry, and the basis stays the same.
        """
        cleanup = self.cleanup
        if cleanup.failed_farkas is not None:
            self.kept.form.magnify_rows(self.lp, cleanup.failed_farkas)
        elif cleanup.failed_direction is not None:
            self.kept.form.magnify_columns(self.lp, cleanup.failed_direction)
        else:
            return False
        self.kept.rescale(self.lp, self.kept.form, is_graded=True)
        self.cleanup = CleanUp(self.lp, self.kept, self._tol)
        self.cleanup.marginal_infeasibility = cleanup.marginal_infeasibility
        return True

    def progress(self) -> str:
        t = self.kept.tableau
        if self._pushes_due == math.inf:
            return "choosing a first basis"
        if self._pushes_due:
            return f"{t.pushes} of at most {self._pushes_due} pushes"
        return self.cleanup.progress()

    def _snap(self, values: Floats, multipliers: Floats) -> Sizes:
        """Load a point into the tableau as a complementary pair, and return its typical sizes."""
        t, units = self.kept.tableau, self.kept.form.units
        values *= units
        multipliers /= units
        sizes = typical_sizes(
            t, np.clip(values, t.arrays.lower, t.arrays.upper, out=values), self.kept.form.far
        )
        snap(t, values, multipliers, self.kept.form.far, sizes)
        return sizes

    def _push(self, sizes: Sizes) -> None:
        t, a = self.kept.tableau, self.kept.tableau.arrays
        a.primal_tol[:], a.dual_tol[:] = (
            PUSH_TOLERANCE_RATIO * tolerance for tolerance in rough_tolerances(sizes)
        )
        dual_superbasics, superbasics = pushes_due(t)
        self._pushes_due = len(dual_superbasics) + len(superbasics)
        push_duals(t, dual_superbasics)
        push_primals(t, superbasics, self.kept.form.far)
        self._pushes_due = 0
