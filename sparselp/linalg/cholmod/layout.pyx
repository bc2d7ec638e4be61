"""A lower triangle permuted into the factor's order, and padded with explicit zeros to form supernodes.

CHOLMOD can factorize this copy as it stands. Given the original and a permutation, it would transpose the
matrix twice in each factorization.
"""

import numpy as np

cimport numpy as cnp
from libcpp.vector cimport vector

from sparselp.support.pointers cimport doubles, ints

cnp.import_array()


cdef class Layout:
    """A copy of a lower triangle in the given `order`, whose inverse permutation is `rank`.

    `listed` is a pattern (indptr, indices) in the new order. A column that is not empty there gets exactly
    the listed rows, which must include its own entries. The other columns keep only their own entries.
    """

    cdef readonly object indptr, indices, data, order, rank
    cdef readonly int size
    # Entry p of the original triangle is stored at data[place[p]].
    cdef vector[int] place

    def __init__(self, indptr, indices, order, tuple listed=None):
        cdef int i, j, k, p, size = len(order)
        listed = listed or (np.zeros(size + 1, np.int32), np.empty(0, np.int32))
        cdef int* given_start = ints(indptr, size + 1)
        cdef int* given = ints(indices, given_start[size])
        cdef int* listed_start = ints(listed[0], size + 1)
        cdef int* listed_row = ints(listed[1], listed_start[size])
        ranks = np.empty(size, np.int32)
        ranks[order] = np.arange(size)
        cdef int* rank = ints(ranks, size)
        self.size, self.order, self.rank = size, order.astype(np.intp), ranks.astype(np.intp)

        # Sorting the entries by rows first leaves each column sorted.
        cdef vector[int] row_start = vector[int](size + 2), length = vector[int](size)
        cdef vector[int] by_row = vector[int](given_start[size])
        # Until the last loop below, `place` holds each entry's new column.
        self.place.resize(given_start[size])
        for j in range(size):
            for p in range(given_start[j], given_start[j + 1]):
                self.place[p] = min(rank[j], rank[given[p]])
                length[self.place[p]] += 1
                row_start[max(rank[j], rank[given[p]]) + 2] += 1
        for i in range(size):
            row_start[i + 2] += row_start[i + 1]
        for j in range(size):
            for p in range(given_start[j], given_start[j + 1]):
                i = max(rank[j], rank[given[p]])
                by_row[row_start[i + 1]] = p
                row_start[i + 1] += 1

        if <long long>given_start[size] + listed_start[size] >= 2**31:
            raise MemoryError("the normal matrix and its padding have more than 2**31 entries")
        self.indptr = np.zeros(size + 1, np.int32)
        cdef int* start = ints(self.indptr, size + 1)
        for j in range(size):
            start[j + 1] = start[j] + max(length[j], listed_start[j + 1] - listed_start[j])
        self.indices, self.data = np.full(start[size], size, np.int32), np.zeros(start[size])
        cdef int* index = ints(self.indices, start[size])
        cdef vector[int] cursor
        for j in range(size):
            cursor.push_back(start[j])
            for p in range(listed_start[j], listed_start[j + 1]):
                index[start[j] + p - listed_start[j]] = listed_row[p]
        for i in range(size):
            for k in range(row_start[i], row_start[i + 1]):
                j = self.place[by_row[k]]
                while index[cursor[j]] < i:
                    cursor[j] += 1
                self.place[by_row[k]], index[cursor[j]] = cursor[j], i

    def fill(self, values):
        """Copy the original triangle's values into their places in `data`."""
        cdef size_t p
        cdef double* source = doubles(values, self.place.size())
        cdef double* target = doubles(self.data, len(self.data))
        for p in range(self.place.size()):
            target[self.place[p]] = source[p]

    def sources(self):
        """For each entry, its index in the original triangle's values, or -1 if it is an explicit zero."""
        cdef size_t p
        found = np.full(len(self.indices), -1, np.int32)
        cdef int* source = ints(found, len(found))
        for p in range(self.place.size()):
            source[self.place[p]] = p
        return found
