"""CHOLMOD from cvxopt's wheel, which needs no compiler and no system package."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from sparselp.linalg.cholmod.binding import Symbolic
from sparselp.linalg.cholmod.counts import column_counts, postorder
from sparselp.linalg.cholmod.library import find_functions, has_supernodal_module
from sparselp.linalg.cholmod.stand_ins import stand_in_addresses
from sparselp.linalg.factor import Triangle, has_inertia
from sparselp.support.arrays import Floats, Ints

# These are the values of cvxopt's "supernodal" option that force each kind of factor.
SIMPLICIAL, SUPERNODAL = 0, 2
# With this value of the "nmethods" option, CHOLMOD takes the given order and tries no other.
GIVEN_ORDER_ONLY = 1
# This code makes cvxopt solve D x = b alone. That reveals the pivots' signs, which cvxopt does not expose.
SOLVE_WITH_D_ONLY = 6

_lock = threading.RLock()


class Cvxopt:
    """The `Binding` for cvxopt."""

    package = "cvxopt"

    def __init__(self) -> None:
        import cvxopt
        import cvxopt.amd
        import cvxopt.cholmod

        self._cvxopt, self.name = cvxopt, f"cvxopt {cvxopt.__version__}"
        self.functions = find_functions(cvxopt.cholmod)
        self.stand_ins: list[int] | None = stand_in_addresses(cvxopt, _options)
        try:
            self.has_supernodes = has_supernodal_module(self.functions or self.stand_ins)
        except ImportError:  # The stand-ins do not know this CHOLMOD's structures.
            self.stand_ins, self.has_supernodes = None, True

    def by_amd(self, lower: Triangle) -> tuple[Symbolic, Ints]:
        matrix = _sparse(self._cvxopt, lower)
        with _options(self._cvxopt.amd, {}):
            order = np.array(self._cvxopt.amd.order(matrix), np.int32).ravel()
        # cvxopt's AMD order is not quite a postorder, which the column counts need.
        order = order[postorder(column_counts(lower.indptr, lower.indices, order)[1])]
        return _Symbolic(self._cvxopt, lower, matrix, order, SIMPLICIAL), order

    def in_order(self, lower: Triangle, supernodal: bool) -> Symbolic:
        order = np.arange(lower.size, dtype=np.int32)
        return _Symbolic(
            self._cvxopt, lower, _sparse(self._cvxopt, lower), order, SUPERNODAL if supernodal else SIMPLICIAL
        )


class _Symbolic:
    """A factor in cvxopt.

    The analysis waits for the first factorization, so a candidate system that is not chosen skips it.
    """

    def __init__(self, cvxopt: ModuleType, lower: Triangle, matrix: Any, order: Ints, mode: int) -> None:
        self._cholmod, self._dense = cvxopt.cholmod, cvxopt.matrix
        self._lower, self._matrix, self._order = lower, matrix, order
        self._settings = {"supernodal": mode, "nmethods": GIVEN_ORDER_ONLY, "postorder": False}
        self._factor: Any = None

    def factorize(self, negative_pivots: int) -> bool:
        self._matrix.V = self._dense(self._lower.data)
        with _options(self._cholmod, self._settings):
            if self._factor is None:
                self._factor = self._cholmod.symbolic(self._matrix, self._dense(self._order.astype(np.int64)))
            try:
                self._cholmod.numeric(self._matrix, self._factor)
            except ArithmeticError:
                return False
        if self._settings["supernodal"] == SUPERNODAL:
            return True
        return has_inertia(self.solve(np.ones(self._lower.size), SOLVE_WITH_D_ONLY), negative_pivots)

    def solve(self, rhs: Floats, system: int = 0) -> Floats:
        solution = self._dense(rhs)
        with _options(self._cholmod, self._settings):
            self._cholmod.solve(self._factor, solution, system)
        return np.asarray(solution).reshape(rhs.shape)


def _sparse(cvxopt: ModuleType, lower: Triangle) -> Any:
    columns = np.repeat(np.arange(lower.size), np.diff(lower.indptr))
    places = (cvxopt.matrix(indices.astype(np.int64)) for indices in (lower.indices, columns))
    return cvxopt.spmatrix(1.0, *places, (lower.size, lower.size))


@contextmanager
def _options(module: Any, settings: dict[str, Any]) -> Iterator[None]:
    """Swap in these options for a module of cvxopt, under a lock, and restore the old ones afterwards.

    cvxopt's options are global to the process, and the caller may have set them for work of its own.
    """
    with _lock:
        callers = getattr(module, "options", {})
        try:
            module.options = settings
            yield
        finally:
            module.options = callers


# A fork waits for the lock. Otherwise the child could inherit it held by a thread that the child lacks.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)
