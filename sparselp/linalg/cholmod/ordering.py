"""The order of a factor's columns: AMD's, or nested dissection's where that is cheaper."""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.cholmod import pruning
from sparselp.linalg.cholmod.binding import Binding, Symbolic
from sparselp.linalg.cholmod.counts import column_counts, postorder
from sparselp.linalg.cholmod.simplicial import Simplicial
from sparselp.linalg.factor import Triangle
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.support.forks import cached_attribute

# A factor is supernodal from this many flops for each entry, which is CHOLMOD's own rule.
SUPERNODAL_SWITCH = 40
# With fewer flops for each row, the BLAS calls for the small supernodes cost more than the large ones save.
LEAST_FLOPS_PER_ROW = 500
# An entry of the factor costs an iteration as much time as this many flops.
FLOPS_PER_ENTRY = 500
# Supernodes need the border last. They repay an order that costs this many times AMD's free choice.
BORDER_LAST_ALLOWANCE = 1.5
# Dissection gives a long model a tree that threads can share, so it may cost this many times AMD's order.
DISSECTION_ALLOWANCE = 1.5
# AMD's time grows with the sum of the dense rows' squared degrees. Above this sum they are ordered last.
LEAST_PRUNED_SQUARES = 5e7
# AMD itself sets aside a row whose degree is over this many times the root of the size.
AMD_DENSE = 10


class Ordering(NamedTuple):
    """A postorder, with the size of its factor."""

    order: Ints
    entries: float
    flops: float
    has_border_last: bool = True
    simplicial: Symbolic | None = None
    """CHOLMOD's own analysis, if it chose the order."""
    tree: tuple[Floats, Ints] | None = None
    """Each column's count of entries and its parent, if they were needed to find the order."""

    def cost(self) -> float:
        return self.flops + FLOPS_PER_ENTRY * self.entries

    def suits_supernodes(self) -> bool:
        return self.flops >= max(SUPERNODAL_SWITCH * self.entries, LEAST_FLOPS_PER_ROW * len(self.order))


def by_amd(binding: Binding, lower: Triangle) -> Ordering:
    if binding.functions:
        own = Simplicial(binding.functions, lower)
        return Ordering(own.order, *_size(own.counts), simplicial=own)
    symbolic, order = binding.by_amd(lower)
    return Ordering(order, *_size(column_counts(lower.indptr, lower.indices, order)[0]), simplicial=symbolic)


def _size(counts: Floats) -> tuple[float, float]:
    return float(counts.sum()), float((counts * counts).sum())


class Orderer:
    """For a triangle whose last `border` columns have negative pivots."""

    def __init__(self, binding: Binding, lower: Triangle, border: int) -> None:
        self._binding, self._lower, self._border = binding, lower, border

    def first(self) -> Ordering:
        binding, lower, border = self._binding, self._lower, self._border
        # A few dense rows cost little even if their block fills, and AMD is much quicker without them.
        if self._dense_squares(AMD_DENSE * lower.size**0.5) > LEAST_PRUNED_SQUARES:
            is_dense = self._is_dense
            rest = np.flatnonzero(~is_dense)[by_amd(binding, pruning.pattern_without(lower, is_dense)).order]
            return self._counted(np.concatenate((rest, np.flatnonzero(is_dense))).astype(np.int32))
        ordering = by_amd(binding, lower)
        if border and binding.functions and ordering.suits_supernodes():
            order = ordering.order
            is_border = order >= lower.size - border
            moved = self._counted(np.concatenate((order[~is_border], np.sort(order[is_border]))))
            if moved.cost() < BORDER_LAST_ALLOWANCE * ordering.cost():
                return moved
        return ordering._replace(has_border_last=False) if border else ordering

    def dissected(self, to_beat: Ordering) -> Ordering | None:
        order = pruning.by_dissection(self._lower, self._is_dense)
        ordering = None if order is None else self._counted(order)
        allowance = DISSECTION_ALLOWANCE if self.has_dense_rows() else 1
        return ordering if ordering and ordering.cost() < allowance * to_beat.cost() else None

    def has_dense_rows(self) -> bool:
        return self._dense_squares(np.inf) > LEAST_PRUNED_SQUARES

    @cached_attribute
    def _degrees(self) -> Floats:
        return pruning.degrees_of(self._lower)

    @cached_attribute
    def _is_dense(self) -> Mask:
        return pruning.dense_rows(self._lower, self._degrees, self._border)

    def _dense_squares(self, longest: float) -> float:
        """The sum of the dense rows' squared degrees, up to this degree. Zero if they are many."""
        lower = self._lower
        if len(lower.data) * lower.size < LEAST_PRUNED_SQUARES or self._is_dense.sum() ** 2 > len(lower.data):
            return 0.0
        degrees = self._degrees[self._is_dense]
        return float(np.square(degrees[degrees <= longest]).sum())

    def _counted(self, order: Ints) -> Ordering:
        """A postorder of this order, with the border last and full."""
        pattern, own = (self._lower.indptr, self._lower.indices), self._lower.size - self._border
        parents = column_counts(*pattern, order)[1][:own]
        order[:own] = order[postorder(np.where(parents < own, parents, -1).astype(np.int32))]
        counts, parents = column_counts(*pattern, order)
        counts[own:] = np.arange(self._border, 0, -1)
        return Ordering(order, *_size(counts), tree=(counts, parents))
