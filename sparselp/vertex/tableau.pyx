"""The state of the revised simplex method, and the operations that pushes and pivots have in common.

The LP is min cost'v with M v = 0 and lower <= v <= upper. M is [A, -I], with m rows and n columns, so v holds
the columns' values and then the rows' activities, which are the slacks. B is the basic columns of M. The
duals are y = B⁻ᵀ times the basic costs, and the reduced costs are z = cost - M'y.

The steps do not update v itself but its distances from the bounds, `below` and `above`. `recompute` gets
those and z from the basis in twice the working precision. So a violation of 1e-12 beside a value of 1e9 is
seen, and can be pivoted away in plain arithmetic. The noise is an estimate of the rounding error, which a
long step raises. A violation below the noise is ignored until the next `recompute`.
"""

from types import SimpleNamespace

import numpy as np

from sparselp.support import rounding

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isinf

from sparselp.linalg.lu.storage cimport push
from sparselp.linalg.matrix cimport Compressed
from sparselp.linalg.meter cimport spend
from sparselp.support.pointers cimport codes, doubles
from sparselp.support.vectors cimport refill
from sparselp.vertex.refinement cimport refine_prices, refine_values

cnp.import_array()

# A step is taken to leave rounding errors of this fraction of the largest change that it makes.
cdef double STEP_NOISE = rounding.ELIMINATION_ROUNDING
# An entry of the pivot row is dropped as rounding if it is below this fraction of the largest entry in the
# row of B⁻¹ that it was computed from.
cdef double TABLEAU_DROP_TOLERANCE = rounding.SOLVE_ROUNDING
# After iterative refinement, an entry of a row or column is dropped only below this fraction of the largest,
# since refinement resolves about that many digits.
cdef double REFINED_DROP_TOLERANCE = 1e-22
# A sum that cancels to zero is stored as this tiny value, because zero marks a column that is not yet listed.
cdef double CANCELLED_SUM_MARKER = 1e-300
# The pivot row is computed as a dense vector if it sums more than this many entries for each column of M. A
# pass over all the columns is then cheaper than keeping a list of them.
cdef double DENSE_PIVOT_ROW_RATIO = 0.4
# An ordinary refactorization rejects a column as dependent only if its pivot is below this magnitude, so it
# keeps the basis whenever it can.
cdef double REFACTOR_PIVOT_TOLERANCE = rounding.SHORT_SUM_ROUNDING
# If refinement diverges, the basis is factorized with each of these pivot tolerances in turn. The first keeps
# the basis, and the later ones replace more and more of its nearly dependent columns by slacks.
REPAIR_PIVOT_TOLERANCES = (REFACTOR_PIVOT_TOLERANCE, 1e-11, 1e-8, 1e-5, 1e-2)
# From the first such repair on, an LU pivot must be at least this fraction of the largest entry in its
# column. That is more stable than the LU's usual threshold, but causes more fill-in.
cdef double REPAIR_LU_THRESHOLD = 0.7


class SingularBasis(ArithmeticError):
    """No repair made the basis solvable."""


