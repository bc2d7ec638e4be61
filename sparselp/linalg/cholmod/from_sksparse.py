"""CHOLMOD through scikit-sparse, whose releases 0.4 and 0.5 have different interfaces.

docs/developing.md lists the traps in each.
"""

import warnings
from types import ModuleType

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.cholmod.binding import Symbolic
from sparselp.linalg.cholmod.library import find_functions, has_supernodal_module
from sparselp.linalg.factor import Triangle, as_scipy, has_inertia
from sparselp.support.arrays import Floats, Ints


class ScikitSparse:
    """The `Binding` for scikit-sparse."""

    package = "sksparse"
    stand_ins: list[int] | None = None

    def __init__(self) -> None:
        import sksparse
        from sksparse import cholmod

        self._cholmod, self.name = cholmod, f"scikit-sparse {sksparse.__version__}"
        self._factor_class = _Factor04 if hasattr(cholmod, "analyze") else _Factor05
        self.functions = find_functions(cholmod)
        self.has_supernodes = has_supernodal_module(self.functions)

    def by_amd(self, lower: Triangle) -> tuple[Symbolic, Ints]:
        factor = self._factor_class(self._cholmod, lower, "simplicial", "amd")
        return factor, factor.order()

    def in_order(self, lower: Triangle, supernodal: bool) -> Symbolic:
        mode = "supernodal" if supernodal else "simplicial"
        return self._factor_class(self._cholmod, lower, mode, "natural")


class _Factor04:
    """A factor in scikit-sparse 0.4."""

    def __init__(self, cholmod: ModuleType, lower: Triangle, mode: str, ordering: str) -> None:
        self._matrix, self._breakdown = as_scipy(lower), cholmod.CholmodNotPositiveDefiniteError
        self._is_supernodal = mode == "supernodal"
        self._memory_errors = cholmod.CholmodTooLargeError, cholmod.CholmodOutOfMemoryError
        try:
            self._factor = cholmod.analyze(self._matrix, mode=mode, ordering_method=ordering)
        except self._memory_errors:
            raise MemoryError("the factor is too large for CHOLMOD to analyse") from None

    def order(self) -> Ints:
        return np.array(self._factor.P(), np.int32)

    def factorize(self, negative_pivots: int) -> bool:
        try:
            self._factor.cholesky_inplace(self._matrix)
        except self._breakdown:
            return False
        except self._memory_errors:
            raise MemoryError from None
        return self._is_supernodal or has_inertia(self._factor.D(), negative_pivots)

    def solve(self, rhs: Floats) -> Floats:
        return self._factor.solve_A(rhs)


class _Factor05:
    """A factor in scikit-sparse 0.5."""

    def __init__(self, cholmod: ModuleType, lower: Triangle, mode: str, ordering: str) -> None:
        self._cholmod, self._lower, self._is_supernodal = cholmod, lower, mode == "supernodal"
        self._memory_errors = cholmod.CholmodOverflowError, cholmod.CholmodOutOfMemoryError
        try:
            self._factor = cholmod.CholeskyFactor(
                self._matrix(), lower=True, order=ordering, supernodal_mode=mode
            )
        except self._memory_errors:
            raise MemoryError("the factor is too large for CHOLMOD to analyse") from None

    def _matrix(self) -> sp.csc_array:
        return sp.csc_array(as_scipy(self._lower))

    def order(self) -> Ints:
        return np.array(self._factor.perm, np.int32)

    def factorize(self, negative_pivots: int) -> bool:
        try:
            self._factor.factorize(self._matrix(), ldl=not self._is_supernodal)
        except self._cholmod.CholmodNotPositiveDefiniteError:
            return False
        except self._memory_errors:
            raise MemoryError from None
        if not self._factor.rcond > 0:
            return False
        return self._is_supernodal or has_inertia(self.solve(np.ones(self._lower.size), "D"), negative_pivots)

    def solve(self, rhs: Floats, system: str = "A") -> Floats:
        # The package warns of ill-conditioning, which is normal near the end of the path.
        with warnings.catch_warnings(action="ignore", category=self._cholmod.CholmodWarning):
            return self._factor.solve(rhs, system)
