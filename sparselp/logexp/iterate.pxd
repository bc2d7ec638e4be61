cimport cython

from sparselp.linalg.matrix cimport Matrix
from sparselp.logexp.passes cimport Gaps, Linear, Step


# A step from an iterate. iterate.pyx defines the symbols.
@cython.final
cdef class Direction:
    cdef readonly object f, r, dx, dv, dy
    cdef readonly double primal, dual
    cdef object storage, shared
    cdef double* target  # The secant equation is dg + D ds = target.
    cdef double* dg
    # An array named all_* has entries for the n columns and then the m slacks.
    cdef double* all_dv
    cdef double* all_f
    cdef Step arrays


# A point of the path method, with its residuals. iterate.pyx defines the symbols.
@cython.final
cdef class Iterate:
    cdef readonly object v, y, g, s, theta, delta
    # A residual is the largest in absolute terms, and an error the largest relative to its row or column.
    cdef readonly double primal_error, dual_error, primal_residual, dual_residual
    # `residual_effect` is how far the residuals, weighted by their multipliers, could move the objective.
    cdef readonly double primal_objective, dual_objective, complementarity, residual_effect
    cdef readonly double w
    cdef object form, storage
    cdef Matrix A
    cdef int m, n, gaps
    cdef int* owner
    cdef unsigned char* moving
    cdef unsigned char* free
    cdef signed char* sign
    cdef double* L
    cdef double* inverse_D
    cdef double* r_gap
    cdef double* r_primal
    cdef double* r_dual
    cdef double* all_theta
    cdef Linear equations

    cdef int measure(self) except -1
    cdef Gaps on_curve(self, double t) except *
    cdef double ds(self, Direction d, int k) noexcept
    cpdef Direction new_direction(self, Direction twin=*)
    cpdef double entropy(self) except? -1
    cpdef secant(self, double t, double exponent_cap, double rho, double delta, double free_rho)
    cpdef aim(self, Direction d, double t)
    cpdef aim_corrected(
        self, Direction better, Direction d, double t, double reach,
        double keep, double weight, double least_product,
    )
    cpdef eliminate(self, Direction d, double dual_fraction)
    cpdef recover(self, Direction d, double to_boundary)
    cpdef hold_back(self, Direction d, double fraction, double least)
    cpdef advance(self, Direction d)
