from libcpp.vector cimport vector

from sparselp.linalg.lu.elimination cimport Elimination
from sparselp.linalg.lu.storage cimport Lines, Packed
from sparselp.linalg.lu.sweep cimport Sweeper
from sparselp.linalg.matrix cimport Matrix
from sparselp.linalg.meter cimport Meter


# An LU holds the factors of a basis and their updates. `factor.pyx` explains the slots and the algebra.
cdef class LU:
    cdef Matrix M
    cdef Meter meter
    cdef Elimination elimination
    cdef Sweeper work
    cdef readonly int m, updates
    cdef int most_updates
    # The pivots from this slot on come from the dense phase, or are slacks that no column displaced.
    cdef int first_dense_slot
    # A Markowitz pivot must be at least this fraction of the largest entry in its column.
    cdef public double threshold
    # `factor_work` and `fresh_entries` are the last factorization's work and size. The other two are what the
    # updates have added since.
    cdef double factor_work, update_work, fresh_entries, added_entries
    cdef vector[int] slot_of_row, row_of_slot, slot_of_column, column_of_slot
    cdef vector[double] diagonal
    cdef Lines L_cols, L_rows, U_cols, U_rows
    # An update needs the spike, which is the entering column's FTRAN before U is applied, and the leaving
    # column's row of U⁻¹. Both are kept from the solves before it.
    cdef Packed spike, inverse_row
    # These are the columns of M that `spike` and `inverse_row` belong to, or -1 if they are out of date.
    cdef int spike_column, inverse_row_column

    cdef int factor(self, int* columns, int width, double least_pivot) except -1
    cdef bint is_large(self) noexcept
    cdef int store(self, Elimination e, int* columns) except -1
    cdef int solve(self, Packed rhs, Packed out, bint exactly) except -1
    cdef int solve_transposed(self, Packed rhs, Packed out, bint exactly) except -1
    cdef int solve_column(self, int column, Packed out) except -1
    cdef int solve_row(self, int column, Packed out) except -1
    cdef void limit_solves(self, double entry_limit) noexcept
    cdef bint lift_limit(self) noexcept
    cdef double recomputed_pivot(self, int leaving, int entering) except? -1
    cdef int update(self, int leaving, int entering, double pivot) except -1
    cdef bint needs_refactorization(self, double other_work) noexcept
    cdef int begin_column(self, int column) except -1
    cdef int begin_row(self, int column) except -1
    cdef int apply_lower(self) except -1
    cdef int apply_lower_transposed(self) except -1
    cdef int apply_upper(self, Lines lines, bint backwards) except -1
    cdef int sweep(self, Lines lines, double* diagonal, bint backwards) except -1
    cdef int gather(self, Packed out, int* names, bint clear) except -1
