"""Three ways to invert W = A diag(theta) A' + diag(delta), scaled to a unit diagonal.

With the dense columns V apart, W = S + VV'. `Plain` factorizes W whole, `Bordered` the quasi-definite
[[S, V], [V', -I]], and `LowRank` factorizes S and corrects for V by the Woodbury identity.
"""

from collections.abc import Callable

import numpy as np

from sparselp.arrays import Floats, Mask
from sparselp.linalg.assembly import Assembler
from sparselp.linalg.backend import analyse
from sparselp.linalg.matrix import Matrix

# Without its dense columns S may be singular, and rounding then grows as 1 / shift.
LEAST_SHIFT_WITHOUT_DENSE = 1e-12


class Plain:
    name = "whole"
    least_shift = 1e-15
    extra_flops = extra_entries = 0.0

    def __init__(self, A: Matrix) -> None:
        self.lower = Assembler(A)
        self.factor = analyse(self.lower)

    def factorize(self, theta: Floats, delta: Floats, unit: Floats, shift: float) -> Callable | None:
        """The function that applies the inverse, or None if the factorization broke down."""
        self.lower.fill(theta, delta, unit, shift)
        return self.factor.solve if self.factor.factorize() else None


class Bordered:
    name = "bordered by the dense lines"
    least_shift = LEAST_SHIFT_WITHOUT_DENSE
    extra_flops = extra_entries = 0.0

    def __init__(self, A: Matrix, dense: Mask) -> None:
        self._dense, self._sparse, self._m = dense, ~dense, A.m
        self.lower = Assembler(A.columns(~dense), A.columns(dense))
        self.factor = analyse(self.lower, definite=False)
        self._padded = np.zeros(self.lower.size)

    def factorize(self, theta: Floats, delta: Floats, unit: Floats, shift: float) -> Callable | None:
        self.lower.fill(theta[self._sparse], delta, unit, shift, np.sqrt(theta[self._dense]))
        return self._apply if self.factor.factorize() else None

    def _apply(self, r: Floats) -> Floats:
        self._padded[: self._m] = r
        return self.factor.solve(self._padded)[: self._m]


class LowRank:
    name = "with the dense lines as a low-rank update"
    least_shift = LEAST_SHIFT_WITHOUT_DENSE

    def __init__(self, A: Matrix, dense: Mask) -> None:
        self._dense, self._sparse = dense, ~dense
        self.lower = Assembler(A.columns(~dense))
        self.factor = analyse(self.lower)
        self._columns = A.columns(dense)
        rank = self._columns.n
        self.extra_flops = rank * (4 * self.factor.entries + 2 * A.m * rank)
        self.extra_entries = 1.0 * rank * A.m

    def factorize(self, theta: Floats, delta: Floats, unit: Floats, shift: float) -> Callable | None:
        from scipy.linalg.lapack import dgetrf, dgetrs

        self.lower.fill(theta[self._sparse], delta, unit, shift)
        if not self.factor.factorize():
            return None
        V = self._columns.scaled(unit, np.sqrt(theta[self._dense]))
        sparse_V = V.to_scipy()
        solved = self.factor.solve(sparse_V.toarray(order="F"))
        lu, pivots, failed = dgetrf(np.eye(V.n) + sparse_V.T @ solved)

        def apply(r: Floats) -> Floats:
            first = self.factor.solve(r)
            return first - solved @ dgetrs(lu, pivots, V.T @ first)[0]

        return None if failed else apply


Inverse = Plain | Bordered | LowRank
