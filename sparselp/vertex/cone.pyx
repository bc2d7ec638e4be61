"""Find a direction in the relative interior of a cone, by the dual simplex method.

The cone is M v = 0, with each variable free, fixed at zero, or of one sign. Each signed variable is asked to
be at least a random distance from zero. Where that is infeasible, the Farkas row shows some variables that
are zero throughout the cone. They are fixed there, and the pivots go on. The last basis puts its nonbasic
variables at independent random values, so its point is nonzero wherever any point of the cone is.

For such implicit equalities, see Telgen, "Identifying redundant constraints and implicit equalities in
systems of linear constraints", Management Science 29(10), 1983.
"""

import numpy as np

from sparselp.vertex.degeneracy import value_rounding

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libcpp.vector cimport vector

from sparselp.linalg.meter cimport spend
from sparselp.support.pointers cimport flags
from sparselp.vertex.dual cimport DualSimplex, shift_cost
from sparselp.vertex.ratio cimport Block
from sparselp.vertex.simplex cimport BLOCKED, STEPPED, add_candidate
from sparselp.vertex.tableau cimport BASIC, LOWER, UPPER, Tableau, is_fixed

cnp.import_array()

# An entry of a tableau row counts as zero below this fraction of the largest in its row of B⁻¹, since
# rounding in the user's data can leave entries of that size. A cone has no scale, so any other entry would
# decide.
cdef double CONE_DROP_TOLERANCE = 1e-11
# A Farkas row is computed again with iterative refinement if it has an entry below this fraction.
cdef double CONE_REFINEMENT_RATIO = 1e-7
# The variables' distances from zero are about 1, and may be missed by this much.
cdef double CONE_TOLERANCE = 1e-9


cdef class ConeSearch(DualSimplex):
    """Takes over a factorized tableau. The masks say which way each variable may move."""

    # A free variable is held at a random lower bound for as long as it is nonbasic.
    cdef vector[char] is_held

    def __init__(self, Tableau t, can_fall_array, can_rise_array):
        super().__init__(t)
        cdef unsigned char* can_fall = flags(can_fall_array, t.n)
        cdef unsigned char* can_rise = flags(can_rise_array, t.n)
        cdef int j
        self.least_pivot_ratio = CONE_DROP_TOLERANCE
        self.is_held.resize(t.n)
        t.reset()
        for j in range(t.n):
            self.is_held[j] = can_fall[j] and can_rise[j] and t.status[j] != BASIC
            t.lower[j] = -INFINITY if can_fall[j] and not self.is_held[j] else t.random() * can_rise[j]
            t.upper[j] = INFINITY if can_rise[j] else -t.random() * can_fall[j]
            t.cost[j], t.primal_tol[j], t.dual_tol[j] = 0, CONE_TOLERANCE, CONE_TOLERANCE
            if t.status[j] != BASIC:
                # These costs make the basis dual feasible, and keep the ratio test free of ties.
                t.status[j], t.cost[j] = (LOWER, t.random()) if can_rise[j] else (UPPER, -t.random())
        t.recompute()

    def direction(self, long long most_pivots):
        """The scaled direction, with exact zeros where no variable moves. None if the pivots fail."""
        cdef Tableau t = self.t
        while t.violations()[0]:
            if self.run(most_pivots) is not None or t.pivots >= most_pivots:
                return None
            t.recompute()
        a = t.arrays
        is_zero = (a.lower == a.upper) | ((a.lower == -a.upper) & (np.abs(a.value) <= value_rounding(t)))
        return np.where(is_zero, 0.0, a.value)

    cdef int step(self, int leaving) except -1:
        cdef Tableau t = self.t
        cdef int outcome = DualSimplex.step(self, leaving)
        if outcome != BLOCKED:
            return outcome
        cdef double direction = -1 if t.below[leaving] < t.above[leaving] else 1
        cdef double least = CONE_DROP_TOLERANCE * t.inverse_row.largest()
        cdef Block block = self.largest_held(least)
        if block.variable == -1 and self.has_small_entry(least):
            t.load_row(leaving, True)
            block = self.long_step(leaving, direction, least)
            if block.variable != -1:
                return self.pivot(leaving, direction, block)
            block = self.largest_held(least)
        if block.variable == -1:
            return self.fix_row(leaving, least)
        shift_cost(t, block.variable, -t.z[block.variable])
        self.flips.clear()
        return self.pivot(leaving, direction, block)

    cdef int pivot(self, int leaving, double direction, Block block) except -1:
        cdef int j = block.variable
        if self.is_held[j]:
            self.is_held[j], self.t.lower[j], self.t.below[j] = False, -INFINITY, INFINITY
        return DualSimplex.pivot(self, leaving, direction, block)

    cdef Block largest_held(self, double least) noexcept:
        """The free variable with the largest entry in the loaded row, which can enter from either side."""
        cdef Tableau t = self.t
        cdef Block block = Block(-1, 0, 0, 0)
        cdef int k
        for k in range(t.row.count):
            if self.is_held[t.row.index[k]] and fabs(t.row.value[k]) > max(least, fabs(block.pivot)):
                block = Block(t.row.index[k], 0, t.row.value[k], 0)
        return block

    cdef bint has_small_entry(self, double least) noexcept:
        cdef Tableau t = self.t
        cdef double doubtful = least * (CONE_REFINEMENT_RATIO / CONE_DROP_TOLERANCE)
        cdef int k
        for k in range(t.row.count):
            if least < fabs(t.row.value[k]) < doubtful and not is_fixed(t, t.row.index[k]):
                return True
        return False

    cdef int fix_row(self, int leaving, double least) except -1:
        """Fix at zero the variables of the loaded Farkas row, whose terms have one sign and sum to zero."""
        cdef Tableau t = self.t
        cdef int j, k
        self.flips.clear()
        for k in range(t.row.count):
            j = t.row.index[k]
            if fabs(t.row.value[k]) > least and not is_fixed(t, j):
                self.flips.push_back(j)
                fix_at_zero(t, j)
                # A flip moves its variable by `above` less `below`.
                t.below[j] = 0
        if is_fixed(t, leaving) and self.flips.empty():  # Only the entries that count as zero are left.
            t.primal_tol[leaving] = 2 * fabs(t.below[leaving])
        fix_at_zero(t, leaving)
        add_candidate(self, leaving)
        self.flip_bounds()
        spend(t.meter, 4.0 * t.row.count)
        return STEPPED


cdef inline void fix_at_zero(Tableau t, int j) noexcept:
    cdef double value = t.lower[j] + t.below[j] if t.lower[j] > -INFINITY else t.upper[j] - t.above[j]
    t.lower[j] = t.upper[j] = 0
    t.below[j], t.above[j], t.is_exact = value, -value, False
