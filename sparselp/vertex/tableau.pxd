from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from sparselp.linalg.lu.factor cimport LU
from sparselp.linalg.lu.storage cimport Packed
from sparselp.linalg.matrix cimport Matrix
from sparselp.linalg.meter cimport Meter


# The statuses have the codes of BasisStatus. BETWEEN, which is ZERO there, marks a nonbasic variable at
# neither bound: a superbasic one until it is pushed, and afterwards one that is held at zero.
cdef enum:
    LOWER = 0
    BASIC = 1
    UPPER = 2
    BETWEEN = 3


# A basis with its LU, values and reduced costs. tableau.pyx defines the notation.
cdef class Tableau:
    cdef readonly Matrix M
    cdef readonly Meter meter
    cdef readonly LU lu
    cdef readonly int m, n
    cdef readonly object arrays
    cdef public long long pushes, pivots
    # The rounding errors in the values and in the reduced costs are estimated to be at most this large.
    cdef public double primal_noise, dual_noise
    # This is what each entry of `value` lost when it was rounded to a double.
    cdef vector[double] value_low
    # `is_exact` means that no step has been taken since `recompute`, and `is_shifted` that the bounds or
    # costs are perturbed.
    cdef readonly bint is_exact, is_shifted
    # When this flag is set, `recompute` leaves the noise at zero. It is for values that span so many digits
    # that the noise of the largest would hide the violations of the others.
    cdef public bint is_graded
    cdef signed char* status
    cdef double* lower
    cdef double* upper
    cdef double* cost
    cdef double* value
    cdef double* y
    # `below` is each value less its lower bound, and `above` is its upper bound less the value.
    cdef double* below
    cdef double* above
    cdef double* z
    cdef double* primal_tol
    cdef double* dual_tol
    # The perturbation moves both bounds of a variable outwards by `widening`, and adds `cost_shift` to its
    # cost.
    cdef double* widening
    cdef double* cost_shift
    # `load_column` and `load_row` set the pivot column, the pivot row, and the pivot row's row of B⁻¹.
    cdef Packed column, row, inverse_row
    # Each user of this work vector must leave it all zeros.
    cdef vector[double] scratch
    # The first pass of a ratio test lists here the entries that the second pass must look at.
    cdef vector[int] candidates
    cdef uint64_t seed

    cpdef int refactor(self) except -1
    cpdef int recompute(self) except -1
    cdef int repair(self, double least_pivot) except -1
    cdef double recompute_primal(self) except -1
    cdef double recompute_dual(self) except -1
    cdef int load_column(self, int j, bint refined) except -1
    cdef int load_row(self, int j, bint refined) except -1
    cdef int sum_row(self) except -1
    cdef void move_primal(self, double step) noexcept
    cdef void move_dual(self, double step) noexcept
    cdef void place(self, int j, int status) noexcept
    cdef int exchange(self, int leaving, int status, int entering, double pivot) except -1
    cdef double random(self) noexcept
    cdef double random_sign(self) noexcept


cdef inline bint is_fixed(Tableau t, int j) noexcept:
    return t.lower[j] == t.upper[j]


cdef inline double primal_violation(Tableau t, int j) noexcept:
    """How far a basic variable is outside its bounds, or zero if that is within its tolerance."""
    cdef double violation = -min(t.below[j], t.above[j])
    return violation if violation > t.primal_tol[j] + t.primal_noise else 0


cdef inline double dual_violation(Tableau t, int j) noexcept:
    """How far a nonbasic variable's reduced cost has the wrong sign, or zero if that is within tolerance."""
    cdef double z = t.z[j]
    cdef double violation = -z if t.status[j] == LOWER else z if t.status[j] == UPPER else max(z, -z)
    return violation if violation > t.dual_tol[j] + t.dual_noise and not is_fixed(t, j) else 0