cdef class Tableau:
    """A basis with its LU, values and reduced costs. tableau.pxd describes the attributes.

    `arrays` gives Python the same vectors as NumPy arrays. `widening` and `cost_shift` perturb the LP's
    bounds and costs until `unshift` is called.
    """

    def __init__(self, Matrix M, lower, upper, cost, Meter meter):
        cdef int n = M.n
        self.M, self.meter, self.lu, self.m, self.n = M, meter, LU(M, meter), M.m, n
        self.arrays = a = SimpleNamespace(lower=lower, upper=upper, cost=cost, y=np.zeros(M.m))
        for name in ("value", "below", "above", "z", "primal_tol", "dual_tol", "widening", "cost_shift"):
            setattr(a, name, np.zeros(n))
        a.status = np.zeros(n, np.int8)
        self.status = codes(a.status, n)
        self.lower, self.upper, self.cost = doubles(lower, n), doubles(upper, n), doubles(cost, n)
        self.value, self.y, self.z = doubles(a.value, n), doubles(a.y, M.m), doubles(a.z, n)
        self.below, self.above = doubles(a.below, n), doubles(a.above, n)
        self.primal_tol, self.dual_tol = doubles(a.primal_tol, n), doubles(a.dual_tol, n)
        self.widening, self.cost_shift = doubles(a.widening, n), doubles(a.cost_shift, n)
        self.column, self.row, self.inverse_row = Packed(M.m), Packed(n), Packed(M.m)
        self.scratch.resize(n)
        self.candidates.resize(n)

    cpdef int refactor(self) except -1:
        return self.repair(REFACTOR_PIVOT_TOLERANCE)

    cdef int repair(self, double least_pivot) except -1:
        """Factorize afresh. Slacks replace the dependent columns, which go to their nearer bounds."""
        cdef vector[int] basic
        cdef int j
        for j in range(self.n):
            if self.status[j] == BASIC:
                basic.push_back(j)
        self.lu.factor(basic.data(), basic.size(), least_pivot)
        for j in basic:
            if self.lu.slot_of_column[j] == -1:
                self.is_exact = False
                if isinf(self.lower[j]) and isinf(self.upper[j]):
                    self.place(j, BETWEEN)
                else:
                    self.place(j, LOWER if self.below[j] <= self.above[j] else UPPER)
        for j in range(self.n - self.m, self.n):
            if self.lu.slot_of_column[j] != -1:
                self.status[j] = BASIC
        return spend(self.meter, 2.0 * self.n)

    def reset(self):
        """Forget all that an earlier solve left, except for the basis, its factor and its solution."""
        self.arrays.widening.fill(0)
        self.arrays.cost_shift.fill(0)
        refill(self.scratch, self.n, 0)
        self.pushes = self.pivots = self.seed = self.is_shifted = self.is_exact = 0

    def unshift(self):
        """Remove the perturbation of the bounds and costs, and recompute the values if needed."""
        if self.is_shifted:
            self.arrays.widening.fill(0)
            self.arrays.cost_shift.fill(0)
        if self.is_shifted or not self.is_exact:
            self.recompute()
        self.is_shifted = False

    cpdef int recompute(self) except -1:
        """Compute the values and reduced costs afresh, repairing the basis if refinement diverges."""
        for least_pivot in (None, *REPAIR_PIVOT_TOLERANCES):
            if least_pivot is not None:
                self.lu.threshold = REPAIR_LU_THRESHOLD
                self.repair(least_pivot)
            self.primal_noise = self.recompute_primal()
            self.dual_noise = self.recompute_dual()
            if self.primal_noise + self.dual_noise < INFINITY:
                if self.is_graded:
                    self.primal_noise = self.dual_noise = 0
                self.is_exact = True
                return 0
        raise SingularBasis("the basis is too ill-conditioned to solve")

    cdef double recompute_primal(self) except -1:
        """Set `value`, `below` and `above` from the basis, and return an estimate of their error."""
        refill(self.value_low, self.n, 0)
        cdef double* low = self.value_low.data()
        cdef int j
        for j in range(self.n):
            if self.status[j] == LOWER:
                self.value[j], low[j] = self.lower[j], -self.widening[j]
            elif self.status[j] == UPPER:
                self.value[j], low[j] = self.upper[j], self.widening[j]
            else:
                self.value[j] = 0
        cdef double error = refine_values(self.lu, self.value, low)
        if error < INFINITY:
            for j in range(self.n):
                self.below[j] = ((self.value[j] - self.lower[j]) + low[j]) + self.widening[j]
                self.above[j] = ((self.upper[j] - self.value[j]) - low[j]) + self.widening[j]
        spend(self.meter, 8.0 * self.n)
        return error

    cdef double recompute_dual(self) except -1:
        return refine_prices(self.lu, self.cost, self.cost_shift, self.y, self.z)

    @property
    def cost_of_rounding(self):
        """The objective of the exact vertex, less that of `value`, which is rounded to doubles."""
        cdef double total = 0
        cdef size_t j
        for j in range(self.value_low.size()):
            total += self.cost[j] * self.value_low[j]
        return total

    def violations(self):
        """How many variables are outside their bounds, and how many reduced costs have the wrong sign."""
        cdef int j, primal = 0, dual = 0
        for j in range(self.n):
            if self.status[j] == BASIC:
                primal += primal_violation(self, j) > 0
            else:
                dual += dual_violation(self, j) > 0
        return primal, dual

    cdef int load_column(self, int j, bint refined) except -1:
        """Set `column` to B⁻¹ M[:, j] by an FTRAN. It says how fast each basic variable falls as j rises.

        With `refined`, iterative refinement makes even its tiny entries accurate, unless that diverges.
        """
        if not refined:
            return self.lu.solve_column(j, self.column)
        cdef vector[double] high = vector[double](self.n), low = vector[double](self.n)
        cdef int k
        high[j] = -1
        if refine_values(self.lu, high.data(), low.data()) == INFINITY:
            return self.lu.solve_column(j, self.column)
        high[j] = 0
        cdef double noise = 0
        for k in range(self.n):
            noise = max(noise, REFINED_DROP_TOLERANCE * fabs(high[k]))
        self.column.count = 0
        for k in range(self.n):
            if fabs(high[k]) > noise:
                push(self.column, k, high[k])
        return 0

    cdef int load_row(self, int j, bint refined) except -1:
        """Set `inverse_row` to j's row of B⁻¹ by a BTRAN, and `row` to that times M's nonbasic columns."""
        if refined and load_refined_row(self, j):
            return 0
        self.lu.solve_row(j, self.inverse_row)
        return self.sum_row()

    cdef int sum_row(self) except -1:
        """Set `row` to `inverse_row` times M's nonbasic columns."""
        cdef Packed inverse = self.inverse_row
        cdef int* start = self.M.rows.start
        cdef double entries = 0
        cdef int k
        for k in range(inverse.count):
            entries += start[inverse.index[k] + 1] - start[inverse.index[k]]
        if entries > DENSE_PIVOT_ROW_RATIO * self.n:
            sum_dense_row(self)
            return spend(self.meter, 1.5 * entries + 2.0 * self.n + 6.0 * self.row.count)
        return spend(self.meter, 2.5 * entries + 5.0 * sum_sparse_row(self) + 10.0 * self.row.count)

    cdef void move_primal(self, double step) noexcept:
        """Update the basic variables for a rise of `step` in the variable whose column is loaded."""
        cdef int j, k
        cdef double change, largest = 0
        if step == 0:
            return
        for k in range(self.column.count):
            j, change = self.column.index[k], step * self.column.value[k]
            self.below[j] -= change
            self.above[j] += change
            largest = max(largest, fabs(change))
        self.primal_noise, self.is_exact = max(self.primal_noise, STEP_NOISE * largest), False

    cdef void move_dual(self, double step) noexcept:
        """Update the nonbasic z for a fall of `step` in the z of the variable whose row is loaded."""
        cdef int k
        cdef double change, largest = 0
        if step == 0:
            return
        for k in range(self.row.count):
            change = step * self.row.value[k]
            self.z[self.row.index[k]] -= change
            largest = max(largest, fabs(change))
        self.dual_noise, self.is_exact = max(self.dual_noise, STEP_NOISE * largest), False

    cdef void place(self, int j, int status) noexcept:
        """Make j nonbasic, at the bound that it has reached."""
        cdef double width = self.upper[j] - self.lower[j] + 2 * self.widening[j]
        self.status[j], self.is_exact = status, False
        if status == LOWER:
            self.below[j], self.above[j] = 0, width
        elif status == UPPER:
            self.below[j], self.above[j] = width, 0

    cdef int exchange(self, int leaving, int status, int entering, double pivot) except -1:
        """Exchange two variables in the basis, and return whether the LU could be updated.

        If it could not, the basis is factorized afresh. `status` is the one that the leaving variable gets.
        """
        self.place(leaving, status)
        self.status[entering], self.z[entering] = BASIC, 0
        if self.lu.update(leaving, entering, pivot):
            return True
        self.refactor()
        return False

    cdef double random(self) noexcept:
        """A pseudo-random number between 1 and 2, from a sequence that is the same in every run."""
        self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
        return 1 + (self.seed >> 40) / 16777216.0

    cdef double random_sign(self) noexcept:
        return 1 if self.random() < 1.5 else -1

    def ray_of_row(self, int j):
        """The refined row of B⁻¹ for a basic variable, signed as the Farkas vector of its violation."""
        self.load_row(j, True)
        return unpacked(self.inverse_row, self.m, -1 if self.below[j] < self.above[j] else 1)

    def ray_of_column(self, int j):
        """The refined change in v as a nonbasic variable moves the way that lowers the cost."""
        self.load_column(j, True)
        ray = unpacked(self.column, self.n, 1 if self.z[j] > 0 else -1)
        ray[j] = -1 if self.z[j] > 0 else 1
        return ray


