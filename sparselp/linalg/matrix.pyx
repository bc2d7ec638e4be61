"""A sparse matrix that is stored both by rows (CSR) and by columns (CSC), without SciPy's cost per call.

A "line" is a row in the first form, or a column in the second.

In a product with short lines, much of the time goes on mispredicted branches at the ends of the lines. So
repeated products visit the lines in groups of equal length.
"""

import numpy as np
import scipy.sparse as sp

cimport numpy as cnp
from libc.string cimport memset
from libcpp.vector cimport vector

from sparselp.support.pointers cimport doubles, ints, unset
from sparselp.support.pool cimport current_pool

cnp.import_array()

cdef enum:
    # Lines are grouped by length only among this many neighbours, so that their entries stay in the cache.
    GROUPING_WINDOW = 512
    # Lines with this many entries or more form a single group, since their arithmetic outweighs a
    # mispredicted branch. A matrix whose mean line is longer than this is not grouped at all.
    LONGEST_GROUPED = 12

# A matrix with fewer lines than this is not grouped, because the branch predictor learns all their lengths.
cdef int LEAST_GROUPED_LINES = 4096


cdef Compressed view(tuple arrays, int count) except *:
    """Pointers into the arrays (indptr, indices, data) of `count` lines, which the caller must keep alive."""
    cdef Compressed lines
    lines.start = ints(arrays[0], count + 1)
    lines.index = ints(arrays[1], lines.start[count])
    lines.value = doubles(arrays[2], lines.start[count])
    return lines


def transpose(tuple arrays, int count, int width):
    """Convert (indptr, indices, data) from CSR to CSC, or the reverse. The result has sorted indices.

    The input has `count` lines, and the result has `width` lines.
    """
    cdef Compressed source = view(arrays, count)
    cdef int i, p, q, nnz = source.start[count]
    indptr = np.zeros(width + 2, np.int32)
    indices, data = np.empty(nnz, np.int32), np.empty(nnz)
    cdef int* cursor = ints(indptr, width + 2) + 1
    cdef int* index = ints(indices, nnz)
    cdef double* value = doubles(data, nnz)
    for p in range(nnz):
        cursor[source.index[p] + 1] += 1
    for i in range(width):
        cursor[i + 1] += cursor[i]
    for i in range(count):
        for p in range(source.start[i], source.start[i + 1]):
            q = cursor[source.index[p]]
            cursor[source.index[p]] = q + 1
            index[q], value[q] = i, source.value[p]
    return indptr[:width + 1], indices, data


cdef int group_by_length(Compressed lines, int count, vector[int]& order) except -1:
    """Fill `order` with the lines, sorted by length within each window by a counting sort.

    `order` is left empty if grouping would not speed up a product.
    """
    cdef int[LONGEST_GROUPED + 2] place
    cdef int i, length, past, first = 0
    if count < LEAST_GROUPED_LINES or lines.start[count] > <long long>LONGEST_GROUPED * count:
        return 0
    order.resize(count)
    while first < count:
        past = min(first + GROUPING_WINDOW, count)
        memset(place, 0, sizeof(place))
        for i in range(first, past):
            place[min(lines.start[i + 1] - lines.start[i], LONGEST_GROUPED) + 1] += 1
        for length in range(LONGEST_GROUPED):
            place[length + 1] += place[length]
        for i in range(first, past):
            length = min(lines.start[i + 1] - lines.start[i], LONGEST_GROUPED)
            order[first + place[length]] = i
            place[length] += 1
        first = past
    return 0


cdef OrderedLines ordered(Compressed lines, int count, vector[int]& order) except *:
    """The lines together with their grouping by length, which is computed once and cached in `order`."""
    if order.empty():
        group_by_length(lines, count, order)
    if order.empty():
        return OrderedLines(lines, count, NULL)
    return OrderedLines(lines, count, order.data())


cdef object largest(Matrix A, weights, bint divide):
    found = unset(A.m)
    largest_terms(current_pool(), A.plain_rows(), doubles(weights, A.n), divide, doubles(found, A.m))
    return found


cdef tuple rescaled(tuple arrays, int count, double* along, double* across):
    """The arrays with new values: each entry times `along` of its line and `across` of its index."""
    cdef Compressed lines = view(arrays, count)
    data = np.empty(lines.start[count])
    cdef double* value = doubles(data, lines.start[count])
    cdef int i, p
    for i in range(count):
        for p in range(lines.start[i], lines.start[i + 1]):
            value[p] = lines.value[p] * (along[i] * across[lines.index[p]])
    return arrays[0], arrays[1], data


cdef tuple unfilled(int count, int entries):
    """Allocate (indptr, indices, data) for `count` lines. Only the last element of indptr is set."""
    starts = np.empty(count + 1, np.int32)
    starts[count] = entries
    return starts, np.empty(entries, np.int32), unset(entries)


