cdef struct Compressed:
    int* start
    int* index
    double* value


cdef class Matrix:
    cdef readonly int m, n, nnz
    cdef readonly tuple csr, csc
    cdef Compressed rows, cols


cdef void multiply(Compressed lines, int count, const double* x, double* sums, int threads) noexcept
