"""The dual simplex method, with steepest-edge pricing and the bound-flipping ratio test.

Its steps bring the basic variables inside their bounds. A variable's pricing weight is the squared length of
its row of B⁻¹. A basis from crossover comes without weights, so they start at one, and each is made exact
when its row is tried.

See Forrest and Goldfarb, "Steepest-edge simplex algorithms for linear programming", Mathematical Programming
57, 1992.
"""

from libc.math cimport INFINITY, fabs

from sparselp.linalg.lu.storage cimport Packed, push
from sparselp.linalg.meter cimport spend
from sparselp.vertex.ratio cimport Block, dual_ratio, dual_slack, may_block
from sparselp.vertex.simplex cimport (
    BLOCKED, STEPPED, Simplex, add_candidate, perturbation_size, remove_candidate, weight_samples,
    zero_pivot_ratio
)
from sparselp.vertex.tableau cimport (
    BASIC, BETWEEN, LOWER, UPPER, Tableau, dual_violation, is_fixed, primal_violation
)

# No pricing weight falls below this value, since cancellation in the update could make one zero or negative.
cdef double LEAST_EDGE_WEIGHT = 1e-4
# The ratio test makes at most this many passes over the breakpoints, which bounds its cost. Each pass flips a
# group of bounds.
cdef int MOST_FLIP_PASSES = 40
# A later breakpoint is chosen only if its pivot is at least this fraction of the one chosen so far. A longer
# step is not worth a much less stable pivot.
cdef double FLIP_PIVOT_RATIO = 0.01


cdef inline double feasible_sign(Tableau t, int j) noexcept:
    """The sign that dual feasibility requires of nonbasic j's reduced cost, or zero if it must be zero."""
    return 0 if t.status[j] == BETWEEN else 1 if t.status[j] == LOWER else -1


