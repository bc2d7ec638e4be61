"""Colour refinement: find the coarsest classes of rows and of columns that the LP's data cannot tell apart.

A line is a row or a column. Its first colour comes from its length, bounds and cost. Each round then mixes in
its entries and the colours of the lines that they cross, until no class splits. `folding.py` uses the
classes, and cites the method.

A colour is a 64-bit hash. A collision could merge two classes, but the final answer is verified on the
original LP.
"""

import numpy as np

from sparselp.linalg.matrix import transpose
from sparselp.support import rounding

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

# An entry of the folded matrix is dropped as rounding error if it is below this fraction of the sum of the
# magnitudes that were added to make it.
cdef double FOLDING_DROP_TOLERANCE = rounding.SOLVE_ROUNDING
# Refinement gives up after this many rounds. A model with a long chain, such as one over many periods, splits
# off one link in each round, and is rarely symmetric in the end.
cdef int MOST_COLOURING_ROUNDS = 40


cdef inline uint64_t mix(uint64_t value) noexcept nogil:
    """Scramble the bits of `value`, as a hash function."""
    value = (value ^ value >> 32) * 0xD6E8FEB86659FD93ULL
    value = (value ^ value >> 32) * 0xD6E8FEB86659FD93ULL
    return value ^ value >> 32


cdef inline uint64_t bits(double value) noexcept nogil:
    cdef uint64_t pattern
    # Adding zero turns -0.0 into 0.0, so that both have the same bits.
    value += 0.0
    memcpy(&pattern, &value, sizeof(pattern))
    return pattern


# The arguments of `recolour`: the lines to recolour, their colours, and the colours of the lines they cross.
cdef struct RecolourJob:
    OrderedLines own
    uint64_t* colours
    uint64_t* crossing_colours


cdef void recolour(void* given, int part, int parts) noexcept nogil:
    """Mix into each line's colour its entries, each paired with the colour of the line that it crosses.

    The entries' hashes are added up, so their order does not matter.
    """
    cdef RecolourJob job = (<RecolourJob*>given)[0]
    cdef Compressed lines = job.own.lines
    cdef uint64_t total
    cdef int k, p
    for k in range(first_line(job.own, part, parts), first_line(job.own, part + 1, parts)):
        total = job.colours[k]
        for p in range(lines.start[k], lines.start[k + 1]):
            total += mix(job.crossing_colours[lines.index[p]] + bits(lines.value[p]))
        job.colours[k] = mix(total)


cdef class Colouring:
    """The colours of all the rows, or of all the columns, and the classes of equal colour."""

    cdef Compressed lines
    cdef int count, classes
    # `entries` estimates the folded size: it counts one line of each class, and that line's entries.
    cdef double entries
    cdef vector[uint64_t] colours
    # This hash table, with linear probing, finds the first line of a given colour.
    cdef vector[int] table
    # A line's label is the index of the first line in its class.
    cdef object labels

    cdef int begin(self, Compressed lines, int count, tuple vectors) except -1:
        """Give each line its first colour, from its length and its value in each of `vectors`."""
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

    cdef int refine(self, Colouring other) except -1:
        cdef OrderedLines own = OrderedLines(self.lines, self.count, NULL)
        cdef RecolourJob job = RecolourJob(own, self.colours.data(), other.colours.data())
        in_parts(current_pool(), recolour, &job, parts_of(own))
        return self.classify()

    cdef int classify(self) except -1:
        """Group the lines by colour, which sets `labels`, `classes` and `entries`."""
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


def folded_matrix(Matrix A, rows, classes, int width):
    """The given rows of A, with the columns of each class added together. Sums that cancel are left out.

    `classes` gives each column's class, and `width` is the number of classes.
    """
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
            if fabs(total[j]) > FOLDING_DROP_TOLERANCE * size[j]:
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


def colour_classes(lp, double most_fraction):
    """For each row and for each column, the index of the first member of its class.

    Returns None as soon as folding would leave more than `most_fraction` of the matrix, or if the classes are
    still splitting after the last round.
    """
    cdef Matrix A = lp.A
    cdef Colouring rows = Colouring(), cols = Colouring()
    cdef int classes
    rows.begin(A.rows, A.m, (lp.row_lower, lp.row_upper))
    cols.begin(A.cols, A.n, (lp.c, lp.col_lower, lp.col_upper))
    for _ in range(MOST_COLOURING_ROUNDS):
        classes = rows.classes + cols.classes
        for side, other in ((rows, cols), (cols, rows)):
            if min(rows.entries / (A.nnz + A.m), cols.entries / (A.nnz + A.n)) > most_fraction:
                return None
            (<Colouring>side).refine(other)
        if rows.classes + cols.classes == classes:
            return rows.labels, cols.labels
    return None
