"""Assemble the lower triangle of the normal matrix W = A diag(theta) A' + diag(delta).

The pattern is found once, and the values are filled in for each new theta and delta. W is symmetric, so
column i of its lower triangle is also row i from the diagonal onwards. The code computes it as that row.
"""

import numpy as np

from sparselp.support.polling import check_time

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from sparselp.linalg.matrix cimport Compressed, Matrix
from sparselp.support.pointers cimport doubles, ints
from sparselp.support.pool cimport current_pool, first_at_least, in_parts, parts_for, threads_of

cnp.import_array()

# W is summed in a dense array only if it has at most this many rows, so that the array fits in the cache.
cdef int DENSE_ASSEMBLY_MOST_ROWS = 500
# The dense array is used only if A has at least this many entries. A smaller A stays in the cache in whatever
# order it is read, so reading it in order would gain nothing.
cdef int DENSE_ASSEMBLY_LEAST_ENTRIES = 50000
# Starting a row of W, and starting on an entry of A, take as long as this many products of two entries. These
# weights serve to divide the rows evenly between threads.
cdef int ASSEMBLY_ROW_OVERHEAD = 10, ASSEMBLY_ENTRY_OVERHEAD = 4
# The clock is looked at after about this many products, which take a fraction of a second.
cdef double PRODUCTS_BETWEEN_CHECKS = 2e8


# A Job holds the arguments of `fill` and the Assembler's arrays as pointers, for threads without the GIL.
# `rows` and `cols` are A, and `start`, `index` and `value` are W. The rows of W are filled in `batches`
# ranges, one after another.
cdef struct Job:
    Compressed rows, cols
    int m, n
    int* csc_position
    double* products
    double* theta
    double* delta
    double* unit
    double shift
    double* work
    int* start
    int* index
    double* value
    int batch, batches


cdef class Assembler:
    """The lower triangle of W, by columns in `indptr`, `indices` and `data`.

    Entries that cancel to zero stay in the pattern. With a `border` B, the matrix is the larger
    [[W, B], [B', D]]. The diagonal block D is at the end of `data`, and the caller sets it.
    """

    cdef readonly object indptr, indices, data
    cdef readonly int size
    cdef Matrix A, border
    # Entry p of A's row storage is entry csc_position[p] of its column storage.
    cdef vector[int] csc_position
    # products[i] is the cost of assembling all the rows before row i, counted in products of two entries.
    cdef vector[double] products
    cdef vector[double] work
    cdef bint is_dense

    def __init__(self, Matrix A, Matrix border=None):
        cdef int i, j, k, p, q, first, m = A.m
        cdef vector[int] pattern, seen_in = vector[int](m, -1), cursor
        cdef double next_check = PRODUCTS_BETWEEN_CHECKS
        self.A, self.border = A, border
        self.size = m + (0 if border is None else border.n)
        self.is_dense = m <= DENSE_ASSEMBLY_MOST_ROWS and A.nnz >= DENSE_ASSEMBLY_LEAST_ENTRIES
        self.products.resize(m + 1)
        self.csc_position.resize(A.nnz)
        cursor.assign(A.cols.start, A.cols.start + A.n)
        self.indptr = np.zeros(self.size + 1, np.int32)
        cdef int* start = ints(self.indptr, self.size + 1)
        for i in range(self.size):
            if pattern.size() + self.size > <size_t>INT_MAX:
                raise MemoryError("the normal matrix has more than 2**31 entries")
            if i <= m and self.products[i] > next_check:
                next_check = self.products[i] + PRODUCTS_BETWEEN_CHECKS
                check_time()
            first = pattern.size()
            pattern.push_back(i)
            if i < m:
                self.products[i + 1] = self.products[i] + ASSEMBLY_ROW_OVERHEAD
                for p in range(A.rows.start[i], A.rows.start[i + 1]):
                    k = A.rows.index[p]
                    self.csc_position[p] = cursor[k]
                    self.products[i + 1] += ASSEMBLY_ENTRY_OVERHEAD + A.cols.start[k + 1] - cursor[k]
                    cursor[k] += 1
                    if <int>pattern.size() - first == m - i:  # This row of W is already full.
                        continue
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
        # The rows are split into at most one part per thread, because each part needs its own work vector.
        # The split does not affect rounding, so it may depend on the number of threads.
        cdef int m = self.A.m, parts = min(parts_for(self.products[m]), threads_of(current_pool()))
        cdef int* start = ints(self.indptr, self.size + 1)
        self.work.resize(<size_t>m * (m if self.is_dense else parts))
        cdef Job job = Job(
            self.A.rows, self.A.cols, m, self.A.n, self.csc_position.data(), self.products.data(),
            doubles(theta, self.A.n), doubles(delta, m), doubles(unit, self.size), shift, self.work.data(),
            start, ints(self.indices, start[self.size]), doubles(self.data, start[self.size]),
            0, 1 + <int>min(self.products[m] / PRODUCTS_BETWEEN_CHECKS, m),
        )
        while job.batch < job.batches:
            if job.batch:
                check_time()
            with nogil:
                in_parts(current_pool(), fill_by_columns if self.is_dense else fill_by_rows, &job, parts)
            job.batch += 1
        if self.border is not None:
            fill_border(&job, self.border.rows)


