"""Replace dense, nearly dependent equations by orthonormal ones with the same solutions.

The normal equations square the rows' condition number, so they lose every digit on the rows of a blur or of
a moment problem. With E' = Q R, the equations E x = b become Q'x = R⁻ᵀb. A dense E gains no fill.
"""

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.factor import BlasUse
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.threads import thread_limits
from sparselp.model.lp import LP
from sparselp.model.scaling import scale_factors
from sparselp.presolve.reduction import Reduction
from sparselp.support.arrays import Floats, Mask

# The equations must fill this share of the matrix's width, or making them dense would cost too much.
LEAST_DENSITY = 0.2
# With fewer entries than this, the crossover finishes quickly whatever the path leaves.
LEAST_ENTRIES = 1000
# The path copes with a condition number below this range. Above it, the equations are dependent to rounding.
LEAST_CONDITION, MOST_CONDITION = 1e4, 1e13


class Orthogonalized(Reduction):
    """The new equations come after the other rows."""

    def __init__(self, original: LP, is_equation: Mask, Q: Floats, R: Floats) -> None:
        """Q R is the transpose of the equations."""
        super().__init__(original)
        self.improves_conditioning, self._is_equation, self._R = True, is_equation, R
        # Reversed, R' is upper triangular too, so `solve` exchanges no rows and only substitutes.
        b = np.linalg.solve(R.T[::-1, ::-1], original.row_lower[is_equation][::-1])[::-1]
        self.lp = original._replace(
            A=Matrix.from_scipy(sp.vstack((original.A.to_scipy()[~is_equation], sp.csr_array(Q.T)))),
            row_lower=np.concatenate((original.row_lower[~is_equation], b)),
            row_upper=np.concatenate((original.row_upper[~is_equation], b)),
        )

    def restore(self, x: Floats, y: Floats, tol: float) -> tuple[Floats, Floats]:
        return x, self.restore_farkas(y)

    def restore_farkas(self, y: Floats) -> Floats:
        restored, others = np.empty(len(y)), len(y) - len(self._R)
        restored[~self._is_equation] = y[:others]
        restored[self._is_equation] = np.linalg.solve(self._R, y[others:])
        return restored


def orthogonalize(lp: LP) -> Orthogonalized | None:
    if lp.A.nnz < LEAST_ENTRIES:
        return None
    is_equation = lp.row_lower == lp.row_upper
    count, entries = int(is_equation.sum()), int(np.diff(lp.A.csr[0])[is_equation].sum())
    if not 1 < count < lp.A.n or entries < max(LEAST_ENTRIES, LEAST_DENSITY * count * lp.A.n):
        return None
    rows, cols = scale_factors(lp, roughly=True)
    scaled = lp.A.scaled(rows, cols).to_scipy()[is_equation].toarray()
    # One thread keeps the digits the same, whatever the user allows.
    with thread_limits(1, BlasUse.ANY):
        squares = np.linalg.eigvalsh(scaled @ scaled.T)
        if not squares[0] * LEAST_CONDITION**2 < squares[-1]:
            return None
        Q, R = np.linalg.qr(scaled.T)
        if not np.linalg.cond(R) < MOST_CONDITION:
            return None
    return Orthogonalized(lp, is_equation, Q / cols[:, None], R / rows[is_equation])
