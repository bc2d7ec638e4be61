from libcpp.vector cimport vector

from sparselp.linalg.lu.storage cimport Lines
from sparselp.linalg.matrix cimport Matrix
from sparselp.linalg.meter cimport Meter


cdef class Elimination:
    cdef Meter meter
    cdef int m, width, steps
    cdef double threshold, least_pivot
    cdef Lines cols, rows  # the matrix that remains
    cdef vector[int] row_count, col_count  # of its entries
    cdef vector[int] row_step, col_step  # when each became a pivot's, or -1
    cdef vector[double] pivots
    cdef Lines lower, upper  # for each step, the multipliers by row and the pivot's row by column

    cdef int load(self, Matrix M, int* columns, int width) except -1
    cdef int take_singletons(self) except -1
    cdef int begin_step(self, int row, int col, double pivot, int lower_room, int upper_room) except -1
