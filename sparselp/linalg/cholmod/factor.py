"""A CHOLMOD factor, simplicial or supernodal.

CHOLMOD's C functions are called directly if they were found. Otherwise the Python package factorizes.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import perf_counter

import numpy as np

from sparselp.linalg.assembly import Assembler
from sparselp.linalg.cholmod.binding import Binding
from sparselp.linalg.cholmod.counts import column_counts
from sparselp.linalg.cholmod.fronts import make_fronts
from sparselp.linalg.cholmod.layout import Layout
from sparselp.linalg.cholmod.ordering import Orderer, Ordering
from sparselp.linalg.cholmod.simplicial import Simplicial
from sparselp.linalg.cholmod.subtrees import Cut, cut_tree, with_interfaces_listed
from sparselp.linalg.cholmod.supernodes import group_columns
from sparselp.linalg.cholmod.task_tree import TaskTree
from sparselp.linalg.factor import Factor
from sparselp.support.arrays import Ints
from sparselp.support.forks import cached_attribute, delaying_forks
from sparselp.support.polling import check_time

# The Python packages use 32-bit indices, so their factors may have at most this many entries. The margin
# below 2**31 is for the explicit zeros in supernodes.
MOST_32_BIT_ENTRIES = 1.8e9


class Cholmod(Factor):
    """The factor of a symmetric matrix whose last `border` columns have negative pivots."""

    def __init__(self, binding: Binding, lower: Assembler, border: int) -> None:
        super().__init__()
        self._binding, self._lower, self._border = binding, lower, border
        began = perf_counter()
        self._orderer = Orderer(binding, lower, border)
        self._adopt_ordering(self._orderer.first())
        self.analysis_seconds = perf_counter() - began

    def has_dense_rows(self) -> bool:
        return self._orderer.has_dense_rows()

    def dissect(self) -> None:
        began = perf_counter()
        with suppress(MemoryError):
            self._adopt_ordering(self._orderer.dissected(self._ordering) or self._ordering)
        self.analysis_seconds += perf_counter() - began

    def check_size(self) -> None:
        if self.entries > MOST_32_BIT_ENTRIES and not self._binding.functions:
            raise MemoryError(
                f"the factor would have {self.entries:.3g} entries, "
                f"too many for the 32-bit indices of {self._binding.name}"
            )

    def _adopt_ordering(self, ordering: Ordering) -> None:
        self._ordering, self.entries, self.flops = ordering, ordering.entries, ordering.flops
        # A supernodal factor is LL', which has no negative pivots. So a border must be negated and factorized
        # as a task of its own, which needs the border to be last, and the C interface.
        is_eligible = not self._border or (ordering.has_border_last and self._binding.functions is not None)
        self.supernodal = is_eligible and self._binding.has_supernodes and ordering.suits_supernodes()

    def _has_subtrees(self) -> bool:
        return bool(self.supernodal and self._binding.functions and self._cut.ranges)

    def blas_flops(self) -> float:
        return self._cut.top_flops if self._has_subtrees() else self.flops * self.supernodal

    def describe_tasks(self) -> str:
        if not self._has_subtrees():
            return ""
        fraction = self._cut.critical_path / self._cut.work
        return f", {len(self._cut.ranges)} subtrees, critical path {fraction:.0%} of the work"

    # The attributes below are computed on first use, so a candidate system that is not chosen never pays.

    @cached_attribute
    def _groups(self) -> tuple[Ints, tuple[Ints, Ints]]:
        """The final order of the columns, which keeps each supernode together, and the supernodes' rows.

        The rows are a CSC pattern (indptr, indices) in that order; see `group_columns`.
        """
        pattern, order = (self._lower.indptr, self._lower.indices), self._ordering.order
        counts, parents = self._ordering.tree or column_counts(*pattern, order)
        return group_columns(*pattern, order, parents, counts, self._border)

    @cached_attribute
    def _cut(self) -> Cut:
        return cut_tree(self._groups[1], self._lower.size - self._border)

    @cached_attribute
    def _numeric(self) -> Callable[[], bool]:
        """The function that does the numeric factorization. Building it also sets `_solve`."""
        functions, simplicial = self._binding.functions, self._ordering.simplicial
        if self.supernodal:
            numeric = self._by_tasks(functions) if functions else self._by_package()
        elif simplicial := simplicial or (
            Simplicial(functions, self._lower, self._ordering.order) if functions else None
        ):
            numeric, self._solve = partial(simplicial.factorize, self._border), simplicial.solve
        else:
            numeric = self._by_package()
        del self._ordering
        vars(self).pop("_groups", None)
        return numeric

    def _by_tasks(self, functions: list[int]) -> Callable[[], bool]:
        """Set up a supernodal factor as a tree of tasks, through the C interface."""
        lower, (order, listed), subtrees = self._lower, self._groups, self._cut.ranges
        listed = with_interfaces_listed(listed, subtrees, lower.size - self._border)
        fronts = make_fronts(Layout(lower.indptr, lower.indices, order, listed), subtrees, self._border)
        tree, cores = TaskTree(functions, fronts, len(subtrees), len(lower.data)), self.cores
        self._solve = tree.solve

        def factorize() -> bool:
            # `delaying_forks` keeps a forked child from inheriting a held lock of the BLAS. Being a lock
            # itself, it also keeps two concurrent solves from calling a BLAS that is not thread-safe.
            with cores.serial_blas(), delaying_forks():
                if not tree.factorize_subtrees(lower.data, cores.may_share_blas):
                    return False
            check_time()
            with delaying_forks():
                return tree.factorize_rest(lower.data)

        return factorize

    def _by_package(self) -> Callable[[], bool]:
        """Set up a factor that the Python package computes, from a copy of the matrix in the final order."""
        lower, border, is_supernodal = self._lower, self._border, self.supernodal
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
            return symbolic.factorize(border)

        return factorize

    def _factorize(self) -> bool:
        try:
            return self._numeric()
        except MemoryError:
            raise MemoryError(f"no room for a factor of {self.entries:.3g} entries") from None
