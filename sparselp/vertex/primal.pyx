"""Primal simplex steps, with Devex pricing. They remove reduced costs of the wrong sign."""

from libc.math cimport INFINITY, fabs

from sparselp.linalg.meter cimport spend
from sparselp.vertex.ratio cimport Block, primal_ratio
from sparselp.vertex.simplex cimport (
    BLOCKED, STEPPED, Simplex, acquit, doubtful_pivot, least_pivot, perturbation, suspect
)
from sparselp.vertex.tableau cimport BASIC, LOWER, UPPER, Tableau, dual_violation, primal_violation

cdef double UNDERESTIMATE = 9  # an edge this much longer than its weight, squared, is priced again


cdef inline void widen(Tableau t, int j, double amount) noexcept:
    t.widening[j] += amount
    t.below[j] += amount
    t.above[j] += amount
    t.is_shifted = True


cdef class PrimalSimplex(Simplex):
    cdef int begin(self) except -1:
        cdef Tableau t = self.t
        cdef int j
        for j in range(t.n):
            if t.status[j] == BASIC:
                if primal_violation(t, j):
                    widen(t, j, primal_violation(t, j) + t.random() * t.primal_tol[j])
            elif dual_violation(t, j):
                suspect(self, j)
        return spend(t.meter, 3.0 * t.n)

    cdef int perturb(self) except -1:
        cdef Tableau t = self.t
        cdef int j
        for j in range(t.n):
            if t.status[j] == BASIC:
                widen(t, j, perturbation() * t.random() * (t.primal_tol[j] + t.primal_noise))
        return spend(t.meter, 3.0 * t.n)

    cdef int choose(self) except -2:
        cdef Tableau t = self.t
        cdef int j, place, best = -1
        cdef double violation, merit = -1
        for place in range(<int>self.suspects.size() - 1, -1, -1):
            j = self.suspects[place]
            violation = 0 if t.status[j] == BASIC else dual_violation(t, j)
            if violation == 0:
                acquit(self, place)
            elif violation * violation > merit * self.weights[j]:
                best, merit = j, violation * violation / self.weights[j]
        spend(t.meter, 5.0 * self.suspects.size())
        return best

    cdef int step(self, int entering) except -1:
        cdef Tableau t = self.t
        cdef double direction = -1 if t.z[entering] > 0 else 1, length = 1
        cdef double limit = t.above[entering] if direction > 0 else t.below[entering], largest
        cdef int k
        cdef bint refined = False
        cdef Block block
        t.load_column(entering, False)
        for k in range(t.column.count):
            length += t.column.value[k] * t.column.value[k]
        if UNDERESTIMATE * self.weights[entering] < length < INFINITY:
            self.weights[entering] = length
            if self.choose() != entering:
                return STEPPED
        self.weights[entering] = min(length, 1e100)
        while True:
            largest = max(1.0, t.column.largest())
            block = primal_ratio(t, direction, limit, least_pivot(refined) * largest)
            if refined or block.step < INFINITY and not 0 < fabs(block.pivot) < doubtful_pivot() * largest:
                break
            refined = True
            t.load_column(entering, True)
        if block.step == INFINITY:
            return BLOCKED
        spend(t.meter, 8.0 * t.column.count + 200)
        if block.variable == -1:
            t.move_primal(direction * limit)
            t.place(entering, UPPER if direction > 0 else LOWER)
            return self.review(True, True)
        return self.pivot(entering, direction, block, refined)

    cdef int pivot(self, int entering, double direction, Block block, bint refined) except -1:
        cdef Tableau t = self.t
        cdef int j, k, leaving = block.variable
        cdef double dual_step = t.z[entering] / block.pivot
        cdef double weight = self.weights[entering] / (block.pivot * block.pivot)
        cdef bint has_moved = block.room > t.primal_tol[leaving] + t.primal_noise
        if block.room < 0:
            widen(t, leaving, -block.room)
        t.move_primal(direction * block.step)
        t.below[entering] += direction * block.step
        t.above[entering] -= direction * block.step
        t.load_row(leaving, refined)
        t.move_dual(dual_step)
        t.z[leaving], self.weights[leaving] = -dual_step, min(max(1.0, weight), 1e100)
        for k in range(t.row.count):
            j = t.row.index[k]
            self.weights[j] = min(max(self.weights[j], weight * t.row.value[k] * t.row.value[k]), 1e100)
            if dual_violation(t, j):
                suspect(self, j)
        cdef int side = LOWER if direction * block.pivot > 0 else UPPER
        return self.review(has_moved, t.exchange(leaving, side, entering, block.pivot))
