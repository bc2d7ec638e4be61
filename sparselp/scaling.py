"""Row and column scaling."""

import numpy as np

from sparselp.arrays import Floats, Ints
from sparselp.linalg.equilibrate import blocks, equilibrate
from sparselp.lp import FAR_BOUND, LP

HARMLESS_IMBALANCE = 3.0  # in the logarithm of a block's factor


class Scaling:
    """The scaled matrix R A C. LPs that differ only in costs and bounds can share it."""

    def __init__(self, lp: LP, enabled: bool = True) -> None:
        self.enabled = enabled
        self.rows, self.cols = np.ones(lp.A.m), np.ones(lp.A.n)
        if enabled:
            self.rows, self.cols = equilibrate(lp.A)
            if (labels := blocks(lp.A)).any():
                self._align_blocks(lp, labels)
        self.A = lp.A.scaled(self.rows, self.cols)

    def _align_blocks(self, lp: LP, labels: Ints) -> None:
        """The matrix leaves one factor open in each disconnected block, empty lines included.

        It trades the size of the block's bounds against its costs. Set it to match the largest block.
        """
        n, units = lp.A.n, np.concatenate((1 / self.cols, self.rows))
        bounds = np.abs(np.concatenate((lp.col_lower, lp.row_lower, lp.col_upper, lp.row_upper)))
        bounds = np.where(bounds < FAR_BOUND, bounds, 0.0) * np.tile(units, 2)
        x_size = _mean_logarithms(bounds, np.tile(labels, 2), len(labels))
        y_size = _mean_logarithms(np.abs(lp.c) * self.cols, labels[:n], len(labels))
        members = np.bincount(labels, minlength=len(labels))
        x_excess, y_excess = (size - size[np.argmax(members * ~np.isnan(size))] for size in (x_size, y_size))
        wishes = np.stack((-x_excess, y_excess))
        change = np.nansum(wishes, axis=0) / np.maximum((~np.isnan(wishes)).sum(axis=0), 1)
        factors = np.exp(change * (np.abs(change) > HARMLESS_IMBALANCE))[labels]
        self.cols /= factors[:n]
        self.rows *= factors[n:]


def _mean_logarithms(sizes: Floats, labels: Ints, count: int) -> Floats:
    """For each label, over its nonzero sizes; NaN if it has none."""
    present = sizes > 0
    totals = np.bincount(labels[present], np.log(sizes[present]), count)
    counts = np.bincount(labels[present], minlength=count)
    return np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)
