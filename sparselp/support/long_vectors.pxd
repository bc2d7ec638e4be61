from sparselp.support.pool cimport Pool


cdef extern from "sparselp/support/long_vectors.h" nogil:
    double dot "long_dot"(Pool* pool, const double* a, const double* b, int size) noexcept
    void add "long_add"(Pool* pool, double* target, double factor, const double* source, int size) noexcept
    double largest "long_largest"(Pool* pool, const double* a, int size) noexcept