cdef class Matrix:
    """An m by n sparse matrix. `csr` and `csc` are (indptr, indices, data), with sorted 32-bit indices."""

    def __init__(self, int m, int n, tuple csr, tuple csc=None):
        self.m, self.n, self.csr = m, n, csr
        self.csc = transpose(csr, m, n) if csc is None else csc
        self.rows, self.cols = view(self.csr, m), view(self.csc, n)
        self.nnz = self.rows.start[m]

    cdef OrderedLines plain_rows(self) noexcept:
        """The rows in their natural order, for a single pass that would not repay grouping them by length."""
        return OrderedLines(self.rows, self.m, NULL)

    cdef OrderedLines ordered_rows(self) except *:
        return ordered(self.rows, self.m, self.row_order)

    cdef OrderedLines ordered_cols(self) except *:
        return ordered(self.cols, self.n, self.col_order)

    @staticmethod
    def from_scipy(A):
        A = A.tocsr()
        if not A.has_sorted_indices:
            A = A.sorted_indices()
        indptr, indices = (np.ascontiguousarray(array, np.int32) for array in (A.indptr, A.indices))
        return Matrix(A.shape[0], A.shape[1], (indptr, indices, np.ascontiguousarray(A.data, np.float64)))

    def to_scipy(self):
        return sp.csr_array(self.csr[::-1], shape=(self.m, self.n))

    @property
    def T(self):
        return Matrix(self.n, self.m, self.csc, self.csr)

    def __matmul__(self, x):
        sums = unset(self.m)
        multiply(current_pool(), self.plain_rows(), doubles(x, self.n), doubles(sums, self.m))
        return sums

    def times(self, x):
        """Return Ax, and |A||x|, which is the sum of the terms' magnitudes in each row."""
        cdef int m = self.m
        sums, sizes = unset(m), unset(m)
        multiply_with_sizes(
            current_pool(), self.plain_rows(), doubles(x, self.n), doubles(sums, m), doubles(sizes, m)
        )
        return sums, sizes

    def largest_products(self, weights):
        """For each row, the largest weights[j] |A[i, j]|."""
        return largest(self, weights, False)

    def largest_quotients(self, weights):
        """For each row, the largest weights[j] / |A[i, j]|."""
        return largest(self, weights, True)

    def column_lengths(self, int count, double limit):
        """Return the sum of the squared column lengths, and the largest length.

        Only the first `count` columns are considered, and of those only the ones with at most `limit`
        entries.
        """
        cdef double length, squares = 0, longest = 0
        cdef int j
        for j in range(min(count, self.n)):
            length = self.cols.start[j + 1] - self.cols.start[j]
            if length <= limit:
                squares, longest = squares + length * length, max(longest, length)
        return squares, longest

    def with_slacks(self, row_scale, col_scale):
        """The matrix [diag(row_scale) A diag(col_scale), -I], which has a slack column for each row."""
        cdef int m = self.m, n = self.n
        cdef double* R = doubles(row_scale, m)
        cdef double* C = doubles(col_scale, n)
        csr, csc = unfilled(m, self.nnz + m), unfilled(n + m, self.nnz + m)
        cdef Compressed rows = view(csr, m), cols = view(csc, n + m)
        cdef int i, j, p
        for j in range(n):
            cols.start[j] = self.cols.start[j]
            for p in range(self.cols.start[j], self.cols.start[j + 1]):
                cols.index[p] = i = self.cols.index[p]
                cols.value[p] = self.cols.value[p] * (R[i] * C[j])
        for i in range(m):
            rows.start[i] = self.rows.start[i] + i
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                rows.index[p + i] = j = self.rows.index[p]
                rows.value[p + i] = self.rows.value[p] * (R[i] * C[j])
            p = self.rows.start[i + 1] + i
            rows.index[p], rows.value[p] = n + i, -1
            cols.start[n + i] = p = self.nnz + i
            cols.index[p], cols.value[p] = i, -1
        return Matrix(m, n + m, csr, csc)

    def scaled(self, row_scale, col_scale):
        cdef double* R = doubles(row_scale, self.m)
        cdef double* C = doubles(col_scale, self.n)
        return Matrix(self.m, self.n, rescaled(self.csr, self.m, R, C), rescaled(self.csc, self.n, C, R))

    def entries(self, keep):
        """The matrix with only the entries marked in the mask `keep`, which is in the order of `csr`."""
        indptr, indices, data = self.csr
        before = np.concatenate(([0], np.cumsum(keep))).astype(np.int32)
        return Matrix(self.m, self.n, (before[indptr], indices[keep], data[keep]))

    def columns(self, keep):
        """The matrix with only the columns marked in the mask `keep`."""
        indptr, indices, data = self.csc
        lengths = np.diff(indptr)
        entries = np.repeat(keep, lengths)
        starts = np.concatenate(([0], np.cumsum(lengths[keep]))).astype(np.int32)
        return Matrix(len(starts) - 1, self.m, (starts, indices[entries], data[entries])).T
