cdef extern from "sparselp/support/simd.h" nogil:
    double dot "vector_dot"(const double* a, const double* b, int size) noexcept
    void add "vector_add"(double* target, double factor, const double* source, int size) noexcept
    double largest "vector_largest"(const double* a, int size) noexcept
    void log_sizes "vector_log_sizes"(double* target, const double* source, int size) noexcept
    void exponentiate "vector_exp"(double* a, double most, int size) noexcept
