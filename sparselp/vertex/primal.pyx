"""The primal simplex method, with Devex pricing. Its steps remove reduced costs of the wrong sign.

A variable's pricing weight estimates the squared length of its edge, and is made exact when its column is
tried. See Harris, "Pivot selection methods of the Devex LP code", Mathematical Programming 5, 1973.
"""

from libc.math cimport INFINITY

from sparselp.linalg.lu.storage cimport push
from sparselp.linalg.meter cimport spend
from sparselp.vertex.ratio cimport Block, primal_ratio
from sparselp.vertex.simplex cimport (
    BLOCKED, STEPPED, Simplex, add_candidate, perturbation_size, remove_candidate, weight_samples,
    zero_pivot_ratio
)
from sparselp.vertex.tableau cimport BASIC, LOWER, UPPER, Tableau, dual_violation, primal_violation


cdef inline void widen(Tableau t, int j, double amount) noexcept:
    t.widening[j] += amount
    t.below[j] += amount
    t.above[j] += amount
    t.is_shifted = True


cdef class PrimalSimplex(Simplex):
    """Removes reduced costs of the wrong sign, and widens bounds to stay primal feasible."""

    cdef int begin(self) except -1:
        cdef Tableau t = self.t
        cdef int j
        for j in range(t.n):
            if t.status[j] == BASIC:
                if primal_violation(t, j):
                    widen(t, j, primal_violation(t, j) + t.random() * t.primal_tol[j])
            elif dual_violation(t, j):
                add_candidate(self, j)
        return spend(t.meter, 3.0 * t.n)

    cdef int perturb(self) except -1:
        cdef Tableau t = self.t
        cdef int j
        for j in range(t.n):
            if t.status[j] == BASIC:
                widen(t, j, perturbation_size() * t.random() * (t.primal_tol[j] + t.primal_noise))
        return spend(t.meter, 3.0 * t.n)

    cdef int estimate_weights(self) except -1:
        cdef Tableau t = self.t
        cdef int j, k
        for j in range(t.n):
            self.weights[j] = 1
        for _ in range(weight_samples()):
            t.inverse_row.count = 0
            for j in range(t.n):
                if t.status[j] == BASIC:
                    push(t.inverse_row, j, t.random_sign())
            t.lu.solve_transposed(t.inverse_row, t.inverse_row, True)
            t.sum_row()
            for k in range(t.row.count):
                j = t.row.index[k]
                self.weights[j] = min(self.weights[j] + t.row.value[k] ** 2 / weight_samples(), 1e100)
        return 0

    cdef int choose(self) except -2:
        cdef Tableau t = self.t
        cdef int j, place, best = -1
        cdef double violation, merit = -1
        for place in range(<int>self.pricing_candidates.size() - 1, -1, -1):
            j = self.pricing_candidates[place]
            violation = 0 if t.status[j] == BASIC else dual_violation(t, j)
            if violation == 0:
                remove_candidate(self, place)
            elif violation * violation > merit * self.weights[j]:
                best, merit = j, violation * violation / self.weights[j]
        spend(t.meter, 5.0 * self.pricing_candidates.size())
        return best

    cdef int step(self, int entering) except -1:
        cdef Tableau t = self.t
        cdef double direction = -1 if t.z[entering] > 0 else 1, length = 1
        cdef double limit = t.above[entering] if direction > 0 else t.below[entering]
        cdef int k
        t.load_column(entering, False)
        for k in range(t.column.count):
            length += t.column.value[k] * t.column.value[k]
        if self.reprices(entering, length):
            return STEPPED
        self.weights[entering] = min(length, 1e100)
        cdef double least = zero_pivot_ratio() * max(1.0, t.column.largest())
        cdef Block block = primal_ratio(t, direction, limit, least)
        if block.step == INFINITY:
            return BLOCKED
        spend(t.meter, 8.0 * t.column.count + 200)
        # If the entering variable reaches its own bound first, the step is a bound flip and the basis stays.
        if block.variable == -1:
            t.move_primal(direction * limit)
            t.place(entering, UPPER if direction > 0 else LOWER)
            return self.after_pivot(True, True)
        return self.pivot(entering, direction, block)

    cdef int pivot(self, int entering, double direction, Block block) except -1:
        """Take the primal and dual steps, and update the Devex weights and the basis."""
        cdef Tableau t = self.t
        cdef int j, k, leaving = block.variable
        cdef double dual_step = t.z[entering] / block.pivot
        cdef double weight = self.weights[entering] / (block.pivot * block.pivot)
        cdef bint has_moved = block.distance > t.primal_tol[leaving] + t.primal_noise
        if block.distance < 0:
            widen(t, leaving, -block.distance)
        t.move_primal(direction * block.step)
        t.below[entering] += direction * block.step
        t.above[entering] -= direction * block.step
        t.load_row(leaving, False)
        t.move_dual(dual_step)
        t.z[leaving], self.weights[leaving] = -dual_step, min(max(1.0, weight), 1e100)
        for k in range(t.row.count):
            j = t.row.index[k]
            self.weights[j] = min(max(self.weights[j], weight * t.row.value[k] * t.row.value[k]), 1e100)
            if dual_violation(t, j):
                add_candidate(self, j)
        cdef int side = LOWER if direction * block.pivot > 0 else UPPER
        return self.after_pivot(has_moved, t.exchange(leaving, side, entering, block.pivot))
