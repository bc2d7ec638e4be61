"""Row and column scaling."""

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.equilibrate import blocks, equilibrate
from sparselp.linalg.matrix import Matrix
from sparselp.model.far import without_far_bounds
from sparselp.model.lp import LP
from sparselp.support.arrays import Floats, Ints

EMPTY_ROW_NOISE = 1e-10  # `0 = 1e-17` is rounding in the data, and must not be scaled up to `0 = 1`
MOST_GRADIENT_STEPS = 2000
HARMLESS_IMBALANCE = 3.0  # in the logarithm of a block's factor


class Scaling:
    """The scaled matrix R A C. LPs that differ only in costs and bounds can share it."""

    def __init__(self, lp: LP, enabled: bool = True, exact: bool = False) -> None:
        self.enabled = enabled
        self.rows, self.cols = np.ones(lp.A.m), np.ones(lp.A.n)
        if enabled:
            self.rows, self.cols = _least_squares_factors(lp.A) if exact else equilibrate(lp.A)
            if (labels := blocks(lp.A)).any():
                self._align_blocks(lp, labels)
        self.A = lp.A.scaled(self.rows, self.cols)

    def _align_blocks(self, lp: LP, labels: Ints) -> None:
        """The matrix leaves one factor open in each disconnected block, empty lines included.

        It trades the size of the block's bounds against its costs. Set it to match the largest block.
        """
        n, units = lp.A.n, np.concatenate((1 / self.cols, self.rows))
        bounds = np.abs(np.concatenate(without_far_bounds(*lp.bounds())))
        is_empty_row = np.concatenate((np.zeros(n, bool), np.diff(lp.A.csr[0]) == 0))
        is_noise = np.tile(is_empty_row, 2) & (bounds < EMPTY_ROW_NOISE)
        bounds = np.where(np.isfinite(bounds) & ~is_noise, bounds, 0.0) * np.tile(units, 2)
        x_size = _mean_logarithms(bounds, np.tile(labels, 2), len(labels))
        y_size = _mean_logarithms(np.abs(lp.c) * self.cols, labels[:n], len(labels))
        members = np.bincount(labels, minlength=len(labels))
        x_excess, y_excess = (size - size[np.argmax(members * ~np.isnan(size))] for size in (x_size, y_size))
        wishes = np.stack((-x_excess, y_excess))
        change = np.nansum(wishes, axis=0) / np.maximum((~np.isnan(wishes)).sum(axis=0), 1)
        factors = np.exp(change * (np.abs(change) > HARMLESS_IMBALANCE))[labels]
        self.cols /= factors[:n]
        self.rows *= factors[n:]


def _least_squares_factors(A: Matrix) -> tuple[Floats, Floats]:
    """Curtis and Reid's scaling: the limit of the geometric passes.

    A few passes leave a long chain of growth, x[k+1] = 1.2 x[k], spanning many magnitudes. This does not.
    """
    from scipy.sparse.linalg import cg

    logs, pattern = A.to_scipy().copy(), A.to_scipy().copy()
    logs.data, pattern.data = np.log(np.abs(logs.data)), np.ones(A.nnz)
    counts = np.maximum(np.concatenate((pattern.sum(axis=1), pattern.sum(axis=0))), 1)
    normal = sp.block_array([[None, pattern], [pattern.T, None]], format="csr") + sp.diags_array(counts)
    sums = np.concatenate((logs.sum(axis=1), logs.sum(axis=0)))
    exponents = cg(
        normal, -sums, rtol=1e-6, atol=1e-9, maxiter=MOST_GRADIENT_STEPS, M=sp.diags_array(1 / counts)
    )[0]
    factors = np.exp(np.nan_to_num(exponents).clip(-200, 200))
    return factors[: A.m], factors[A.m :]


def _mean_logarithms(sizes: Floats, labels: Ints, count: int) -> Floats:
    """For each label, over its nonzero sizes; NaN if it has none."""
    present = sizes > 0
    totals = np.bincount(labels[present], np.log(sizes[present]), count)
    counts = np.bincount(labels[present], minlength=count)
    return np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)
