"""Sparse Cholesky behind one interface: CHOLMOD where it is installed, SciPy's SuperLU otherwise."""

import functools
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from time import perf_counter
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.errors import BackendWarning
from sparselp.linalg.assembly import Assembler
from sparselp.linalg.counts import column_counts
from sparselp.linalg.layout import Layout
from sparselp.linalg.supernodes import group_columns
from sparselp.support.arrays import Floats, Ints

SUPERNODAL_SWITCH = 40  # CHOLMOD's own rule: flops per entry of the factor
LEAST_FLOPS_PER_ROW = (
    1500  # or its BLAS calls for the many small supernodes cost more than the large ones save
)
MOST_ENTRIES, TOO_LARGE = 1.8e9, "the factor has more than 2**31 entries, which is 16 GiB"
FLOPS_PER_ENTRY = 500  # that take as long as an entry does in an iteration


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


class Ordering(NamedTuple):
    simplicial: Any
    """The symbolic factor that came with the order."""
    order: Ints
    counts: Floats
    parents: Ints

    def size(self) -> tuple[float, float]:
        """The entries and the flops."""
        return float(self.counts.sum()), float((self.counts * self.counts).sum())


class Cholmod(Factor):
    def __init__(self, cholmod: ModuleType, lower: Assembler, negative_pivots: int) -> None:
        self._cholmod, self._lower, self._negative_pivots = cholmod, lower, negative_pivots
        self._matrix = _as_scipy(lower)
        self._layout: Layout | None = None
        self._take(self._order("amd"))

    def dissect(self) -> None:
        with suppress(self._cholmod.CholmodNotInstalledError, MemoryError):
            entries, flops = (ordering := self._order("metis")).size()
            if flops + FLOPS_PER_ENTRY * entries < self.flops + FLOPS_PER_ENTRY * self.entries:
                self._take(ordering)

    def _order(self, method: str) -> Ordering:
        factor = self._analyse("simplicial", method)
        order = np.array(factor.P(), np.int32)
        found = Ordering(factor, order, *column_counts(self._lower.indptr, self._lower.indices, order))
        if found.size()[0] > MOST_ENTRIES:
            raise MemoryError(TOO_LARGE)
        return found

    def _take(self, ordering: Ordering) -> None:
        self._ordering, self._factor, (self.entries, self.flops) = (
            ordering,
            ordering.simplicial,
            ordering.size(),
        )
        least_flops = max(SUPERNODAL_SWITCH * self.entries, LEAST_FLOPS_PER_ROW * self._lower.size)
        # Only the simplicial LDL' takes the negative pivots of a quasi-definite matrix.
        self.supernodal = not self._negative_pivots and self.flops >= least_flops
        self._solve = self._factor.solve_A

    def _analyse(self, mode: str, ordering: str) -> Any:
        began = perf_counter()
        try:
            return self._cholmod.analyze(self._matrix, mode=mode, ordering_method=ordering)
        except (self._cholmod.CholmodTooLargeError, self._cholmod.CholmodOutOfMemoryError):
            raise MemoryError(TOO_LARGE) from None
        finally:
            self.analysis_seconds += perf_counter() - began

    def _lay_out(self) -> Layout:
        """Put off until the first factorization, which a candidate that loses never reaches."""
        (_, order, counts, parents), pattern = self._ordering, (self._lower.indptr, self._lower.indices)
        layout = Layout(*pattern, *group_columns(*pattern, order, parents, counts))
        self._matrix = _as_scipy(layout)
        self._factor = factor = self._analyse("supernodal", "natural")
        self._solve = lambda rhs: factor.solve_A(rhs[layout.order])[layout.rank]
        return layout

    def _factorize(self) -> bool:
        if self.supernodal:
            self._layout = self._layout or self._lay_out()
            self._layout.fill(self._lower.data)
        try:
            self._factor.cholesky_inplace(self._matrix)
        except self._cholmod.CholmodNotPositiveDefiniteError:
            return False
        except (self._cholmod.CholmodTooLargeError, self._cholmod.CholmodOutOfMemoryError):
            raise MemoryError(f"no room for a factor of {self.entries:.3g} entries") from None
        return self.supernodal or _has_inertia(self._factor.D(), self._negative_pivots)


class SuperLU(Factor):
    """SciPy offers no separate analysis, so the size is the matrix's own: a lower bound."""

    def __init__(self, lower: Assembler, negative_pivots: int) -> None:
        self._lower, self._negative_pivots = _as_scipy(lower), negative_pivots
        counts = np.diff(lower.indptr).astype(float)
        self.entries, self.flops = float(counts.sum()), float((counts * counts).sum())

    def blas_use(self) -> BlasUse:
        return BlasUse.FACTOR

    def _factorize(self) -> bool:
        from scipy.sparse.linalg import splu

        full = (self._lower + sp.tril(self._lower, -1).T).tocsc()
        try:
            lu = splu(full, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        except RuntimeError:
            return False
        self._solve = lu.solve
        return _has_inertia(lu.U.diagonal(), self._negative_pivots)


class Unaffordable(Factor):
    entries = flops = 1e30

    def _factorize(self) -> bool:
        return False


def _has_inertia(pivots: Floats, negative: int) -> bool:
    """An LDL' goes on through pivots that rounding gave the wrong sign, so count them."""
    return (np.count_nonzero(pivots > 0), np.count_nonzero(pivots < 0)) == (len(pivots) - negative, negative)


def _as_scipy(lower: Assembler | Layout) -> sp.csc_matrix:
    """A view, so that each `fill` shows through."""
    matrix = sp.csc_matrix((lower.data, lower.indices, lower.indptr), shape=(lower.size, lower.size))
    matrix.data, matrix.has_canonical_format = lower.data, True
    return matrix


@functools.cache
def load_cholmod() -> ModuleType | None:
    try:
        from sksparse import cholmod
    except ImportError:
        return None
    return cholmod if hasattr(cholmod, "analyze") else None  # scikit-sparse 0.5 has another interface


def backend_name() -> str:
    return "CHOLMOD" if load_cholmod() else "SuperLU"


def install_command() -> str:
    pip = f'{sys.executable} -m pip install "scikit-sparse>=0.4.16,<0.5"'
    if sys.platform == "darwin":
        prefix = "$(brew --prefix suite-sparse)"
        paths = f"SUITESPARSE_INCLUDE_DIR={prefix}/include/suitesparse SUITESPARSE_LIBRARY_DIR={prefix}/lib"
        return f"brew install suite-sparse && {paths} {pip}"
    return f"sudo apt-get install libsuitesparse-dev libopenblas-dev && {pip}"


@functools.cache
def warn_if_slow() -> None:
    """Warns at most once in a process."""
    if load_cholmod():
        return
    message = f"CHOLMOD is not installed, so sparselp uses the slower SuperLU. To get it: {install_command()}"
    warnings.warn(message, BackendWarning, stacklevel=2)


def analyse(lower: Assembler, negative_pivots: int = 0) -> Factor:
    if cholmod := load_cholmod():
        return Cholmod(cholmod, lower, negative_pivots)
    warn_if_slow()
    return SuperLU(lower, negative_pivots)
