"""A CHOLMOD factor: its ordering, and whether it is simplicial or supernodal."""

from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

from sparselp.linalg.assembly import Assembler
from sparselp.linalg.cholmod.binding import Binding, Method, Symbolic
from sparselp.linalg.cholmod.counts import column_counts
from sparselp.linalg.cholmod.layout import Layout
from sparselp.linalg.cholmod.supernodes import group_columns
from sparselp.linalg.factor import Factor, has_inertia
from sparselp.support.arrays import Floats, Ints

SUPERNODAL_SWITCH = 40  # CHOLMOD's own rule: flops per entry of the factor
LEAST_FLOPS_PER_ROW = 1500  # or the BLAS calls for the small supernodes cost more than the large ones save
FLOPS_PER_ENTRY = 500  # that take as long as an entry does in an iteration
MOST_ENTRIES = 1.8e9  # 32-bit indices, with room for the supernodes' zeros


class Ordering(NamedTuple):
    simplicial: Symbolic
    order: Ints
    counts: Floats
    parents: Ints

    def size(self) -> tuple[float, float]:
        """The entries and the flops."""
        return float(self.counts.sum()), float((self.counts * self.counts).sum())


class Cholmod(Factor):
    def __init__(self, binding: Binding, lower: Assembler, negative_pivots: int) -> None:
        self._binding, self._lower, self._negative_pivots = binding, lower, negative_pivots
        self._layout: Layout | None = None
        if (ordering := self._order("amd")) is None:
            raise RuntimeError(f"the CHOLMOD of {binding.name} was built without AMD")
        self._take(ordering)

    def dissect(self) -> None:
        with suppress(MemoryError):
            if ordering := self._order("metis"):
                entries, flops = ordering.size()
                if flops + FLOPS_PER_ENTRY * entries < self.flops + FLOPS_PER_ENTRY * self.entries:
                    self._take(ordering)

    def _order(self, method: Method) -> Ordering | None:
        began = perf_counter()
        found = self._binding.simplicial(self._lower, method)
        self.analysis_seconds += perf_counter() - began
        if found is None:
            return None
        ordering = Ordering(*found, *column_counts(self._lower.indptr, self._lower.indices, found[1]))
        if (entries := ordering.size()[0]) > MOST_ENTRIES:
            raise MemoryError(f"the factor would have {entries:.3g} entries, too many for 32-bit indices")
        return ordering

    def _take(self, ordering: Ordering) -> None:
        self._ordering, self._symbolic, self._solve = ordering, ordering.simplicial, ordering.simplicial.solve
        self.entries, self.flops = ordering.size()
        least_flops = max(SUPERNODAL_SWITCH * self.entries, LEAST_FLOPS_PER_ROW * self._lower.size)
        # Only the simplicial LDL' takes the negative pivots of a quasi-definite matrix.
        self.supernodal = not self._negative_pivots and self.flops >= least_flops

    def _lay_out(self) -> Layout:
        """Put off until the first factorization, which a candidate that loses never reaches."""
        (_, order, counts, parents), pattern = self._ordering, (self._lower.indptr, self._lower.indices)
        layout = Layout(*pattern, *group_columns(*pattern, order, parents, counts))
        self._symbolic = symbolic = self._binding.supernodal(layout)
        self._solve = lambda rhs: symbolic.solve(rhs[layout.order])[layout.rank]
        del self._ordering
        return layout

    def _factorize(self) -> bool:
        try:
            if not self.supernodal:
                return self._symbolic.factorize() and has_inertia(
                    self._symbolic.signs(), self._negative_pivots
                )
            self._layout = self._layout or self._lay_out()
            self._layout.fill(self._lower.data)
            return self._symbolic.factorize()
        except MemoryError:
            raise MemoryError(f"no room for a factor of {self.entries:.3g} entries") from None
