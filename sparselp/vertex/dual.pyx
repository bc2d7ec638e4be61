"""Dual simplex steps, with steepest-edge pricing and bound flips. They bring basic variables inside bounds.

A start from crossover has no weights, so each is made exact when its row is first tried.
"""

from libc.math cimport INFINITY, fabs
from libcpp.vector cimport vector

from sparselp.linalg.lu.storage cimport Packed, push
from sparselp.linalg.meter cimport spend
from sparselp.vertex.ratio cimport Block, dual_ratio, dual_room, may_block
from sparselp.vertex.simplex cimport (
    BLOCKED, STEPPED, Simplex, acquit, doubtful_pivot, least_pivot, perturbation, suspect
)
from sparselp.vertex.tableau cimport (
    BASIC, BETWEEN, LOWER, UPPER, Tableau, dual_violation, is_fixed, primal_violation
)

cdef double UNDERESTIMATE = 4  # an edge this much longer than its weight, squared, is priced again
cdef double LEAST_WEIGHT = 1e-4
cdef int MOST_PASSES = 40  # over the breakpoints, each of which flips a group of bounds
cdef double WEAKER_PIVOT = 0.01  # a longer step is not worth a pivot this much smaller


cdef inline void shift_cost(Tableau t, int j, double amount) noexcept:
    t.cost_shift[j] += amount
    t.z[j] += amount
    t.is_shifted = True


cdef inline double inwards(Tableau t, int j) noexcept:
    """The sign that j's z may have."""
    return 0 if t.status[j] == BETWEEN else 1 if t.status[j] == LOWER else -1


