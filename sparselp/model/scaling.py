"""Row and column scaling."""

import numpy as np

from sparselp.linalg.equilibrate import blocks, cap_entries, equilibrate
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.norms import magnitude_range
from sparselp.model.far import without_far_bounds
from sparselp.model.lp import LP
from sparselp.support.arrays import Floats, Ints

EMPTY_ROW_NOISE = 1e-10  # `0 = 1e-17` is rounding in the data, and must not be scaled up to `0 = 1`
HARMLESS_IMBALANCE = 3.0  # in the logarithm of a block's factor
# An entry below this share of the largest in both its row and its column must not steer the scaling.
NEGLIGIBLE = 1e-6
# Each round scales by the entries that count, and then judges anew which those are. Few change after this.
MOST_ROUNDS = 4
CAPPING_PASSES = 8


class Scaling:
    """The scaled matrix R A C. LPs that differ only in costs and bounds can share it."""

    def __init__(self, lp: LP, enabled: bool = True) -> None:
        self.enabled = enabled
        self.rows, self.cols = scale_factors(lp) if enabled else (np.ones(lp.A.m), np.ones(lp.A.n))
        self.A = lp.A.scaled(self.rows, self.cols)


def scale_factors(lp: LP, roughly: bool = False) -> tuple[Floats, Floats]:
    """The diagonals of R and C.

    Geometric means undo any choice of units, but one entry of 1e-300 drags its whole row and column along.
    A small entry may be negligible or merely in other units, so both readings are tried.
    """
    plain = _factors(lp, lp.A, roughly)
    least, largest = magnitude_range(lp.A.csr[2])
    if least >= NEGLIGIBLE * largest:
        return plain
    robust = _without_negligible_entries(lp, roughly)
    return robust if robust and _spread(lp, *robust) < _spread(lp, *plain) else plain


def _factors(lp: LP, A: Matrix, roughly: bool) -> tuple[Floats, Floats]:
    rows, cols = equilibrate(A, roughly)
    if np.count_nonzero(labels := blocks(A)):
        _align_blocks(lp, labels, rows, cols)
    return rows, cols


def _without_negligible_entries(lp: LP, roughly: bool) -> tuple[Floats, Floats] | None:
    """None if there are none in the model's own units."""
    rows, cols = np.ones(lp.A.m), np.ones(lp.A.n)
    counted = np.ones(lp.A.nnz, bool)
    for round_number in range(MOST_ROUNDS):
        before, counted = counted, _shares(lp.A, rows, cols) >= NEGLIGIBLE
        if np.array_equal(counted, before):
            return (rows, cols) if round_number else None
        rows, cols = _factors(lp, lp.A.entries(counted), roughly)
        cap_entries(lp.A, rows, cols, CAPPING_PASSES)
    return rows, cols


def _shares(A: Matrix, rows: Floats, cols: Floats) -> Floats:
    """Each scaled entry over the largest in its row or the largest in its column, whichever is less."""
    starts, columns, values = A.csr
    lengths = np.diff(starts)
    in_row = cols[columns] / np.repeat(A.largest_products(cols), lengths)
    in_column = np.repeat(rows, lengths) / A.T.largest_products(rows)[columns]
    return np.abs(values) * np.maximum(in_row, in_column)


def _spread(lp: LP, rows: Floats, cols: Floats) -> float:
    """How many digits the scaled entries, bounds and costs lie below the largest, up to negligible each."""
    bounds = np.abs(np.stack(without_far_bounds(*lp.bounds()))) * np.concatenate((1 / cols, rows))
    total = 0.0
    for sizes in (_shares(lp.A, rows, cols), bounds[np.isfinite(bounds)], np.abs(lp.c) * cols):
        if len(sizes := sizes[sizes > 0]):
            total -= float(np.log10(np.maximum(sizes / sizes.max(), NEGLIGIBLE)).mean())
    return total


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
