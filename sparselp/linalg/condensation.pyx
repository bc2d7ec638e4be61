"""Condense a symmetric matrix: remove a diagonal block by its Schur complement, before it is factorized.

Short rows that have no entry in each other's columns form a diagonal block D. With those rows first,

    [ D  C' ]
    [ C  E  ]        leaves        S = E - C D⁻¹ C'.

That is the step which turns the Newton equations into the normal equations, taken once more. It removes rows
such as a plant's limit on its output in each hour, which are most of an energy model. They take under 2% of
the factor's flops, but would take two thirds of its time, as supernodes that are tiny or mostly zeros.
"""

import numpy as np

from sparselp.linalg.matrix import transpose

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libcpp.algorithm cimport binary_search, sort
from libcpp.vector cimport vector

from sparselp.linalg.matrix cimport Compressed, Matrix, OrderedLines
from sparselp.support.pointers cimport doubles, flags, ints, to_array, unset
from sparselp.support.pool cimport Pool, current_pool

cnp.import_array()

cdef extern from "sparselp/linalg/condensation.h" nogil:
    struct Blocks:
        Compressed whole
        OrderedLines C_rows, C_cols, S
        const int* kept
        const int* removed
        const int* place
        const int* row_source
        const int* col_source
        double* inverse_D

    bint gather_blocks(Pool*, Blocks) noexcept
    void set_complement(Pool*, Blocks) except +
    void condense_rhs(Pool*, Blocks, const double* rhs, double* scaled, double* condensed) noexcept
    void expand_solution(Pool*, Blocks, const double* scaled, const double* solved, double* solution) noexcept

# A row is removed only if it has at most this many neighbours. A longer one is quicker in a supernode.
cdef int MOST_NEIGHBOURS = 12
# Removing a row may add this many entries to the matrix for each of its neighbours.
cdef int FILL_PER_NEIGHBOUR = 4


cdef Compressed view(lower) except *:
    cdef int* start = ints(lower.indptr, lower.size + 1)
    return Compressed(start, ints(lower.indices, start[lower.size]), doubles(lower.data, start[lower.size]))


def removable_rows(lower, int border):
    """A mask of rows for D, chosen shortest first, whose removal causes little fill-in.

    Minimum degree would order such rows first too. The border and the row before it are always kept.
    """
    cdef Compressed W = view(lower)
    cdef int i, j, k, p, degree, size = lower.size, eligible = size - border - 1
    cdef vector[int] degrees = vector[int](size), start = vector[int](size + 2), neighbours
    for j in range(size):
        degrees[j] += W.start[j + 1] - W.start[j] - 1
        for p in range(W.start[j] + 1, W.start[j + 1]):
            degrees[W.index[p]] += 1
    for j in range(size):
        start[j + 2] = start[j + 1] + degrees[j] * <int>(degrees[j] <= MOST_NEIGHBOURS)
        if start[j + 2] > INT_MAX - MOST_NEIGHBOURS:
            raise MemoryError("the normal matrix has more than 2**31 entries")
    neighbours.resize(start.back())
    for j in range(size):
        for p in range(W.start[j] + 1, W.start[j + 1]):
            i = W.index[p]
            if degrees[i] <= MOST_NEIGHBOURS:
                neighbours[start[i + 1]] = j
                start[i + 1] += 1
            if degrees[j] <= MOST_NEIGHBOURS:
                neighbours[start[j + 1]] = i
                start[j + 1] += 1

    mask = np.zeros(size, bool)
    cdef unsigned char* is_removed = flags(mask, size)
    cdef vector[char] is_adjacent = vector[char](size)
    for degree in range(MOST_NEIGHBOURS + 1):
        for j in range(eligible):
            if degrees[j] == degree and not is_adjacent[j]:
                if adds_little_fill(W, neighbours.data() + start[j], degree):
                    is_removed[j] = True
                    for k in range(start[j], start[j + 1]):
                        is_adjacent[neighbours[k]] = True
    return mask


cdef bint adds_little_fill(Compressed W, int* neighbours, int count) except -1:
    """Whether few pairs of these neighbours, which are sorted, lack an entry in W."""
    cdef int a, b, j, fill = 0
    for a in range(count):
        j = neighbours[a]
        for b in range(a + 1, count):
            fill += not binary_search(W.index + W.start[j], W.index + W.start[j + 1], neighbours[b])
        if fill > FILL_PER_NEIGHBOUR * count:
            return False
    return True


