from libcpp.vector cimport vector

from sparselp.support.pool cimport Pool


cdef extern from "sparselp/linalg/lines.h" nogil:
    struct Compressed:
        int* start
        int* index
        double* value

    struct OrderedLines:
        Compressed lines
        int count
        const int* order

    double line_sum(Compressed lines, int line, const double* x) noexcept
    void multiply(Pool* pool, OrderedLines A, const double* x, double* sums) noexcept


cdef class Matrix:
    cdef readonly int m, n, nnz
    cdef readonly tuple csr, csc
    cdef Compressed rows, cols
    cdef vector[int] row_order, col_order

    cdef OrderedLines ordered_rows(self) except *
    cdef OrderedLines ordered_cols(self) except *