cdef inline int first_row(Job* job, int part, int parts) noexcept nogil:
    """The first row of the given part, when the present batch is split into `parts` ranges of equal cost."""
    part, parts = job.batch * parts + part, job.batches * parts
    cdef double* before = job.products
    cdef double target = before[job.m] * part / parts
    return job.m if part == parts else first_at_least(before, before + job.m, target) - before


cdef inline void store_row(Job* job, int i, double* work) noexcept nogil:
    """Add delta to row i of W in `work`, and store the row scaled and shifted. `work` is left all zeros."""
    cdef int j, q
    cdef double own = job.unit[i]
    work[i] += job.delta[i]
    for q in range(job.start[i], job.start[i + 1]):
        j = job.index[q]
        if j >= job.m:
            break
        job.value[q] = work[j] * own * job.unit[j]
        work[j] = 0
    job.value[job.start[i]] += job.shift


cdef void fill_by_rows(void* argument, int part, int parts) noexcept nogil:
    """Compute one part of W a row at a time, by summing the columns of A that have an entry in that row."""
    cdef Job job = (<Job*>argument)[0]
    cdef double* work = job.work + <size_t>job.m * part
    cdef double factor, own
    cdef int i, k, p, q
    for i in range(first_row(&job, part, parts), first_row(&job, part + 1, parts)):
        own = 0
        for p in range(job.rows.start[i], job.rows.start[i + 1]):
            k = job.rows.index[p]
            factor = job.rows.value[p] * job.theta[k]
            own += factor * job.rows.value[p]
            for q in range(job.csc_position[p] + 1, job.cols.start[k + 1]):
                work[job.cols.index[q]] += factor * job.cols.value[q]
        work[i] = own
        store_row(&job, i, work)


cdef void fill_by_columns(void* argument, int part, int parts) noexcept nogil:
    """Compute one part of W in a dense array, by adding the outer product of each column of A.

    This reads A once and in order, which is quicker where all of W fits in the cache.
    """
    cdef Job job = (<Job*>argument)[0]
    cdef int i, k, p, q, end, first = first_row(&job, part, parts), past = first_row(&job, part + 1, parts)
    cdef double* row
    cdef double factor
    for k in range(job.n):
        end = job.cols.start[k + 1]
        for p in range(job.cols.start[k], end):
            i = job.cols.index[p]
            if i >= past:
                break
            if i >= first:
                row, factor = job.work + <size_t>job.m * i, job.cols.value[p] * job.theta[k]
                for q in range(p, end):
                    row[job.cols.index[q]] += factor * job.cols.value[q]
    for i in range(first, past):
        store_row(&job, i, job.work + <size_t>job.m * i)


cdef void fill_border(Job* job, Compressed border) noexcept:
    """Store the scaled entries of the border, which come last in each of the first m columns."""
    cdef int i, p, q
    for i in range(job.m):
        q = job.start[i + 1] - border.start[i + 1]
        for p in range(border.start[i], border.start[i + 1]):
            job.value[q + p] = job.unit[i] * border.value[p] * job.unit[job.index[q + p]]
