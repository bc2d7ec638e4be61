"""The interface that every back end implements to factorize a sparse symmetric matrix as LL' or LDL'."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from enum import Enum, auto
from time import perf_counter
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from sparselp.support.arrays import Floats, Ints
from sparselp.support.polling import check_time


class Triangle(Protocol):
    """The lower triangle of a symmetric matrix, stored by columns. Its values change in place."""

    @property
    def indptr(self) -> Ints: ...
    @property
    def indices(self) -> Ints: ...
    @property
    def data(self) -> Floats: ...
    @property
    def size(self) -> int: ...


class BlasUse(Enum):
    """Which of the loaded BLAS libraries a computation may call, and so whose threads must be limited."""

    NONE = auto()
    FACTOR = auto()
    """The computation calls only the BLAS that the factorization is linked to."""
    ANY = auto()


class Cores:
    """How a factorization that runs on several threads may use the BLAS."""

    may_share_blas = False
    """Whether several threads may call the BLAS at once."""
    serial_blas: Callable[[], AbstractContextManager[object]] = nullcontext
    """Makes a context in which the BLAS starts no threads of its own."""


class Factor(ABC):
    """The factor of an `Assembler`'s matrix, whose pattern is analysed once, on construction.

    The analysis predicts `flops`, the arithmetic of one factorization, and `entries`, the size of the factor.
    """

    flops: float
    entries: float
    supernodal = False
    dissection: Ints | None = None
    """The order of the rows, if nested dissection has found it. That is worth saving, as AMD's is not."""
    analysis_seconds = factorize_seconds = solve_seconds = 0.0
    _solve: Callable[[Floats], Floats]

    def __init__(self) -> None:
        self.cores = Cores()
        # The first factorization includes the allocation, so only later ones show how long the next will
        # take.
        self._least_seconds, self._count = math.inf, 0

    def factorize(self) -> bool:
        """Factorize the assembler's present values in place. Returns False if that breaks down."""
        check_time(self._least_seconds if self._count > 1 else 0.0)
        began = perf_counter()
        succeeded = self._factorize()
        self.factorize_seconds += (seconds := perf_counter() - began)
        self._least_seconds, self._count = min(self._least_seconds, seconds), self._count + 1
        return succeeded

    def solve(self, rhs: Floats) -> Floats:
        began = perf_counter()
        solution = self._solve(rhs)
        self.solve_seconds += perf_counter() - began
        return solution

    def blas_use(self) -> BlasUse:
        return BlasUse.FACTOR if self.supernodal else BlasUse.NONE

    def blas_flops(self) -> float:
        """The flops that can run in parallel only on the BLAS's own threads."""
        return 0.0

    def has_dense_rows(self) -> bool:
        """Whether the matrix has rows that are far longer than the others.

        Such rows link the periods of a long multi-period model. AMD turns the elimination tree of such a
        model into a chain, so nested dissection is worth trying.
        """
        return False

    def is_serial(self) -> bool:
        """Whether most of the factorization is a single task, which threads cannot share."""
        return True

    def dissect(self) -> None:  # noqa: B027
        """Reorder by nested dissection, if the back end can and if that gives a cheaper factor."""

    def check_size(self) -> None:  # noqa: B027
        """Raise MemoryError if the factor has more entries than the back end's indices can count."""

    def describe_tasks(self) -> str:
        """The log's remark on how the factorization is split between threads, or an empty string."""
        return ""

    @abstractmethod
    def _factorize(self) -> bool: ...


class Unaffordable(Factor):
    """A placeholder for a factor that does not fit in memory. Its predicted cost exceeds any other."""

    entries = flops = 1e30

    def _factorize(self) -> bool:
        return False


def has_inertia(pivots: Floats, negative: int) -> bool:
    """Whether exactly `negative` of the pivots are negative, and all the others are positive.

    An LDL' factorization does not stop at a pivot to which rounding gave the wrong sign, so only this count
    shows the breakdown.
    """
    return (np.count_nonzero(pivots > 0), np.count_nonzero(pivots < 0)) == (len(pivots) - negative, negative)


def as_scipy(lower: Triangle) -> sp.csc_matrix:
    """The triangle as a SciPy matrix that shares its values, and so follows each `Assembler.fill`."""
    matrix = sp.csc_matrix((lower.data, lower.indices, lower.indptr), shape=(lower.size, lower.size))
    matrix.data, matrix.has_canonical_format = lower.data, True
    return matrix
