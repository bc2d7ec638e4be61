cimport cython

from sparselp.linalg.matrix cimport Matrix
from sparselp.logexp.passes cimport Gaps, Linear, Step


@cython.final
cdef class Direction:
    cdef readonly object f, r, dx, dv, dy
    cdef readonly double primal, dual
    cdef object storage
    cdef double* target  # the right-hand side of dg + D ds = target
    cdef double* dg
    cdef double* all_dv
    cdef double* all_f
    cdef Step arrays


@cython.final
cdef class Iterate:
    cdef readonly object v, y, g, s, theta, delta
    cdef readonly double primal_error, dual_error, primal_residual, dual_residual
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
    cpdef Direction new_direction(self)
    cpdef double entropy(self) except? -1
    cpdef secant(self, double t, double exponent_cap, double rho, double delta, double free_rho)
    cpdef aim(self, Direction d, double t)
    cpdef aim_corrected(
        self, Direction better, Direction d, double t, double reach,
        double keep_g, double keep_s, double weight, double least_product,
    )
    cpdef eliminate(self, Direction d, double dual_share)
    cpdef recover(self, Direction d, double to_boundary)
    cpdef hold_back(self, Direction d, double share, double least)
    cpdef advance(self, Direction d)
