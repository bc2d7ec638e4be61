"""Which of an LP's numbers may be rounding noise, and by how much.

A capacity of 0.3 - 0.1 - 0.2 is -3e-17. Measured by itself that is a contradiction, since the noise is its
only term. So each bound and cost is measured against the model around it: the largest bound or cost in its
block of the matrix, after scaling. To bend a number is to move it by no more than `tol` at that scale.

A variable is a column or a row's activity, and arrays over the variables list the columns first.
"""

from typing import Literal, NamedTuple

import numpy as np

from sparselp.linalg.equilibrate import blocks
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.norms import magnitude_range
from sparselp.model.far import without_far_bounds
from sparselp.model.lp import LP, Point
from sparselp.model.scaling import relative_sizes, scale_factors
from sparselp.support.arrays import Floats, Ints
from sparselp.support.rounding import DATA_ROUNDING
from sparselp.verify.optimality import ABSOLUTE_CAP_RATIO, Residuals, allowance

# A violation is no noise if a big M could magnify it to this size in another row, in the user's units. The
# size is larger if `tol` is so loose that verification allows more.
NOTICEABLE_VIOLATION = 1e-4
# A bound may be moved by this fraction of the violation that verification allows. The rest is a margin for
# the solver's own rounding.
USABLE_ALLOWANCE = 0.9
# The difference of two numbers that agree up to rounding has at most this many significant bits. A small
# number that was meant has all 53, unless its units are a power of two.
CANCELLED_BITS = 10


class Bend(NamedTuple):
    """How far one number of the user's LP was moved. An entry has both a row and a column."""

    part: Literal["bound", "cost", "entry"]
    row: int | None
    column: int | None
    amount: float


def broken_rows(lp: LP, point: Point, farkas: Floats) -> tuple[Bend, ...]:
    """The rows that take up a Farkas vector's contradiction at this point, with the largest share first."""
    violations = Residuals(lp, point).rows
    shares = violations * np.abs(farkas)
    order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    return tuple(Bend("bound", i, None, float(violations[i])) for i in order.tolist())


def noticeable_violation(tol: float) -> float:
    return max(NOTICEABLE_VIOLATION, ABSOLUTE_CAP_RATIO * tol)


def magnifications(A: Matrix) -> Floats:
    """For each row, the most that another row can change when one column corrects this row by one unit."""
    return A.largest_quotients(A.T.largest_products(np.ones(A.m)))


def may_have_noisy_entries(A: Matrix) -> bool:
    least, largest = magnitude_range(A.csr[2])
    return least < DATA_ROUNDING * largest


class Noise:
    """The noise that `lp` may hold.

    `is_real_entry` marks the entries, in the order of `A.csr`, that are not rounding beside the others of
    both their row and their column. `bounds` and `costs` say how far each variable's bounds, and each
    column's cost, may be bent.
    """

    def __init__(self, lp: LP, tol: float) -> None:
        self.A, self.is_real_entry = lp.A, np.ones(lp.A.nnz, bool)
        if may_have_noisy_entries(lp.A):
            self.is_real_entry = relative_sizes(lp.A, np.ones(lp.A.m), np.ones(lp.A.n)) >= DATA_ROUNDING
            # An entry that scaling brings up to the others is merely in other units.
            self.is_real_entry |= relative_sizes(lp.A, *scale_factors(lp, roughly=True)) >= tol
            self.A = lp.A if self.is_real_entry.all() else lp.A.entries(self.is_real_entry)

        # A fixed column passes nothing on from one row to another. Its terms count as part of their rows'
        # bounds.
        is_fixed, n = lp.col_lower == lp.col_upper, lp.A.n
        A = self.A.entries(~is_fixed[self.A.csr[1]]) if is_fixed.any() else self.A
        labels, (rows, cols) = blocks(A), scale_factors(lp._replace(A=A), roughly=True)
        in_row, in_column = A.largest_products(np.ones(n)), self.A.T.largest_products(np.ones(A.m))

        sides = np.abs(np.stack(without_far_bounds(*lp.bounds())))
        sizes = np.where(np.isinf(sides), 0.0, sides).max(axis=0)
        sizes[n:] = np.maximum(sizes[n:], self.A.largest_products(sizes[:n] * is_fixed))
        units, weights = np.concatenate((1 / cols, rows)), np.concatenate((np.ones(n), in_row))
        around, gains = (
            _scale_around(sizes, units, weights, labels, tol),
            np.concatenate((in_column, magnifications(A))),
        )
        self.bounds = _limits(sizes, around, gains, allowance(tol, 1.0, sizes), tol)

        sizes = np.abs(lp.c) * ~is_fixed
        around = _scale_around(sizes, cols, in_column, labels[:n], tol)
        self.costs = _limits(sizes, around, magnifications(A.T), allowance(tol, 1 + sizes, 0.0), tol)


def _scale_around(sizes: Floats, units: Floats, weights: Floats, labels: Ints, tol: float) -> Floats:
    """For each of the sizes, the largest in its block after scaling by `units`, in its own units again.

    Scaling cannot relate separate blocks. So a block whose sizes are all below `tol`, in a model that has
    larger ones, takes its scale from those as the user wrote them. `weights` are the largest entries of the
    sizes' rows or columns: a size is not small if those entries are as small.
    """
    weights = np.where(weights > 0, np.minimum(weights, 1.0), 1.0)
    plain = sizes / weights
    largest = min(1.0, plain.max(initial=0.0))
    if largest <= tol and not (np.ldexp(np.frexp(sizes)[0], CANCELLED_BITS) % 1).any():
        largest = 1.0  # The model is not small throughout: nothing but rounding is left of its numbers.
    is_tiny_block = _largest_in_block(plain, labels) <= tol * largest
    return np.where(is_tiny_block, largest * weights, _largest_in_block(sizes * units, labels) / units)


def _largest_in_block(values: Floats, labels: Ints) -> Floats:
    largest = np.zeros(labels.max(initial=0) + 1)
    np.maximum.at(largest, labels, values)
    return largest[labels]


def _limits(sizes: Floats, around: Floats, gains: Floats, allowed: Floats, tol: float) -> Floats:
    """How far numbers of these sizes may be bent.

    A bend must be below `tol` at the scale `around` it, go unnoticed when a big M magnifies it by `gains`,
    and be `allowed` by verification. The first two do not apply to a number's own rounding.
    """
    harmless = np.minimum(tol * around, noticeable_violation(tol) / gains)
    return np.minimum(np.maximum(harmless, DATA_ROUNDING * sizes), USABLE_ALLOWANCE * allowed)
