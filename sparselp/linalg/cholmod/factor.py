"""A CHOLMOD factor, simplicial or supernodal.

CHOLMOD's C functions, or their stand-ins, are called directly if there are any. Otherwise the Python package
factorizes the whole matrix, and does the solves too.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import perf_counter

import numpy as np

from sparselp.linalg.cholmod.binding import Binding, callable_functions
from sparselp.linalg.cholmod.counts import column_counts, postorder
from sparselp.linalg.cholmod.fronts import make_fronts
from sparselp.linalg.cholmod.layout import Layout
from sparselp.linalg.cholmod.ordering import Orderer, Ordering
from sparselp.linalg.cholmod.simplicial import Simplicial
from sparselp.linalg.cholmod.subtrees import Cut, cut_chain, cut_tree, with_interfaces_listed
from sparselp.linalg.cholmod.supernodes import group_columns
from sparselp.linalg.cholmod.task_tree import TaskTree
from sparselp.linalg.factor import BlasUse, Factor, Triangle
from sparselp.support.arrays import Floats, Ints
from sparselp.support.forks import cached_attribute, delaying_forks
from sparselp.support.polling import check_time

# The Python packages use 32-bit indices, so their factors may have at most this many entries. The margin
# below 2**31 is for the explicit zeros in supernodes.
MOST_32_BIT_ENTRIES = 1.8e9
# A simplicial factor is cut into subtrees only if it has this many entries. A smaller one fits in the cache,
# and copying it for the solves would cost more than threads save.
LEAST_CUT_SIMPLICIAL_ENTRIES = 3e5
# A chain is cut into segments only if it has this many entries, since that saves only memory.
LEAST_SEGMENTED_ENTRIES = 5e6


class Cholmod(Factor):
    """The factor of a symmetric matrix whose last `border` columns have negative pivots.

    `dissection` is that of an earlier analysis of the same matrix, which spares this one the ordering.
    """

    def __init__(
        self, binding: Binding, lower: Triangle, border: int, dissection: Ints | None = None
    ) -> None:
        super().__init__()
        self._binding, self._lower, self._border = binding, lower, border
        self._functions, began = callable_functions(binding), perf_counter()
        self._orderer = Orderer(binding, lower, border)
        earlier = None if dissection is None else self._orderer.given(dissection)
        self._adopt_ordering(earlier or self._orderer.first())
        self.dissection = earlier.order if earlier else None
        self.analysis_seconds = perf_counter() - began

    def has_dense_rows(self) -> bool:
        return self._orderer.has_dense_rows()

    def is_serial(self) -> bool:
        return not self._has_subtrees or self._cut.critical_path > self._cut.work / 2

    def dissect(self) -> None:
        began = perf_counter()
        with suppress(MemoryError):
            if ordering := self._orderer.dissected(self._ordering):
                self._adopt_ordering(ordering)
                self.dissection = ordering.order
        self.analysis_seconds += perf_counter() - began

    def check_size(self) -> None:
        if self.entries > MOST_32_BIT_ENTRIES and not self._functions:
            raise MemoryError(
                f"the factor would have {self.entries:.3g} entries, "
                f"too many for the 32-bit indices of {self._binding.name}"
            )

    def _adopt_ordering(self, ordering: Ordering) -> None:
        self._ordering, self.entries, self.flops = ordering, ordering.entries, ordering.flops
        for outdated in ("_groups", "_cut", "_has_subtrees"):
            vars(self).pop(outdated, None)
        # A supernodal factor is LL', which has no negative pivots. So a border must be negated and factorized
        # as a task of its own, which needs the border to be last, and the C interface.
        is_eligible = not self._border or (ordering.has_border_last and self._functions is not None)
        self.supernodal = is_eligible and self._binding.has_supernodes and ordering.suits_supernodes()

    @cached_attribute
    def _has_subtrees(self) -> bool:
        is_large = self.entries >= LEAST_CUT_SIMPLICIAL_ENTRIES and self._ordering.has_border_last
        return bool((self.supernodal or is_large) and self._functions and self._cut.ranges)

    def blas_use(self) -> BlasUse:
        return BlasUse.FACTOR if self.supernodal or self._has_subtrees else BlasUse.NONE

    def blas_flops(self) -> float:
        return self._cut.top_flops if self._has_subtrees else self.flops * self.supernodal

    def describe_tasks(self) -> str:
        if not self._has_subtrees:
            return ""
        if self._cut.is_chain:
            return f", {len(self._cut.ranges)} segments"
        fraction = self._cut.critical_path / self._cut.work
        return f", {len(self._cut.ranges)} subtrees, critical path {fraction:.0%} of the work"

    # The attributes below are computed on first use, so a candidate system that is not chosen never pays.

    @cached_attribute
    def _groups(self) -> tuple[Ints, tuple[Ints, Ints]]:
        """The final order of the columns, which keeps each supernode together, and the supernodes' rows.

        The rows are a CSC pattern (indptr, indices) in that order; see `group_columns`. For a simplicial
        factor they are those of the matrix itself.
        """
        lower, order = self._lower, self._ordering.order
        if not self.supernodal:
            layout = Layout(lower.indptr, lower.indices, order)
            return order, (layout.indptr, layout.indices)
        counts, parents = self._tree()
        return group_columns(lower.indptr, lower.indices, order, parents, counts, self._border)

    def _tree(self) -> tuple[Floats, Ints]:
        lower, ordering = self._lower, self._ordering
        return ordering.tree or column_counts(lower.indptr, lower.indices, ordering.order)

    @cached_attribute
    def _cut(self) -> Cut:
        own = self._lower.size - self._border
        cut = cut_tree(self._groups[1], own, self.entries, None if self.supernodal else self._tree())
        # The stand-ins cannot free a simplicial factor's values, so segments would save no memory with them.
        has_use_for_segments = self._binding.functions and self.entries >= LEAST_SEGMENTED_ENTRIES
        if cut.ranges or self.supernodal or not has_use_for_segments:
            return cut
        # Following the chain first keeps few rows pending. The usual postorder has all its side branches
        # first.
        lower, order, parents = self._lower, self._ordering.order.copy(), self._tree()[1][:own]
        order[:own] = order[postorder(np.where(parents < own, parents, -1).astype(np.int32), True)]
        layout, tree = (
            Layout(lower.indptr, lower.indices, order),
            column_counts(lower.indptr, lower.indices, order),
        )
        if chain := cut_chain(pattern := (layout.indptr, layout.indices), own, self.entries, tree):
            self._groups = order, pattern
        return chain or cut

    @cached_attribute
    def _numeric(self) -> Callable[[], bool]:
        """The function that does the numeric factorization. Building it also sets `_solve`."""
        functions, simplicial = self._functions, self._ordering.simplicial
        if self._has_subtrees or self.supernodal:
            numeric = self._by_tasks(functions) if functions else self._by_package()
        elif simplicial := simplicial or (
            Simplicial(functions, self._lower, self._ordering.order) if functions else None
        ):
            numeric, self._solve = partial(simplicial.factorize, self._border), simplicial.solve
        else:
            numeric = self._by_package()
        del self._ordering, self._orderer
        vars(self).pop("_groups", None)
        return numeric

    def _by_tasks(self, functions: list[int]) -> Callable[[], bool]:
        """Set up the factor as a tree of tasks, through the C interface."""
        lower, (order, listed), cut = self._lower, self._groups, self._cut
        listed = with_interfaces_listed(listed, cut, lower.size - self._border)
        fronts = make_fronts(Layout(lower.indptr, lower.indices, order, listed), cut.ranges, self._border)
        cores, is_supernodal = self.cores, self.supernodal
        tree = TaskTree(functions, fronts, len(cut.ranges), cut.is_chain, is_supernodal, len(lower.data))
        self._solve, is_direct = tree.solve, self._binding.functions is not None

        def factorize() -> bool:
            # `delaying_forks` keeps a forked child from inheriting a held lock of the BLAS. Being a lock
            # itself, it also keeps two concurrent solves from calling a BLAS that is not thread-safe.
            with cores.serial_blas(), delaying_forks():
                in_parallel = is_direct and (cores.may_share_blas or not is_supernodal)
                if not tree.factorize_subtrees(lower.data, in_parallel):
                    return False
            check_time()
            with delaying_forks():
                return tree.factorize_rest(lower.data)

        return factorize

    def _by_package(self) -> Callable[[], bool]:
        """Set up a factor that the Python package computes, from a copy of the matrix in the final order."""
        lower, border, is_supernodal = self._lower, self._border, self.supernodal
        order, listed = self._groups if is_supernodal else (self._ordering.order, None)
        layout = Layout(lower.indptr, lower.indices, order, listed)
        symbolic = self._binding.in_order(layout, is_supernodal)
        self._solve = lambda rhs: symbolic.solve(rhs[layout.order])[layout.rank]

        def factorize() -> bool:
            layout.fill(lower.data)
            return symbolic.factorize(border)

        return factorize

    def _factorize(self) -> bool:
        try:
            return self._numeric()
        except MemoryError:
            raise MemoryError(f"no room for a factor of {self.entries:.3g} entries") from None
