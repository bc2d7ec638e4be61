"""Row and column scaling: diagonal matrices R and C that bring the entries of R A C close to one.

`linalg/equilibrate.pyx` does geometric-mean passes and then those of D. Ruiz, "A scaling algorithm to
equilibrate both rows and columns norms in matrices", CERFACS TR/PA/01/14, 2001. This module keeps negligible
entries from steering them, and sets the factors that the matrix alone leaves open.
"""

import numpy as np

from sparselp.linalg.equilibrate import blocks, cap_entries, equilibrate
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.norms import magnitude_range
from sparselp.model.far import without_far_bounds
from sparselp.model.lp import LP
from sparselp.support.arrays import Floats, Ints

# A bound of an empty row is ignored below this size. The row `0 = 1e-17` is rounding in the data, and must
# not be scaled up to `0 = 1`.
EMPTY_ROW_NOISE = 1e-10
# A disconnected block is rescaled only if the natural logarithm of its factor exceeds this in size, which is
# a factor of about 20. A smaller imbalance between blocks does no harm.
HARMLESS_IMBALANCE = 3.0
# An entry is negligible below this fraction of the largest in both its row and its column. Such entries are
# left out of one of the two candidate scalings.
NEGLIGIBLE_ENTRY_RATIO = 1e-6
# Each round scales without the negligible entries, and then decides again which entries are negligible. Few
# decisions change after this many rounds.
MOST_SCALING_ROUNDS = 4
# Scaling without some entries can make those entries huge. This many of Ruiz's passes, over the whole matrix,
# bring them back towards one.
CAPPING_PASSES = 8


class Scaling:
    """The diagonals `rows` and `cols` of R and C, and the scaled matrix `A` = R A C.

    LPs that differ only in their costs and bounds can share one.
    """

    def __init__(self, lp: LP, enabled: bool = True) -> None:
        self.enabled = enabled
        self.rows, self.cols = scale_factors(lp) if enabled else (np.ones(lp.A.m), np.ones(lp.A.n))
        self.A = lp.A.scaled(self.rows, self.cols)


def scale_factors(lp: LP, roughly: bool = False) -> tuple[Floats, Floats]:
    """The diagonals of R and C. `roughly` takes fewer passes, for a caller that needs less accuracy.

    Geometric means undo any choice of units, but one entry of 1e-300 distorts its whole row and column. A
    small entry may be negligible or merely in other units. So the factors are computed with and without such
    entries, and those that leave the data more even are returned.
    """
    plain = _factors(lp, lp.A, roughly)
    least, largest = magnitude_range(lp.A.csr[2])
    if least >= NEGLIGIBLE_ENTRY_RATIO * largest:
        return plain
    robust = _without_negligible_entries(lp, roughly)
    return robust if robust and _spread(lp, *robust) < _spread(lp, *plain) else plain


def _factors(lp: LP, A: Matrix, roughly: bool) -> tuple[Floats, Floats]:
    rows, cols = equilibrate(A, roughly)
    if np.count_nonzero(labels := blocks(A)):
        _align_blocks(lp, labels, rows, cols)
    return rows, cols


def _without_negligible_entries(lp: LP, roughly: bool) -> tuple[Floats, Floats] | None:
    """The scale factors with negligible entries left out, or None if the unscaled matrix has none."""
    rows, cols = np.ones(lp.A.m), np.ones(lp.A.n)
    counted = np.ones(lp.A.nnz, bool)
    for round_number in range(MOST_SCALING_ROUNDS):
        before, counted = counted, relative_sizes(lp.A, rows, cols) >= NEGLIGIBLE_ENTRY_RATIO
        if np.array_equal(counted, before):
            return (rows, cols) if round_number else None
        rows, cols = _factors(lp, lp.A.entries(counted), roughly)
        cap_entries(lp.A, rows, cols, CAPPING_PASSES)
    return rows, cols


def relative_sizes(A: Matrix, rows: Floats, cols: Floats) -> Floats:
    """Each scaled entry's size, divided by the smaller of the largest in its row and in its column."""
    starts, columns, values = A.csr
    lengths = np.diff(starts)
    in_row = cols[columns] / np.repeat(A.largest_products(cols), lengths)
    in_column = np.repeat(rows, lengths) / A.T.largest_products(rows)[columns]
    return np.abs(values) * np.maximum(in_row, in_column)


def _spread(lp: LP, rows: Floats, cols: Floats) -> float:
    """How uneven the scaled LP is, in orders of magnitude. Less is better.

    For each of the entries, the bounds and the costs, take the mean number of digits by which they lie below
    the largest, and add the three. No value counts as lower than a negligible one.
    """
    bounds = np.abs(np.stack(without_far_bounds(*lp.bounds()))) * np.concatenate((1 / cols, rows))
    total = 0.0
    for sizes in (relative_sizes(lp.A, rows, cols), bounds[np.isfinite(bounds)], np.abs(lp.c) * cols):
        if len(sizes := sizes[sizes > 0]):
            total -= float(np.log10(np.maximum(sizes / sizes.max(), NEGLIGIBLE_ENTRY_RATIO)).mean())
    return total


def _align_blocks(lp: LP, labels: Ints, rows: Floats, cols: Floats) -> None:
    """Rescale each disconnected block in place, so that its bounds and costs match the largest block's.

    Multiplying a block's row factors by f and dividing its column factors by f leaves the matrix unchanged.
    But it multiplies the block's bounds by f, and divides its costs by f. An empty row or column is a block
    too.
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
    # One log f would match the bounds, and another the costs. Take the mean of those that exist.
    log_factors = np.stack((-x_excess, y_excess))
    change = np.nansum(log_factors, axis=0) / np.maximum((~np.isnan(log_factors)).sum(axis=0), 1)
    factors = np.exp(change * (np.abs(change) > HARMLESS_IMBALANCE))[labels]
    cols /= factors[:n]
    rows *= factors[n:]


def _mean_logarithms(sizes: Floats, labels: Ints, count: int) -> Floats:
    """The mean logarithm of the nonzero sizes with each label, or NaN for a label that has none."""
    present = sizes > 0
    totals = np.bincount(labels[present], np.log(sizes[present]), count)
    counts = np.bincount(labels[present], minlength=count)
    return np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)
