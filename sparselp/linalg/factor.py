"""What every factorization back end offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from enum import Enum, auto
from time import perf_counter
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from sparselp.support.arrays import Floats, Ints


class Triangle(Protocol):
    """A lower triangle by columns, whose values change in place."""

    @property
    def indptr(self) -> Ints: ...
    @property
    def indices(self) -> Ints: ...
    @property
    def data(self) -> Floats: ...
    @property
    def size(self) -> int: ...


class BlasUse(Enum):
    NONE = auto()
    FACTOR = auto()
    """Only the BLAS that the factorization is linked to."""
    ANY = auto()


class Cores:
    """Whether several threads may call the BLAS at once, and how to keep it from starting its own."""

    may_share_blas = False
    serial_blas: Callable[[], AbstractContextManager[object]] = nullcontext


class Factor(ABC):
    """The factor of an `Assembler`'s matrix, whose pattern is analysed once, on construction."""

    flops: float
    entries: float
    supernodal = False
    analysis_seconds = factorize_seconds = solve_seconds = 0.0
    _solve: Callable[[Floats], Floats]

    def __init__(self) -> None:
        self.cores = Cores()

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

    def blas_flops(self) -> float:
        """The flops that only the BLAS's own threads could share."""
        return 0.0

    def has_dense_rows(self) -> bool:
        """Such rows link the stages of a long model, whose tree AMD makes a chain."""
        return False

    def dissect(self) -> None:  # noqa: B027  (not every back end can)
        """Order by nested dissection instead, if that gives a cheaper factor."""

    def check_size(self) -> None:  # noqa: B027
        """Raises MemoryError if the back end's indices cannot count the entries."""

    def describe_tasks(self) -> str:
        return ""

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
