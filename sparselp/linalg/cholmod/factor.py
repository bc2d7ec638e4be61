"""A CHOLMOD factor: its ordering, and whether it is simplicial or supernodal."""

from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

import numpy as np

from sparselp.linalg.assembly import Assembler
from sparselp.linalg.cholmod import pruning
from sparselp.linalg.cholmod.binding import Binding, Symbolic
from sparselp.linalg.cholmod.counts import column_counts, postorder
from sparselp.linalg.cholmod.fronts import make_fronts
from sparselp.linalg.cholmod.layout import Layout
from sparselp.linalg.cholmod.subtrees import Cut, cut_tree, with_interfaces_listed
from sparselp.linalg.cholmod.supernodes import group_columns
from sparselp.linalg.cholmod.task_tree import TaskTree
from sparselp.linalg.factor import Factor, has_inertia
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.support.forks import cached_attribute, delaying_forks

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
# The limit of 32-bit indices, with room for the supernodes' zeros.
MOST_ENTRIES = 1.8e9


class Ordering(NamedTuple):
    order: Ints
    counts: Floats
    parents: Ints
    has_border_last: bool = True
    simplicial: Symbolic | None = None
    """The package's own analysis, if it chose the order."""

    def size(self) -> tuple[float, float]:
        """The entries and the flops."""
        return float(self.counts.sum()), float((self.counts * self.counts).sum())

    def cost(self) -> float:
        entries, flops = self.size()
        return flops + FLOPS_PER_ENTRY * entries

    def suits_supernodes(self) -> bool:
        entries, flops = self.size()
        return flops >= max(SUPERNODAL_SWITCH * entries, LEAST_FLOPS_PER_ROW * len(self.order))


