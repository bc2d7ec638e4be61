"""Row and column scaling."""

import numpy as np

from sparselp.linalg.equilibrate import blocks, equilibrate
from sparselp.model.far import without_far_bounds
from sparselp.model.lp import LP
from sparselp.support.arrays import Floats, Ints

EMPTY_ROW_NOISE = 1e-10  # `0 = 1e-17` is rounding in the data, and must not be scaled up to `0 = 1`
HARMLESS_IMBALANCE = 3.0  # in the logarithm of a block's factor


class Scaling:
    """The scaled matrix R A C. LPs that differ only in costs and bounds can share it."""

    def __init__(self, lp: LP, enabled: bool = True) -> None:
        self.enabled = enabled
        self.rows, self.cols = scale_factors(lp) if enabled else (np.ones(lp.A.m), np.ones(lp.A.n))
        self.A = lp.A.scaled(self.rows, self.cols)


def scale_factors(lp: LP, roughly: bool = False) -> tuple[Floats, Floats]:
    """The diagonals of R and C."""
    rows, cols = equilibrate(lp.A, roughly)
    if (labels := blocks(lp.A)).any():
        _align_blocks(lp, labels, rows, cols)
    return rows, cols


def _align_blocks(lp: LP, labels: Ints, rows: Floats, cols: Floats) -> None:
    """The matrix leaves one factor open in each disconnected block, empty lines included.

    It trades the size of the block's bounds against its costs. Set it to match the largest block.
    """
    n, units = lp.A.n, np.concatenate((1 / cols, rows))
    bounds = np.abs(np.concatenate(without_far_bounds(*lp.bounds())))
    is_empty_row = np.concatenate((np.zeros(n, bool), np.diff(lp.A.csr[0]) == 0))
    is_noise = np.tile(is_empty_row, 2) & (bounds < EMPTY_ROW_NOISE)
    bounds = np.where(np.isfinite(bounds) & ~is_noise, bounds, 0.0) * np.tile(units, 2)
    x_size = _mean_logarithms(bounds, np.tile(labels, 2), len(labels))
    y_size = _mean_logarithms(np.abs(lp.c) * cols, labels[:n], len(labels))
    members = np.bincount(labels, minlength=len(labels))
    x_excess, y_excess = (size - size[np.argmax(members * ~np.isnan(size))] for size in (x_size, y_size))
    wishes = np.stack((-x_excess, y_excess))
    change = np.nansum(wishes, axis=0) / np.maximum((~np.isnan(wishes)).sum(axis=0), 1)
    factors = np.exp(change * (np.abs(change) > HARMLESS_IMBALANCE))[labels]
    cols /= factors[:n]
    rows *= factors[n:]


def _mean_logarithms(sizes: Floats, labels: Ints, count: int) -> Floats:
    """For each label, over its nonzero sizes; NaN if it has none."""
    present = sizes > 0
    totals = np.bincount(labels[present], np.log(sizes[present]), count)
    counts = np.bincount(labels[present], minlength=count)
    return np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)


def root_mean_square(values: Floats) -> float:
    """Safe from overflow."""
    largest = float(np.abs(values).max(initial=0.0))
    return largest * float(np.sqrt(((values / largest) ** 2).sum() / len(values))) if largest else 0.0