cdef class DualSimplex(Simplex):
    """Removes the basic variables' bound violations, and shifts costs to stay dual feasible."""

    def __init__(self, Tableau t):
        super().__init__(t)
        self.breakpoints, self.work, self.least_pivot_ratio = Packed(t.n), Packed(t.m), zero_pivot_ratio()

    cdef int begin(self) except -1:
        cdef Tableau t = self.t
        cdef int j
        for j in range(t.n):
            if t.status[j] == BASIC:
                if primal_violation(t, j):
                    add_candidate(self, j)
            elif dual_violation(t, j):
                shift_cost(t, j, feasible_sign(t, j) * t.random() * t.dual_tol[j] - t.z[j])
        return spend(t.meter, 3.0 * t.n)

    cdef int perturb(self) except -1:
        cdef Tableau t = self.t
        cdef int j
        for j in range(t.n):
            if t.status[j] != BASIC and not is_fixed(t, j):
                shift_cost(
                    t, j,
                    feasible_sign(t, j) * perturbation_size() * t.random() * (t.dual_tol[j] + t.dual_noise)
                )
        return spend(t.meter, 3.0 * t.n)

    cdef int estimate_weights(self) except -1:
        cdef Tableau t = self.t
        cdef Packed work = self.work
        cdef int j, k
        for j in range(t.n):
            self.weights[j] = LEAST_EDGE_WEIGHT
        for _ in range(weight_samples()):
            work.count = 0
            for k in range(t.m):
                push(work, k, t.random_sign())
            t.lu.solve(work, work, True)
            for k in range(work.count):
                j = work.index[k]
                self.weights[j] = min(self.weights[j] + work.value[k] ** 2 / weight_samples(), 1e100)
        return 0

    cdef int choose(self) except -2:
        cdef Tableau t = self.t
        cdef int j, place, best = -1
        cdef double violation, merit = -1
        for place in range(<int>self.pricing_candidates.size() - 1, -1, -1):
            j = self.pricing_candidates[place]
            violation = primal_violation(t, j) if t.status[j] == BASIC else 0
            if violation == 0:
                remove_candidate(self, place)
            elif violation * violation > merit * self.weights[j]:
                best, merit = j, violation * violation / self.weights[j]
        spend(t.meter, 5.0 * self.pricing_candidates.size())
        return best

    cdef int step(self, int leaving) except -1:
        cdef Tableau t = self.t
        cdef double direction = -1 if t.below[leaving] < t.above[leaving] else 1, length = 0
        cdef int k
        t.load_row(leaving, False)
        for k in range(t.inverse_row.count):
            length += t.inverse_row.value[k] * t.inverse_row.value[k]
        if self.reprices(leaving, length):
            return STEPPED
        self.weights[leaving] = min(max(length, LEAST_EDGE_WEIGHT), 1e100)
        cdef double least = self.least_pivot_ratio * t.inverse_row.largest()
        cdef Block block = self.long_step(leaving, direction, least)
        return BLOCKED if block.variable == -1 else self.pivot(leaving, direction, block)

    cdef Block long_step(self, int leaving, double direction, double least) except *:
        """The bound-flipping ratio test: choose the entering variable, and list in `flips` those to flip.

        A breakpoint is a step length at which a reduced cost changes sign. The step can pass the breakpoint
        of a variable with two bounds by flipping it to its other bound, which reduces the leaving variable's
        violation. The step goes on for as long as some violation remains.
        """
        cdef Tableau t = self.t
        cdef Packed remaining = self.breakpoints
        cdef Block block, best = Block(-1, 0, 0, 0)
        cdef double violation = -min(t.below[leaving], t.above[leaving]), rate
        cdef double tolerance = t.primal_tol[leaving] + t.primal_noise
        cdef int j, k, count = 0, flips_before_best = 0
        self.flips.clear()
        for k in range(t.row.count):
            j, rate = t.row.index[k], direction * t.row.value[k]
            remaining.index[count], remaining.value[count] = j, t.row.value[k]
            count += <int>(fabs(rate) > least) & may_block(t, j, rate)
        remaining.count = count
        for _ in range(MOST_FLIP_PASSES):
            block = dual_ratio(t, remaining, direction, INFINITY, 0)
            spend(t.meter, 8.0 * remaining.count)
            if block.variable == -1:
                return block
            if fabs(block.pivot) >= FLIP_PIVOT_RATIO * fabs(best.pivot):
                best, flips_before_best = block, self.flips.size()
            # A variable without two finite bounds cannot be flipped, so the step ends at its breakpoint.
            if t.below[block.variable] + t.above[block.variable] == INFINITY:
                break
            count, remaining.count = remaining.count, 0
            for k in range(count):
                j, rate = remaining.index[k], direction * remaining.value[k]
                if dual_slack(t, j, rate) / fabs(rate) <= block.step:
                    self.flips.push_back(j)
                    violation -= fabs(rate) * (t.below[j] + t.above[j])
                else:
                    push(remaining, j, remaining.value[k])
            if violation <= tolerance:
                break
        self.flips.resize(flips_before_best)
        return best

    cdef int pivot(self, int leaving, double direction, Block block) except -1:
        """Take the dual step, flip the bounds, take the primal step, and update the basis."""
        cdef Tableau t = self.t
        cdef int entering = block.variable
        cdef bint has_moved = block.distance > t.dual_tol[entering] + t.dual_noise
        if block.distance < 0:
            shift_cost(t, entering, -t.z[entering])
        t.move_dual(direction * block.step)
        t.z[leaving] = -direction * block.step
        if self.flips.size():
            self.flip_bounds()
        t.load_column(entering, False)
        self.update_weights(leaving, entering, block.pivot)
        cdef double rise = (t.below[leaving] if direction < 0 else -t.above[leaving]) / block.pivot
        self.move_basics(rise)
        t.below[entering] += rise
        t.above[entering] -= rise
        add_candidate(self, entering)
        cdef int side = LOWER if direction < 0 else UPPER
        return self.after_pivot(has_moved, t.exchange(leaving, side, entering, block.pivot))

    cdef int move_basics(self, double rise) except -1:
        """Move the basic variables along the loaded column, and list those that now violate a bound."""
        cdef Tableau t = self.t
        cdef int k
        t.move_primal(rise)
        for k in range(t.column.count):
            if primal_violation(t, t.column.index[k]):
                add_candidate(self, t.column.index[k])
        return spend(t.meter, 10.0 * t.column.count + 200)

    cdef int flip_bounds(self) except -1:
        """Move each variable in `flips` to its other bound, and update the basic ones with one FTRAN."""
        cdef Tableau t = self.t
        cdef double* total = t.scratch.data()
        cdef double rise
        cdef int i, j, p
        for j in self.flips:
            rise = t.above[j] - t.below[j]
            t.place(j, UPPER if t.status[j] == LOWER else LOWER)
            for p in range(t.M.cols.start[j], t.M.cols.start[j + 1]):
                total[t.M.cols.index[p]] += rise * t.M.cols.value[p]
        self.work.count = 0
        for j in self.flips:
            for p in range(t.M.cols.start[j], t.M.cols.start[j + 1]):
                i = t.M.cols.index[p]
                if total[i] != 0:
                    push(self.work, i, total[i])
                    total[i] = 0
        t.lu.solve(self.work, t.column, False)
        return self.move_basics(1)

    cdef int update_weights(self, int leaving, int entering, double pivot) except -1:
        """Update the steepest-edge weights for an exchange.

        Row j of the new B⁻¹ is the old one less column[j] / pivot times the leaving row. Expanding its
        squared length gives the formula.
        """
        cdef Tableau t = self.t
        # An FTRAN of the leaving row of B⁻¹ gives its inner product with each row of B⁻¹.
        cdef double* products = t.scratch.data()
        cdef double ratio, updated, weight = self.weights[leaving]
        cdef int j, k
        t.lu.solve(t.inverse_row, self.work, False)
        for k in range(self.work.count):
            products[self.work.index[k]] = self.work.value[k]
        for k in range(t.column.count):
            j, ratio = t.column.index[k], t.column.value[k] / pivot
            updated = self.weights[j] + ratio * (ratio * weight - 2 * products[j])
            self.weights[j] = min(max(updated, 0.01 * self.weights[j], LEAST_EDGE_WEIGHT), 1e100)
        for k in range(self.work.count):
            products[self.work.index[k]] = 0
        self.weights[entering] = min(max(weight / (pivot * pivot), LEAST_EDGE_WEIGHT), 1e100)
        return 0