class Cholmod(Factor):
    """The last `border` columns have negative pivots."""

    def __init__(self, binding: Binding, lower: Assembler, border: int) -> None:
        super().__init__()
        self._binding, self._lower, self._border = binding, lower, border
        began = perf_counter()
        self._take(self._by_amd())
        self.analysis_seconds = perf_counter() - began

    @cached_attribute
    def _is_dense(self) -> Mask:
        return pruning.dense_rows(self._lower, self._border)

    def _by_amd(self) -> Ordering:
        binding, lower, border = self._binding, self._lower, self._border
        # A few dense rows cost little even if their block fills, and AMD is much quicker without them.
        if self._dense_squares(AMD_DENSE * lower.size**0.5) > LEAST_PRUNED_SQUARES:
            return self._counted(pruning.by_amd(binding, lower, self._is_dense))
        symbolic, order = binding.by_amd(lower)
        ordering = Ordering(order, *column_counts(lower.indptr, lower.indices, order), not border, symbolic)
        if border and binding.functions and ordering.suits_supernodes():
            is_border = order >= lower.size - border
            moved = self._counted(np.concatenate((order[~is_border], np.sort(order[is_border]))))
            if moved.cost() < BORDER_LAST_ALLOWANCE * ordering.cost():
                return moved
        return ordering

    def has_dense_rows(self) -> bool:
        return self._dense_squares(np.inf) > LEAST_PRUNED_SQUARES

    def _dense_squares(self, longest: float) -> float:
        """The sum of the dense rows' squared degrees, up to this degree. Zero if they are many."""
        lower = self._lower
        if len(lower.data) * lower.size < LEAST_PRUNED_SQUARES or self._is_dense.sum() ** 2 > len(lower.data):
            return 0.0
        degrees = pruning.degrees_of(lower)[self._is_dense]
        return float(np.square(degrees[degrees <= longest]).sum())

    def dissect(self) -> None:
        began = perf_counter()
        with suppress(MemoryError):
            order = pruning.by_dissection(self._lower, self._is_dense)
            ordering = None if order is None else self._counted(order)
            allowance = DISSECTION_ALLOWANCE if self.has_dense_rows() else 1
            if ordering and ordering.cost() < allowance * self._ordering.cost():
                self._take(ordering)
        self.analysis_seconds += perf_counter() - began

    def check_size(self) -> None:
        if self.entries > MOST_ENTRIES and not (self.supernodal and self._binding.functions):
            raise MemoryError(
                f"the factor would have {self.entries:.3g} entries, "
                f"too many for the 32-bit indices of {self._binding.name}"
            )

    def _counted(self, order: Ints) -> Ordering:
        """A postorder of this order, with the border last and full."""
        pattern, own = (self._lower.indptr, self._lower.indices), self._lower.size - self._border
        parents = column_counts(*pattern, order)[1][:own]
        order[:own] = order[postorder(np.where(parents < own, parents, -1).astype(np.int32))]
        counts, parents = column_counts(*pattern, order)
        counts[own:] = np.arange(self._border, 0, -1)
        return Ordering(order, counts, parents)

    def _take(self, ordering: Ordering) -> None:
        self._ordering, (self.entries, self.flops) = ordering, ordering.size()
        can_negate = not self._border or (ordering.has_border_last and self._binding.functions is not None)
        self.supernodal = can_negate and ordering.suits_supernodes()

    def blas_flops(self) -> float:
        if not (self.supernodal and self._binding.functions):
            return self.flops * self.supernodal
        return self._cut.top_flops if self._cut.ranges else self.flops

    def describe_tasks(self) -> str:
        if not (self.supernodal and self._binding.functions and self._cut.ranges):
            return ""
        share = self._cut.critical_path / self._cut.work
        return f", {len(self._cut.ranges)} subtrees, critical path {share:.0%} of the work"

    # What follows is put off until it is needed, which for a candidate that loses is never.

    @cached_attribute
    def _groups(self) -> tuple[Ints, tuple[Ints, Ints]]:
        order, counts, parents, *_ = self._ordering
        return group_columns(self._lower.indptr, self._lower.indices, order, parents, counts, self._border)

    @cached_attribute
    def _cut(self) -> Cut:
        return cut_tree(self._groups[1], self._lower.size - self._border)

    @cached_attribute
    def _numeric(self) -> Callable[[], bool]:
        """Sets `_solve`, and gives the function that factorizes."""
        functions = self._binding.functions
        numeric = self._by_tasks(functions) if self.supernodal and functions else self._by_package()
        del self._ordering
        vars(self).pop("_groups", None)
        return numeric

    def _by_tasks(self, functions: list[int]) -> Callable[[], bool]:
        lower, (order, listed), subtrees = self._lower, self._groups, self._cut.ranges
        listed = with_interfaces_listed(listed, subtrees, lower.size - self._border)
        fronts = make_fronts(Layout(lower.indptr, lower.indices, order, listed), subtrees, self._border)
        tree, cores = TaskTree(functions, fronts, len(subtrees), len(lower.data)), self.cores
        self._solve = tree.solve

        def factorize() -> bool:
            # A fork must not find a lock of the BLAS held, and two solves must not share a serial BLAS.
            with cores.serial_blas(), delaying_forks():
                if not tree.factorize_subtrees(lower.data, cores.may_share_blas):
                    return False
            with delaying_forks():
                return tree.factorize_rest(lower.data)

        return factorize

    def _by_package(self) -> Callable[[], bool]:
        lower, border, is_supernodal = self._lower, self._border, self.supernodal
        if not is_supernodal and (own := self._ordering.simplicial):
            self._solve = own.solve
            return lambda: own.factorize() and has_inertia(own.signs(), border)
        unlisted = np.zeros(lower.size + 1, np.int32), np.empty(0, np.int32)
        layout = Layout(
            lower.indptr,
            lower.indices,
            *(self._groups if is_supernodal else (self._ordering.order, unlisted)),
        )
        symbolic = self._binding.in_order(layout, is_supernodal)
        self._solve = lambda rhs: symbolic.solve(rhs[layout.order])[layout.rank]

        def factorize() -> bool:
            layout.fill(lower.data)
            return symbolic.factorize() and (is_supernodal or has_inertia(symbolic.signs(), border))

        return factorize

    def _factorize(self) -> bool:
        try:
            return self._numeric()
        except MemoryError:
            raise MemoryError(f"no room for a factor of {self.entries:.3g} entries") from None
