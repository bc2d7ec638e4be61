"""The lower triangle of W = A diag(theta) A' + diag(delta): its pattern once, its values many times."""

import numpy as np

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from sparselp.linalg.matrix cimport Compressed, Matrix
from sparselp.support.pointers cimport doubles, ints

cnp.import_array()


cdef class Assembler:
    """Holds W by columns in `indptr`, `indices` and `data`. Entries that cancel stay in the pattern.

    With a `border` B, the matrix is the larger [[W, B], [B', D]], whose diagonal D is the end of `data`.
    """

    cdef readonly object indptr, indices, data
    cdef readonly int size
    cdef Matrix A, border
    cdef vector[int] twin  # where each entry of A's rows stands among A's columns
    cdef vector[double] work

    def __init__(self, Matrix A, Matrix border=None):
        cdef int i, j, k, p, q, first, m = A.m
        cdef vector[int] pattern, seen_in = vector[int](m, -1), cursor
        self.A, self.border = A, border
        self.size = m + (0 if border is None else border.n)
        self.work.resize(m)
        self.twin.resize(A.nnz)
        cursor.assign(A.cols.start, A.cols.start + A.n)
        self.indptr = np.zeros(self.size + 1, np.int32)
        cdef int* start = ints(self.indptr, self.size + 1)
        for i in range(self.size):
            if pattern.size() + self.size > <size_t>INT_MAX:
                raise MemoryError("the normal matrix has more than 2**31 entries")
            first = pattern.size()
            pattern.push_back(i)
            if i < m:
                for p in range(A.rows.start[i], A.rows.start[i + 1]):
                    k = A.rows.index[p]
                    self.twin[p] = cursor[k]
                    cursor[k] += 1
                    for q in range(cursor[k], A.cols.start[k + 1]):
                        j = A.cols.index[q]
                        if seen_in[j] != i:
                            seen_in[j] = i
                            pattern.push_back(j)
                sort(pattern.begin() + first, pattern.end())
                if border is not None:
                    for p in range(border.rows.start[i], border.rows.start[i + 1]):
                        pattern.push_back(m + border.rows.index[p])
            start[i + 1] = pattern.size()
        self.indices, self.data = np.empty(pattern.size(), np.int32), np.ones(pattern.size())
        if pattern.size():
            memcpy(ints(self.indices, pattern.size()), pattern.data(), pattern.size() * sizeof(int))

    def fill(self, theta, delta, unit, double shift):
        """Store W and the border, scaled on both sides by `unit`, and add `shift` to W's diagonal."""
        cdef int i, j, k, p, q, end, m = self.A.m
        cdef Compressed rows = self.A.rows, cols = self.A.cols
        cdef double* weight = doubles(theta, self.A.n)
        cdef double* diagonal = doubles(delta, m)
        cdef double* U = doubles(unit, self.size)
        cdef int* start = ints(self.indptr, self.size + 1)
        cdef int* index = ints(self.indices, start[self.size])
        cdef double* value = doubles(self.data, start[self.size])
        cdef double* work = self.work.data()
        cdef int* twin = self.twin.data()
        cdef bint bordered = self.border is not None
        cdef double factor, own
        for i in range(m):
            own = diagonal[i]
            for p in range(rows.start[i], rows.start[i + 1]):
                k = rows.index[p]
                factor = rows.value[p] * weight[k]
                own += factor * rows.value[p]
                for q in range(twin[p] + 1, cols.start[k + 1]):
                    work[cols.index[q]] += factor * cols.value[q]
            end = start[i + 1]
            if bordered:
                for p in range(self.border.rows.start[i + 1] - 1, self.border.rows.start[i] - 1, -1):
                    end -= 1
                    value[end] = U[i] * self.border.rows.value[p] * U[index[end]]
            value[start[i]] = own * U[i] * U[i] + shift
            for q in range(start[i] + 1, end):
                j = index[q]
                value[q] = work[j] * U[i] * U[j]
                work[j] = 0


def column_counts(indptr, indices, permutation):
    """The entries in each column of the Cholesky factor of a lower triangle, taken in the given order.

    This is the skeleton-matrix method of Gilbert, Ng and Peyton. It takes time near linear in the
    triangle, however large the factor. The order must be a postorder of the elimination tree.
    """
    cdef int i, j, p, low, high, node, above, size = len(indptr) - 1
    cdef int* start = ints(indptr, size + 1)
    cdef int* index = ints(indices, start[size])
    cdef int* order = ints(permutation, size)
    cdef vector[int] rank = vector[int](size)
    for i in range(size):
        rank[order[i]] = i

    # Link each off-diagonal entry into the list of its permuted row and that of its permuted column.
    cdef vector[int] row_start = vector[int](size + 2), col_start = vector[int](size + 2)
    cdef vector[int] in_row = vector[int](start[size]), in_col = vector[int](start[size])
    for j in range(size):
        for p in range(start[j] + 1, start[j + 1]):
            row_start[max(rank[j], rank[index[p]]) + 2] += 1
            col_start[min(rank[j], rank[index[p]]) + 2] += 1
    for i in range(size):
        row_start[i + 2] += row_start[i + 1]
        col_start[i + 2] += col_start[i + 1]
    for j in range(size):
        for p in range(start[j] + 1, start[j + 1]):
            low, high = min(rank[j], rank[index[p]]), max(rank[j], rank[index[p]])
            in_row[row_start[high + 1]], in_col[col_start[low + 1]] = low, high
            row_start[high + 1] += 1
            col_start[low + 1] += 1

    cdef vector[int] parent = vector[int](size, -1), root = vector[int](size, -1)
    for i in range(size):
        for p in range(row_start[i], row_start[i + 1]):
            node = in_row[p]
            while node != -1 and node != i:
                above, root[node] = root[node], i
                if above == -1:
                    parent[node] = i
                node = above

    # A count is the number of row subtrees through a node: add one at each subtree's leaves, take one
    # away where two of its leaves meet and above its root, and sum up the tree.
    counts = np.zeros(size)
    cdef double* count = doubles(counts, size)
    cdef vector[int] last_leaf = vector[int](size, -1)
    for j in range(size):
        root[j] = j
    for j in range(size):
        if last_leaf[j] == -1:
            count[j] += 1
        for p in range(col_start[j], col_start[j + 1]):
            i = in_col[p]
            count[j] += 1
            node = last_leaf[i]
            if node != -1:
                while root[node] != node:
                    root[node] = root[root[node]]
                    node = root[node]
                count[node] -= 1
            last_leaf[i] = j
        if parent[j] != -1:
            count[parent[j]] += count[j] - 1
            root[j] = parent[j]
    return counts
