"""The back end of last resort: SciPy's SuperLU, restricted to pivots on the diagonal.

With such pivots, the LU of a symmetric matrix is its LDL', and the diagonal of U is D.
"""

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.factor import BlasUse, Factor, Triangle, as_scipy, has_inertia
from sparselp.support.forks import delaying_forks


class SuperLU(Factor):
    """A factor that SuperLU orders and computes afresh in each factorization.

    SciPy offers no separate analysis, so `entries` and `flops` ignore fill-in, and are only lower bounds.
    """

    def __init__(self, lower: Triangle, negative_pivots: int) -> None:
        super().__init__()
        self._lower, self._negative_pivots = as_scipy(lower), negative_pivots
        counts = np.diff(lower.indptr).astype(float)
        self.entries, self.flops = float(counts.sum()), float((counts * counts).sum())

    def blas_use(self) -> BlasUse:
        return BlasUse.FACTOR

    def _factorize(self) -> bool:
        with delaying_forks():
            from scipy.sparse.linalg import splu

        full = (self._lower + sp.tril(self._lower, -1).T).tocsc()
        try:
            lu = splu(full, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        except RuntimeError:
            return False
        self._solve = lu.solve
        return has_inertia(lu.U.diagonal(), self._negative_pivots)
