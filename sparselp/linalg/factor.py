"""What every factorization back end offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from time import perf_counter

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.assembly import Assembler
from sparselp.linalg.cholmod.layout import Layout
from sparselp.support.arrays import Floats

Triangle = Assembler | Layout
"""A lower triangle by columns, whose values change in place."""


class BlasUse(Enum):
    NONE = auto()
    FACTOR = auto()
    """Only the BLAS that the factorization is linked to."""
    ANY = auto()


class Factor(ABC):
    """The factor of an `Assembler`'s matrix, whose pattern is analysed once, on construction."""

    flops: float
    entries: float
    supernodal = False
    analysis_seconds = factorize_seconds = solve_seconds = 0.0
    _solve: Callable[[Floats], Floats]

    def factorize(self) -> bool:
        """Factorize the assembler's present values in place. False if that breaks down."""
        began = perf_counter()
        succeeded = self._factorize()
        self.factorize_seconds += perf_counter() - began
        return succeeded

    def solve(self, rhs: Floats) -> Floats:
        began = perf_counter()
        solution = self._solve(rhs)
        self.solve_seconds += perf_counter() - began
        return solution

    def blas_use(self) -> BlasUse:
        return BlasUse.FACTOR if self.supernodal else BlasUse.NONE

    def dissect(self) -> None:  # noqa: B027  (not every back end can)
        """Order by nested dissection instead, if that gives a cheaper factor."""

    @abstractmethod
    def _factorize(self) -> bool: ...


class Unaffordable(Factor):
    entries = flops = 1e30

    def _factorize(self) -> bool:
        return False


def has_inertia(pivots: Floats, negative: int) -> bool:
    """An LDL' goes on through pivots that rounding gave the wrong sign, so count them."""
    return (np.count_nonzero(pivots > 0), np.count_nonzero(pivots < 0)) == (len(pivots) - negative, negative)


def as_scipy(lower: Triangle) -> sp.csc_matrix:
    """A view, so that each `fill` shows through."""
    matrix = sp.csc_matrix((lower.data, lower.indices, lower.indptr), shape=(lower.size, lower.size))
    matrix.data, matrix.has_canonical_format = lower.data, True
    return matrix
