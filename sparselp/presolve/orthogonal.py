"""Replace dense, nearly dependent equations by orthonormal ones with the same solutions.

The normal equations square the rows' condition number, so they lose every digit on problems such as
deblurring or matching moments. With the QR factorization E' = Q R, the equations E x = b become Q'x = R⁻ᵀb. Q
is dense, so this is done only where E is fairly dense already.
"""

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.dense import cholesky_of_rows, condition_number, orthonormalize_rows, solve_upper
from sparselp.linalg.factor import BlasUse
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.threads import thread_limits
from sparselp.model.lp import LP
from sparselp.model.scaling import scale_factors
from sparselp.presolve.reduction import Reduction
from sparselp.support.arrays import Floats, Mask
from sparselp.support.polling import check_time
from sparselp.support.rounding import DATA_ROUNDING

# At least this fraction of the equations' coefficients must be nonzero, or making them dense costs too much.
LEAST_EQUATION_DENSITY = 0.2
# Equations with fewer entries than this are left alone. On so small an LP, the crossover finishes quickly
# even from an inaccurate iterate.
LEAST_ORTHOGONALIZED_ENTRIES = 1000
# The equations are replaced only if their condition number, after scaling, exceeds this. Below it, the path
# method copes with them.
LEAST_EQUATION_CONDITION = 1e4


class Orthogonalized(Reduction):
    """An LP whose equations have been replaced by orthonormal ones, which come after the other rows."""

    def __init__(self, original: LP, is_equation: Mask, Q: Floats, R: Floats) -> None:
        """`Q @ R` must be the transpose of the rows that `is_equation` selects."""
        super().__init__(original)
        self.improves_conditioning, self._is_equation, self._R = True, is_equation, R
        b = solve_upper(R, original.row_lower[is_equation], transposed=True)
        check_time()
        rows = sp.vstack((original.A.to_scipy()[~is_equation], sp.csr_array(Q.T)), "csr")
        check_time()
        self.lp = original._replace(
            A=Matrix.from_scipy(rows),
            row_lower=np.concatenate((original.row_lower[~is_equation], b)),
            row_upper=np.concatenate((original.row_upper[~is_equation], b)),
        )

    def restore(self, x: Floats, y: Floats, tol: float) -> tuple[Floats, Floats]:
        return x, self.restore_farkas(y)

    def restore_farkas(self, y: Floats) -> Floats:
        restored, others = np.empty(len(y)), len(y) - len(self._R)
        restored[~self._is_equation] = y[:others]
        restored[self._is_equation] = solve_upper(self._R, y[others:])
        return restored


def orthogonalize(lp: LP) -> Orthogonalized | None:
    """The LP with orthonormal equations, or None unless its equations are dense and ill-conditioned."""
    if lp.A.nnz < LEAST_ORTHOGONALIZED_ENTRIES:
        return None
    is_equation = lp.row_lower == lp.row_upper
    count, entries = int(is_equation.sum()), int(np.diff(lp.A.csr[0])[is_equation].sum())
    if not 1 < count < lp.A.n or entries < max(
        LEAST_ORTHOGONALIZED_ENTRIES, LEAST_EQUATION_DENSITY * count * lp.A.n
    ):
        return None
    check_time()
    rows, cols = scale_factors(lp, roughly=True)
    check_time()
    scaled = lp.A.scaled(rows, cols).to_scipy()[is_equation].toarray()
    # The BLAS runs on one thread, so that the result does not depend on how many threads the user allows.
    with thread_limits(1, BlasUse.ANY):
        # A Cholesky factor is cheaper than Q and R, and accurate enough to show a good condition.
        R = cholesky_of_rows(scaled)
        if R is not None and condition_number(R) <= LEAST_EQUATION_CONDITION:
            return None
        R = orthonormalize_rows(scaled)
        if not condition_number(R) < 1 / DATA_ROUNDING:  # They are dependent to within rounding.
            return None
    return Orthogonalized(lp, is_equation, (scaled / cols).T, R / rows[is_equation])
