"""CHOLMOD through scikit-sparse 0.4. docs/developing.md lists its traps."""

from types import ModuleType

import numpy as np

from sparselp.linalg.cholmod.binding import Symbolic
from sparselp.linalg.cholmod.library import find_functions
from sparselp.linalg.factor import Triangle, as_scipy, has_inertia
from sparselp.support.arrays import Floats, Ints


class ScikitSparse:
    package = "sksparse"

    def __init__(self) -> None:
        import sksparse
        from sksparse import cholmod

        if not hasattr(cholmod, "analyze"):
            raise ImportError("scikit-sparse 0.5 has another interface")
        self._cholmod, self.name = cholmod, f"scikit-sparse {sksparse.__version__}"
        self.functions = find_functions(cholmod)

    def by_amd(self, lower: Triangle) -> tuple[Symbolic, Ints]:
        symbolic = _Symbolic(self._cholmod, lower, "simplicial", "amd")
        return symbolic, np.array(symbolic.factor.P(), np.int32)

    def in_order(self, lower: Triangle, supernodal: bool) -> Symbolic:
        return _Symbolic(self._cholmod, lower, "supernodal" if supernodal else "simplicial", "natural")


class _Symbolic:
    def __init__(self, cholmod: ModuleType, lower: Triangle, mode: str, ordering: str) -> None:
        self._matrix, self._breakdown = as_scipy(lower), cholmod.CholmodNotPositiveDefiniteError
        self._is_supernodal = mode == "supernodal"
        self._shortages = cholmod.CholmodTooLargeError, cholmod.CholmodOutOfMemoryError
        try:
            self.factor = cholmod.analyze(self._matrix, mode=mode, ordering_method=ordering)
        except self._shortages:
            raise MemoryError("the factor is too large for CHOLMOD to analyse") from None

    def factorize(self, negative_pivots: int) -> bool:
        try:
            self.factor.cholesky_inplace(self._matrix)
        except self._breakdown:
            return False
        except self._shortages:
            raise MemoryError from None
        return self._is_supernodal or has_inertia(self.factor.D(), negative_pivots)

    def solve(self, rhs: Floats) -> Floats:
        return self.factor.solve_A(rhs)
