"""The set of optimal points and the set of optimal duals, each as a polyhedron with a known vertex.

By complementary slackness, a feasible point is optimal exactly if it lies on every bound whose multiplier is
nonzero at one optimum. Likewise, feasible duals are optimal exactly if each multiplier is zero whose bound
one optimum does not touch.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.analysis.optimum import Optimum
from sparselp.linalg.matrix import Matrix
from sparselp.model.lp import LP, clip
from sparselp.result import Basis, BasisStatus
from sparselp.support.arrays import Codes, Floats, Mask
from sparselp.vertex.degeneracy import multiplier_rounding, value_rounding


class Face(NamedTuple):
    """The points v = (x, A x) between `lower` and `upper`. `status` is the basis of the vertex `values`.

    A value that is on a bound equals it exactly. v times `units` is well scaled.
    """

    A: Matrix
    lower: Floats
    upper: Floats
    values: Floats
    status: Codes
    units: Floats

    def lp(self) -> LP:
        n = self.A.n
        return LP(np.zeros(n), self.A, self.lower[n:], self.upper[n:], self.lower[:n], self.upper[:n])

    def basis(self) -> Basis:
        return Basis(self.status[: self.A.n], self.status[self.A.n :])

    def is_one_point(self) -> bool:
        """Whether all the nonbasic variables are fixed. If not, degeneracy may still hold them."""
        return bool((self.lower == self.upper)[self.status != BasisStatus.BASIC.value].all())


class Faces:
    """The polyhedra around one optimal vertex. The variables are its columns, and then its rows."""

    def __init__(self, optimum: Optimum) -> None:
        self._lp, t, self._units = optimum.lp, optimum.kept.tableau, optimum.kept.form.units
        a, (lower, upper) = t.arrays, optimum.lp.bounds()
        self._status, rounding = a.status.copy(), value_rounding(t)
        self._at_lower = (a.below <= rounding) | (lower == upper)
        self._at_upper = (a.above <= rounding) | (lower == upper)
        is_lower = self._at_lower & (~self._at_upper | (a.below <= a.above))
        self._values = np.where(is_lower, lower, np.where(self._at_upper, upper, a.value / self._units))
        is_zero = np.abs(a.z) <= multiplier_rounding(t)
        self._z = clip(np.where(is_zero, 0.0, a.z * self._units), *self._multiplier_bounds())

    def _multiplier_bounds(self) -> tuple[Floats, Floats]:
        return np.where(self._at_upper, -np.inf, 0.0), np.where(self._at_lower, np.inf, 0.0)

    def primal(self) -> Face:
        lower, upper = (np.where(self._z != 0, self._values, bounds) for bounds in self._lp.bounds())
        return Face(self._lp.A, lower, upper, self._values, self._status, self._units)

    def near_optimal(self, loss: float) -> Face:
        """The feasible points whose objective is at most `loss` above the optimum, by one more row."""
        lp, (lower, upper) = self._lp, self._lp.bounds()
        A = Matrix.from_scipy(sp.vstack((lp.A.to_scipy(), sp.csr_array(lp.c[None])), "csr"))
        value = lp._replace(offset=0.0).objective(self._values[: lp.A.n])
        return Face(
            A,
            np.append(lower, -np.inf),
            np.append(upper, value + loss),
            np.append(self._values, value),
            np.append(self._status, np.int8(BasisStatus.BASIC)),
            np.append(self._units, 1.0),
        )

    def dual(self) -> Face:
        """Its columns are the row duals y, and its rows are A'y, which is c less the reduced costs.

        A variable is basic in it exactly if its partner is nonbasic in the primal basis.
        """
        (least, most), c, n = self._multiplier_bounds(), self._lp.c, self._lp.A.n
        lower, upper = np.concatenate((least[n:], c - most[:n])), np.concatenate((most[n:], c - least[:n]))
        values = np.concatenate((self._z[n:], c - self._z[:n]))
        side = np.select(
            [values == lower, values == upper], [BasisStatus.LOWER, BasisStatus.UPPER], BasisStatus.ZERO
        )
        is_basic: Mask = np.roll(self._status != BasisStatus.BASIC, -n)
        status = np.where(is_basic, BasisStatus.BASIC, side).astype(np.int8)
        return Face(self._lp.A.T, lower, upper, values, status, 1 / np.roll(self._units, -n))
