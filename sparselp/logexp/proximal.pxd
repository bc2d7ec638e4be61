cdef struct Terms:
    double rho, delta
    double free_rho  # The rho of a free column of size one.


cdef class Proximal:
    cdef bint dual_form
    cdef double rho_share, delta_share
    cdef double stiffness  # A floor for the term on the side that the normal equations eliminate.
    cdef double eliminated  # That term, as last used.

    cdef Terms terms(self, double t, bint in_dual_form) noexcept
    cdef void start_from(self, double weakest) noexcept
    cdef bint stiffen(self, double factor) noexcept
    cdef void relax(self) noexcept
    cdef void yield_rho(self) noexcept
    cdef void yield_delta(self) noexcept
