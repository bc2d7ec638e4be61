"""Choose a fill-reducing order: approximate minimum degree (AMD), or nested dissection if that is cheaper.

A row's degree is its number of neighbours in the graph of the symmetric matrix. For AMD, see Amestoy, Davis
and Duff, SIAM Journal on Matrix Analysis and Applications 17, 1996, pages 886-905.
"""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.cholmod import pruning
from sparselp.linalg.cholmod.binding import Binding, Symbolic, callable_functions
from sparselp.linalg.cholmod.counts import column_counts, postorder
from sparselp.linalg.cholmod.simplicial import Simplicial
from sparselp.linalg.factor import Triangle
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.support.forks import cached_attribute
from sparselp.support.polling import check_time

# A supernodal factor needs at least this many flops for each of its entries, which is CHOLMOD's own rule.
SUPERNODAL_SWITCH = 40
# A supernodal factor also needs this many flops for each row. With fewer, the BLAS calls for the small
# supernodes cost more than the large ones save.
LEAST_FLOPS_PER_ROW = 500
# When orders are compared, an entry of the factor costs an iteration as much time as this many flops.
FLOPS_PER_FACTOR_ENTRY = 500
# A supernodal factor needs the border to be ordered last. Supernodes are quicker, so such an order
# is accepted at up to this many times the cost of AMD's unconstrained order.
BORDER_LAST_ALLOWANCE = 1.5
# Where dense rows link the stages of a long model, nested dissection gives a tree that threads can share. Its
# order is then accepted at up to this many times the cost of AMD's.
DISSECTION_ALLOWANCE = 1.5
# AMD's time grows with the sum of the dense rows' squared degrees. If that sum is above this limit, the dense
# rows are withheld from AMD and ordered last.
DENSE_SQUARES_LIMIT = 5e7
# AMD itself sets aside a row whose degree is over this many times the square root of the number of rows.
AMD_DENSE_ROW_FACTOR = 10
# AMD cannot be stopped, and takes about this long for each row. Where it is quicker, the iterations after it
# would still take longer than this.
AMD_SECONDS_PER_ROW = 1.5e-6


class Ordering(NamedTuple):
    """An order of the columns that is a postorder of its elimination tree, with the size of its factor."""

    order: Ints
    entries: float
    flops: float
    has_border_last: bool = True
    simplicial: Symbolic | None = None
    """CHOLMOD's symbolic analysis, if CHOLMOD chose the order, so that a simplicial factor can reuse it."""
    tree: tuple[Floats, Ints] | None = None
    """The factor's column counts and elimination tree, if they were computed while finding the order."""

    def cost(self) -> float:
        return self.flops + FLOPS_PER_FACTOR_ENTRY * self.entries

    def suits_supernodes(self) -> bool:
        return self.flops >= max(SUPERNODAL_SWITCH * self.entries, LEAST_FLOPS_PER_ROW * len(self.order))


def by_amd(binding: Binding, lower: Triangle) -> Ordering:
    check_time(AMD_SECONDS_PER_ROW * lower.size)
    if functions := callable_functions(binding):
        factor = Simplicial(functions, lower)
        return Ordering(factor.order, *_size(factor.counts), simplicial=factor)
    symbolic, order = binding.by_amd(lower)
    return Ordering(order, *_size(column_counts(lower.indptr, lower.indices, order)[0]), simplicial=symbolic)


def _size(counts: Floats) -> tuple[float, float]:
    """The entries and the flops of a factor with these column counts."""
    return float(counts.sum()), float((counts * counts).sum())


class Orderer:
    """Finds orders for a lower triangle whose last `border` columns have negative pivots."""

    def __init__(self, binding: Binding, lower: Triangle, border: int) -> None:
        self._binding, self._lower, self._border = binding, lower, border

    def first(self) -> Ordering:
        """AMD's order, with the dense rows or the border moved last where that pays."""
        binding, lower, border = self._binding, self._lower, self._border
        # A few dense rows cost little even if their block fills, and AMD is much quicker without them.
        if self._dense_squares(AMD_DENSE_ROW_FACTOR * lower.size**0.5) > DENSE_SQUARES_LIMIT:
            is_dense = self._is_dense
            rest = np.flatnonzero(~is_dense)[by_amd(binding, pruning.pattern_without(lower, is_dense)).order]
            return self._postordered(np.concatenate((rest, np.flatnonzero(is_dense))).astype(np.int32))
        ordering = by_amd(binding, lower)
        if border and callable_functions(binding) and ordering.suits_supernodes():
            order = ordering.order
            is_border = order >= lower.size - border
            moved = self._postordered(np.concatenate((order[~is_border], np.sort(order[is_border]))))
            if moved.cost() < BORDER_LAST_ALLOWANCE * ordering.cost():
                return moved
        return ordering._replace(has_border_last=False) if border else ordering

    def dissected(self, to_beat: Ordering) -> Ordering | None:
        """The nested dissection order, or None if METIS is absent or the order does not beat `to_beat`."""
        order = pruning.by_dissection(self._lower, self._is_dense)
        ordering = None if order is None else self._postordered(order)
        allowance = DISSECTION_ALLOWANCE if self.has_dense_rows() else 1
        return ordering if ordering and ordering.cost() < allowance * to_beat.cost() else None

    def given(self, order: Ints) -> Ordering | None:
        """An order from outside, or None unless it is a permutation of these rows with the border last."""
        rows, own = np.arange(self._lower.size), self._lower.size - self._border
        is_valid = np.array_equal(np.sort(order), rows) and np.array_equal(order[own:], rows[own:])
        return self._postordered(order.astype(np.int32)) if is_valid else None

    def has_dense_rows(self) -> bool:
        return self._dense_squares(np.inf) > DENSE_SQUARES_LIMIT

    @cached_attribute
    def _degrees(self) -> Floats:
        return pruning.degrees_of(self._lower)

    @cached_attribute
    def _is_dense(self) -> Mask:
        return pruning.dense_rows(self._lower, self._degrees, self._border)

    def _dense_squares(self, longest: float) -> float:
        """The sum of the squared degrees of the dense rows whose degree is at most `longest`.

        Returns zero if the matrix is too small for the sum to matter, or if the dense rows are so many that
        their full block would have more entries than the matrix.
        """
        lower = self._lower
        if len(lower.data) * lower.size < DENSE_SQUARES_LIMIT or int(self._is_dense.sum()) ** 2 > len(
            lower.data
        ):
            return 0.0
        degrees = self._degrees[self._is_dense]
        return float(np.square(degrees[degrees <= longest]).sum())

    def _postordered(self, order: Ints) -> Ordering:
        """Rearrange `order`, in place, into a postorder of its elimination tree, and measure its factor.

        The border must already be last. It stays there, and its block is counted as full.
        """
        pattern, own = (self._lower.indptr, self._lower.indices), self._lower.size - self._border
        check_time()
        parents = column_counts(*pattern, order)[1][:own]
        check_time()
        order[:own] = order[postorder(np.where(parents < own, parents, -1).astype(np.int32))]
        counts, parents = column_counts(*pattern, order)
        counts[own:] = np.arange(self._border, 0, -1)
        return Ordering(order, *_size(counts), tree=(counts, parents))