cdef int sum_sparse_row(Tableau t) noexcept:
    """Set `row` to `inverse_row` times M's nonbasic columns, and return how many columns were touched."""
    cdef Packed inverse = t.inverse_row, row = t.row
    cdef Compressed rows = t.M.rows
    cdef double* total = t.scratch.data()
    cdef int* touched = row.index.data()
    cdef int i, j, k, p, count = 0
    cdef double weight, entry, noise = TABLEAU_DROP_TOLERANCE * inverse.largest()
    for k in range(inverse.count):
        i, weight = inverse.index[k], inverse.value[k]
        for p in range(rows.start[i], rows.start[i + 1]):
            j = rows.index[p]
            if total[j] == 0:
                touched[count] = j
                count += 1
            entry = total[j] + weight * rows.value[p]
            total[j] = entry if entry != 0 else CANCELLED_SUM_MARKER
    row.count = 0
    for k in range(count):
        j = touched[k]
        if fabs(total[j]) > noise and t.status[j] != BASIC:
            push(row, j, total[j])
        total[j] = 0
    return count


cdef void sum_dense_row(Tableau t) noexcept:
    """Set `row` as `sum_sparse_row` does, but by a pass over every column, with no branch to mispredict."""
    cdef Packed inverse = t.inverse_row
    cdef Compressed rows = t.M.rows
    cdef double* total = t.scratch.data()
    cdef int* index = t.row.index.data()
    cdef double* value = t.row.value.data()
    cdef int i, j, k, p, count = 0
    cdef double weight, noise = TABLEAU_DROP_TOLERANCE * inverse.largest()
    for k in range(inverse.count):
        i, weight = inverse.index[k], inverse.value[k]
        for p in range(rows.start[i], rows.start[i + 1]):
            total[rows.index[p]] += weight * rows.value[p]
    for j in range(t.n):
        index[count], value[count] = j, total[j]
        count += <int>(fabs(total[j]) > noise) & <int>(t.status[j] != BASIC)
        total[j] = 0
    t.row.count = count


cdef int load_refined_row(Tableau t, int j) except -1:
    """Load j's row with iterative refinement, and return whether that converged.

    If j costs one and all other variables cost nothing, y is j's row of B⁻¹ and -z is the pivot row.
    """
    cdef vector[double] cost = vector[double](t.n), y = vector[double](t.m), z = vector[double](t.n)
    cdef int k
    cdef double noise = 0
    cost[j] = 1
    if refine_prices(t.lu, cost.data(), NULL, y.data(), z.data()) == INFINITY:
        return False
    t.inverse_row.count = t.row.count = 0
    for k in range(t.m):
        noise = max(noise, REFINED_DROP_TOLERANCE * fabs(y[k]))
    for k in range(t.m):
        if fabs(y[k]) > noise:
            push(t.inverse_row, k, y[k])
    for k in range(t.n):
        if fabs(z[k]) > noise:
            push(t.row, k, -z[k])
    return True


cdef object unpacked(Packed vector, int size, double factor):
    dense = np.zeros(size)
    cdef double* entry = doubles(dense, size)
    cdef int k
    for k in range(vector.count):
        entry[vector.index[k]] = factor * vector.value[k]
    return dense
