cdef double allowed(double tol, double own, double terms) noexcept nogil