cdef class Condensation:
    """S as a `Triangle`, for the triangle `whole` without the rows in the mask `is_removed`.

    `entries` counts those of C and D.
    """

    cdef readonly object indptr, indices, data
    cdef readonly int size, entries
    cdef object whole
    cdef Matrix C
    # `kept` and `removed` list the whole matrix's rows. `place` gives each kept one's row in S, and is
    # negative for the others. The sources say where C's entries are in the whole matrix's values.
    cdef object kept, removed, place, row_source, col_source, inverse_D
    cdef Blocks blocks

    def __init__(self, whole, is_removed):
        self.whole = whole
        self.kept = np.flatnonzero(~is_removed).astype(np.int32)
        self.removed = np.flatnonzero(is_removed).astype(np.int32)
        cdef int count = len(self.removed)
        self.size, self.inverse_D = len(self.kept), unset(count)
        self.place = np.empty(whole.size, np.int32)
        self.place[self.kept], self.place[self.removed] = np.arange(self.size), ~np.arange(count)
        self.blocks.whole, self.blocks.place = view(whole), ints(self.place, whole.size)
        self.blocks.kept, self.blocks.removed = ints(self.kept, self.size), ints(self.removed, count)
        self.blocks.inverse_D = doubles(self.inverse_D, count)
        self.find_coupling()
        self.find_complement()
        self.entries = self.C.nnz + count

    cdef int find_coupling(self) except -1:
        """Find C's pattern. Until `fill` is called, each of its values is that entry's source."""
        cdef Compressed W = self.blocks.whole
        cdef const int* place = self.blocks.place
        cdef int j, k, p, count = len(self.removed), rows = self.whole.size
        indptr = np.zeros(count + 2, np.int32)
        cdef int* cursor = ints(indptr, count + 2) + 1
        for j in range(rows):
            for p in range(W.start[j] + 1, W.start[j + 1]):
                if (k := ~min(place[j], place[W.index[p]])) >= 0:
                    cursor[k + 1] += 1
        for k in range(count):
            cursor[k + 1] += cursor[k]
        cdef int nnz = cursor[count]
        indices, sources = np.empty(nnz, np.int32), unset(nnz)
        cdef int* index = ints(indices, nnz)
        cdef double* source = doubles(sources, nnz)
        for j in range(rows):
            for p in range(W.start[j] + 1, W.start[j + 1]):
                if (k := ~min(place[j], place[W.index[p]])) >= 0:
                    index[cursor[k]], source[cursor[k]] = max(place[j], place[W.index[p]]), p
                    cursor[k] += 1
        csc = indptr[:count + 1], indices, sources
        self.C = Matrix(self.size, count, transpose(csc, count, self.size), csc)
        self.row_source, self.col_source = self.C.csr[2].astype(np.int32), sources.astype(np.int32)
        self.blocks.row_source = ints(self.row_source, nnz)
        self.blocks.col_source = ints(self.col_source, nnz)
        self.blocks.C_rows, self.blocks.C_cols = self.C.ordered_rows(), self.C.ordered_cols()
        return 0

    cdef int find_complement(self) except -1:
        cdef Compressed W = self.blocks.whole, rows = self.C.rows, cols = self.C.cols
        cdef vector[int] pattern, seen_in = vector[int](self.size, -1)
        cdef int i, j, p, q
        self.indptr = np.zeros(self.size + 1, np.int32)
        cdef int* start = ints(self.indptr, self.size + 1)
        for j in range(self.size):
            for p in range(W.start[self.blocks.kept[j]], W.start[self.blocks.kept[j] + 1]):
                if (i := self.blocks.place[W.index[p]]) >= 0:
                    seen_in[i] = j
                    pattern.push_back(i)
            for p in range(rows.start[j], rows.start[j + 1]):
                for q in range(cols.start[rows.index[p]], cols.start[rows.index[p] + 1]):
                    if (i := cols.index[q]) > j and seen_in[i] != j:
                        seen_in[i] = j
                        pattern.push_back(i)
            if pattern.size() > <size_t>INT_MAX:
                raise MemoryError("the condensed matrix has more than 2**31 entries")
            sort(pattern.begin() + start[j], pattern.end())
            start[j + 1] = pattern.size()
        self.indices = to_array(pattern.data(), pattern.size(), cnp.NPY_INT32)
        self.data = np.ones(pattern.size())
        self.blocks.S = OrderedLines(view(self), self.size, NULL)
        return 0

    def fill(self):
        """Compute S from the whole matrix's present values. Returns False if D is not positive."""
        cdef bint is_positive
        with nogil:
            is_positive = gather_blocks(current_pool(), self.blocks)
            set_complement(current_pool(), self.blocks)
        return is_positive

    def solve(self, solve_complement, rhs):
        """Solve with the whole matrix, given a function that solves with S."""
        cdef int count = len(self.removed), size = self.size + count
        scaled_array, condensed_array = unset(count), unset(self.size)
        cdef double* given = doubles(rhs, size)
        cdef double* scaled = doubles(scaled_array, count)
        cdef double* condensed = doubles(condensed_array, self.size)
        with nogil:
            condense_rhs(current_pool(), self.blocks, given, scaled, condensed)
        solved_array, solution_array = solve_complement(condensed_array), unset(size)
        cdef double* solved = doubles(solved_array, self.size)
        cdef double* solution = doubles(solution_array, size)
        with nogil:
            expand_solution(current_pool(), self.blocks, scaled, solved, solution)
        return solution_array