cdef class DualSimplex(Simplex):
    cdef Packed breakpoints, work
    cdef vector[int] flips

    def __init__(self, Tableau t):
        super().__init__(t)
        self.breakpoints, self.work = Packed(t.n), Packed(t.m)

    cdef int begin(self) except -1:
        cdef Tableau t = self.t
        cdef int j
        for j in range(t.n):
            if t.status[j] == BASIC:
                if primal_violation(t, j):
                    suspect(self, j)
            elif dual_violation(t, j):
                shift_cost(t, j, inwards(t, j) * t.random() * t.dual_tol[j] - t.z[j])
        return spend(t.meter, 3.0 * t.n)

    cdef int perturb(self) except -1:
        cdef Tableau t = self.t
        cdef int j
        for j in range(t.n):
            if t.status[j] != BASIC and not is_fixed(t, j):
                shift_cost(t, j, inwards(t, j) * perturbation() * t.random() * (t.dual_tol[j] + t.dual_noise))
        return spend(t.meter, 3.0 * t.n)

    cdef int choose(self) except -2:
        cdef Tableau t = self.t
        cdef int j, place, best = -1
        cdef double violation, merit = -1
        for place in range(<int>self.suspects.size() - 1, -1, -1):
            j = self.suspects[place]
            violation = primal_violation(t, j) if t.status[j] == BASIC else 0
            if violation == 0:
                acquit(self, place)
            elif violation * violation > merit * self.weights[j]:
                best, merit = j, violation * violation / self.weights[j]
        spend(t.meter, 5.0 * self.suspects.size())
        return best

    cdef int step(self, int leaving) except -1:
        cdef Tableau t = self.t
        cdef double direction = -1 if t.below[leaving] < t.above[leaving] else 1, length = 0, largest
        cdef int k
        cdef bint refined = False
        cdef Block block
        t.load_row(leaving, False)
        for k in range(t.inverse_row.count):
            length += t.inverse_row.value[k] * t.inverse_row.value[k]
        if UNDERESTIMATE * self.weights[leaving] < length < INFINITY:
            self.weights[leaving] = length
            if self.choose() != leaving:
                return STEPPED
        self.weights[leaving] = min(max(length, LEAST_WEIGHT), 1e100)
        while True:
            largest = t.inverse_row.largest()
            block = self.long_step(leaving, direction, least_pivot(refined) * largest)
            if refined or fabs(block.pivot) >= doubtful_pivot() * largest:
                break
            refined = True
            t.load_row(leaving, True)
        return BLOCKED if block.variable == -1 else self.pivot(leaving, direction, block, refined)

    cdef Block long_step(self, int leaving, double direction, double least) except *:
        """Pass the breakpoints of boxed variables, listing them in `flips`, while the violation lasts."""
        cdef Tableau t = self.t
        cdef Packed left = self.breakpoints
        cdef Block block, best = Block(-1, 0, 0, 0)
        cdef double violation = -min(t.below[leaving], t.above[leaving]), rate
        cdef double tolerance = t.primal_tol[leaving] + t.primal_noise
        cdef int j, k, count = 0, flips_before_best = 0
        self.flips.clear()
        for k in range(t.row.count):
            j, rate = t.row.index[k], direction * t.row.value[k]
            left.index[count], left.value[count] = j, t.row.value[k]
            count += <int>(fabs(rate) > least) & may_block(t, j, rate)
        left.count = count
        for _ in range(MOST_PASSES):
            block = dual_ratio(t, left, direction, INFINITY, 0)
            spend(t.meter, 8.0 * left.count)
            if block.variable == -1:
                return block
            if fabs(block.pivot) >= WEAKER_PIVOT * fabs(best.pivot):
                best, flips_before_best = block, self.flips.size()
            if t.below[block.variable] + t.above[block.variable] == INFINITY:  # it cannot be passed
                break
            count, left.count = left.count, 0
            for k in range(count):
                j, rate = left.index[k], direction * left.value[k]
                if dual_room(t, j, rate) / fabs(rate) <= block.step:
                    self.flips.push_back(j)
                    violation -= fabs(rate) * (t.below[j] + t.above[j])
                else:
                    push(left, j, left.value[k])
            if violation <= tolerance:
                break
        self.flips.resize(flips_before_best)
        return best

    cdef int pivot(self, int leaving, double direction, Block block, bint refined) except -1:
        cdef Tableau t = self.t
        cdef int entering = block.variable
        cdef bint has_moved = block.room > t.dual_tol[entering] + t.dual_noise
        if block.room < 0:
            shift_cost(t, entering, -t.z[entering])
        t.move_dual(direction * block.step)
        t.z[leaving] = -direction * block.step
        if self.flips.size():
            self.flip_bounds()
        t.load_column(entering, refined)
        self.update_weights(leaving, entering, block.pivot)
        cdef double rise = (t.below[leaving] if direction < 0 else -t.above[leaving]) / block.pivot
        self.follow(rise)
        t.below[entering] += rise
        t.above[entering] -= rise
        suspect(self, entering)
        cdef int side = LOWER if direction < 0 else UPPER
        return self.review(has_moved, t.exchange(leaving, side, entering, block.pivot))

    cdef int follow(self, double rise) except -1:
        cdef Tableau t = self.t
        cdef int k
        t.move_primal(rise)
        for k in range(t.column.count):
            if primal_violation(t, t.column.index[k]):
                suspect(self, t.column.index[k])
        return spend(t.meter, 10.0 * t.column.count + 200)

    cdef int flip_bounds(self) except -1:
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
        return self.follow(1)

    cdef int update_weights(self, int leaving, int entering, double pivot) except -1:
        """Row j of the new B⁻¹ is the old one less column[j] / pivot times the leaving row."""
        cdef Tableau t = self.t
        cdef double* products = t.scratch.data()  # of each row of B⁻¹ with the leaving one
        cdef double ratio, updated, weight = self.weights[leaving]
        cdef int j, k
        t.lu.solve(t.inverse_row, self.work, False)
        for k in range(self.work.count):
            products[self.work.index[k]] = self.work.value[k]
        for k in range(t.column.count):
            j, ratio = t.column.index[k], t.column.value[k] / pivot
            updated = self.weights[j] + ratio * (ratio * weight - 2 * products[j])
            self.weights[j] = min(max(updated, 0.01 * self.weights[j], LEAST_WEIGHT), 1e100)
        for k in range(self.work.count):
            products[self.work.index[k]] = 0
        self.weights[entering] = min(max(weight / (pivot * pivot), LEAST_WEIGHT), 1e100)
        return 0
