"""Two ways to factorize the reduced Newton matrix, and so to apply its inverse.

The reduced matrix is what remains of the Newton equations (see `system.py`) once the unknowns dx of the
sparse columns are eliminated. Let V be the dense columns of A, and let S = A diag(theta) A' + diag(delta)
over the other columns. The reduced matrix is

    [ S    V         ]
    [ V'  -1 / theta ].

V is called the border. A single dense column would make S dense, but in the border it adds only one row.
`Plain` has no border, so it is a Cholesky factorization of the normal equations. `Bordered` factorizes the
whole matrix as LDL'. That needs no pivoting, because the matrix is quasi-definite: one diagonal block is
positive definite, and the other is negative definite.

Before it is factorized, the matrix is multiplied on both sides by diag(unit), which gives S a unit diagonal.
Each diagonal entry is then moved away from zero by `shift`, as a regularization. A large matrix is condensed
(see `condensation.pyx`), and the back end factorizes what is left.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from sparselp.linalg.assembly import Assembler
from sparselp.linalg.backend import analyse
from sparselp.linalg.condensation import Condensation, removable_rows
from sparselp.linalg.factor import Triangle, Unaffordable
from sparselp.linalg.matrix import Matrix
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.support.polling import check_time

# An `Apply` multiplies a vector by the inverse of the scaled and shifted matrix.
Apply = Callable[[Floats], Floats]

# A matrix is condensed only while it has this many rows. A smaller one is quick to factorize as it is.
LEAST_CONDENSED_ROWS = 10000
# A condensation must remove this fraction of the rows, to repay its copy of the others.
LEAST_REMOVED_FRACTION = 0.12
# The first condensation may leave this fraction of the entries. One that leaves more has found no rows that
# merely hang on the others, and would cost more memory than it saves time.
MOST_ENTRIES_LEFT = 0.9


class _Factorized:
    """An assembled matrix and its factor. `lower` is the part that is left for the back end to factorize."""

    def __init__(self, assembled: Assembler, border: int, dissection: Ints | None) -> None:
        self.assembled, self._condensations = assembled, list[Condensation]()
        self.lower: Triangle = assembled
        while self.lower.size >= LEAST_CONDENSED_ROWS:
            check_time()
            is_removed = removable_rows(self.lower, border)
            if is_removed.mean() < LEAST_REMOVED_FRACTION:
                break
            condensed = Condensation(self.lower, is_removed)
            if self.lower is assembled and len(condensed.data) > MOST_ENTRIES_LEFT * len(assembled.data):
                break
            self.lower = condensed
            self._condensations.append(condensed)
        self.condensed_entries = sum(one.entries for one in self._condensations)
        self.factor = analyse(self.lower, border, dissection)

    def _factorize(self) -> Apply | None:
        if not (all(one.fill() for one in self._condensations) and self.factor.factorize()):
            return None
        apply: Apply = self.factor.solve
        for one in reversed(self._condensations):
            apply = partial(one.solve, apply)
        return apply


class Plain(_Factorized):
    """The normal equations over all the columns of A, with no border."""

    name = "whole"
    dense: Ints = np.empty(0, np.int32)

    def __init__(self, A: Matrix, dissection: Ints | None = None) -> None:
        super().__init__(Assembler(A), 0, dissection)

    def factorize(self, theta: Floats, delta: Floats, unit: Floats, shift: float) -> Apply | None:
        """Factorize, and return the function that applies the inverse, or None after a breakdown."""
        self.assembled.fill(theta, delta, unit, shift)
        return self._factorize()


class Bordered(_Factorized):
    """The normal equations over the sparse columns of A, bordered by the columns marked in `dense`."""

    name = "bordered by the dense lines"

    def __init__(self, A: Matrix, dense: Mask, dissection: Ints | None = None) -> None:
        self.dense, self._sparse, self._m = np.flatnonzero(dense).astype(np.int32), ~dense, A.m
        super().__init__(Assembler(A.columns(~dense), A.columns(dense)), len(self.dense), dissection)

    def factorize(self, theta: Floats, delta: Floats, unit: Floats, shift: float) -> Apply | None:
        self.assembled.fill(theta[self._sparse], delta, unit, shift)
        self.assembled.data[-len(self.dense) :] = -_corner(theta[self.dense], unit[self._m :], shift)
        return self._factorize()


class Absent:
    """A placeholder for a system whose factor does not fit in memory.

    Its predicted cost is so high that conjugate gradients are always preferred. Factorizing it raises
    MemoryError.
    """

    name = "absent"
    dense, condensed_entries = Plain.dense, 0

    def __init__(self, reason: str, needed_bytes: float = 0.0) -> None:
        self.needed_bytes = needed_bytes
        self.reason, self.lower = (
            reason,
            Assembler(Matrix(0, 0, (np.zeros(1, np.int32), self.dense, np.empty(0)))),
        )
        self.factor = Unaffordable()

    def factorize(self, theta: Floats, delta: Floats, unit: Floats, shift: float) -> Apply | None:
        raise MemoryError(self.reason)


def _corner(theta: Floats, unit: Floats, shift: float) -> Floats:
    """The magnitudes of the border's diagonal entries: 1 / theta, scaled and shifted."""
    return unit * unit / np.maximum(theta, 1e-100) + shift


Inverse = Plain | Bordered | Absent
