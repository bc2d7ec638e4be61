"""Colour refinement: the coarsest classes of rows and of columns whose members all look alike.

A colour is a 64-bit hash. A collision could merge two classes, but the answer is verified in the end.
"""

import numpy as np

from sparselp.linalg.matrix import transpose

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from sparselp.linalg.matrix cimport Compressed, Matrix, OrderedLines, first_line, parts_of
from sparselp.support.pointers cimport doubles, ints, to_array
from sparselp.support.pool cimport current_pool, in_parts
from sparselp.support.vectors cimport refill

cnp.import_array()

cdef double CANCELLED = 1e-14  # of the entries that went into a sum
cdef int MOST_ROUNDS = 40  # a chain splits one link a round, and is rarely symmetric in the end


cdef inline uint64_t mix(uint64_t value) noexcept nogil:
    value = (value ^ value >> 32) * 0xD6E8FEB86659FD93ULL
    value = (value ^ value >> 32) * 0xD6E8FEB86659FD93ULL
    return value ^ value >> 32


cdef inline uint64_t bits(double value) noexcept nogil:
    cdef uint64_t pattern
    value += 0.0  # the two zeros are one
    memcpy(&pattern, &value, sizeof(pattern))
    return pattern


cdef struct Round:
    OrderedLines own
    uint64_t* colours
    uint64_t* across


cdef void recolour(void* given, int part, int parts) noexcept nogil:
    """Mix into each line's colour its entries, each with the colour of the line that it crosses."""
    cdef Round job = (<Round*>given)[0]
    cdef Compressed lines = job.own.lines
    cdef uint64_t total
    cdef int k, p
    for k in range(first_line(job.own, part, parts), first_line(job.own, part + 1, parts)):
        total = job.colours[k]
        for p in range(lines.start[k], lines.start[k + 1]):
            total += mix(job.across[lines.index[p]] + bits(lines.value[p]))
        job.colours[k] = mix(total)


cdef class Side:
    """The rows, or the columns."""

    cdef Compressed lines
    cdef int count, classes
    cdef double entries  # in one line of each class
    cdef vector[uint64_t] colours
    cdef vector[int] table
    cdef object labels  # each line's first fellow

    cdef int begin(self, Compressed lines, int count, tuple vectors) except -1:
        cdef double* values
        cdef size_t slots = 4
        cdef int k
        self.lines, self.count, self.labels = lines, count, np.empty(count, np.int32)
        self.colours.resize(count)
        for k in range(count):
            self.colours[k] = lines.start[k + 1] - lines.start[k]
        for array in vectors:
            values = doubles(array, count)
            for k in range(count):
                self.colours[k] = mix(mix(self.colours[k] + 1) + bits(values[k]))
        while slots < 2 * <size_t>count:
            slots *= 2
        self.table.resize(slots)
        return self.classify()

    cdef int refine(self, Side other) except -1:
        cdef OrderedLines own = OrderedLines(self.lines, self.count, NULL)
        cdef Round job = Round(own, self.colours.data(), other.colours.data())
        in_parts(current_pool(), recolour, &job, parts_of(own))
        return self.classify()

    cdef int classify(self) except -1:
        cdef int* label = ints(self.labels, self.count)
        cdef size_t slot, mask = self.table.size() - 1
        cdef int k
        refill(self.table, mask + 1, -1)
        self.classes, self.entries = 0, 0
        for k in range(self.count):
            slot = self.colours[k] & mask
            while self.table[slot] != -1 and self.colours[self.table[slot]] != self.colours[k]:
                slot = (slot + 1) & mask
            if self.table[slot] == -1:
                self.table[slot] = k
                self.classes += 1
                self.entries += 1 + self.lines.start[k + 1] - self.lines.start[k]
            label[k] = self.table[slot]
        return 0


def summed(Matrix A, rows, classes, int width):
    """The chosen rows, with each class of columns added up. Sums that cancel are left out."""
    cdef int count = len(rows), j, k, p
    cdef int* row = ints(rows, count)
    cdef int* class_of = ints(classes, A.n)
    cdef vector[double] total = vector[double](width), size = vector[double](width), value
    cdef vector[int] start = vector[int](1), index, touched
    for k in range(count):
        touched.clear()
        for p in range(A.rows.start[row[k]], A.rows.start[row[k] + 1]):
            j = class_of[A.rows.index[p]]
            if size[j] == 0:
                touched.push_back(j)
            total[j] += A.rows.value[p]
            size[j] += fabs(A.rows.value[p])
        for j in touched:
            if fabs(total[j]) > CANCELLED * size[j]:
                index.push_back(j)
                value.push_back(total[j])
            total[j] = size[j] = 0
        start.push_back(index.size())
    unsorted = (
        to_array(start.data(), start.size(), cnp.NPY_INT32),
        to_array(index.data(), index.size(), cnp.NPY_INT32),
        to_array(value.data(), value.size(), cnp.NPY_DOUBLE),
    )
    return Matrix(width, count, transpose(unsorted, count, width)).T


def alike(lp, double most_left):
    """For each row and each column, the first of its class. None once that would leave over `most_left`."""
    cdef Matrix A = lp.A
    cdef Side rows = Side(), cols = Side()
    cdef int classes
    rows.begin(A.rows, A.m, (lp.row_lower, lp.row_upper))
    cols.begin(A.cols, A.n, (lp.c, lp.col_lower, lp.col_upper))
    for _ in range(MOST_ROUNDS):
        classes = rows.classes + cols.classes
        for side, other in ((rows, cols), (cols, rows)):
            if min(rows.entries / (A.nnz + A.m), cols.entries / (A.nnz + A.n)) > most_left:
                return None
            (<Side>side).refine(other)
        if rows.classes + cols.classes == classes:
            return rows.labels, cols.labels
    return None
