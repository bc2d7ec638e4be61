"""Solve with a basis that has no updates, for dense vectors in pivot order, as conjugate gradients need.

Where the elimination ended in a dense phase, that block is most of the factors. It is copied to an array
without indices, which a solve reads with vector instructions.
"""

from sparselp.linalg.lu.storage cimport Lines, length
from sparselp.support.simd cimport add, dot

# An entry of the dense block takes this fraction of the time of one that is reached through an index.
cdef double DENSE_ENTRY_COST = 0.2


cdef class Substitution:
    """The solves with `lu`, which must not change while they are in use."""

    def __init__(self, LU lu):
        cdef int k, m = lu.m
        self.lu, self.first, self.entries = lu, m, lu.fresh_entries
        cdef double in_block = 0, size = m - lu.first_dense_slot
        for k in range(lu.first_dense_slot, m):
            in_block += length(lu.U_rows, k) + length(lu.L_cols, k)
        if DENSE_ENTRY_COST * size * size >= in_block:
            return
        self.first = lu.first_dense_slot
        self.entries += DENSE_ENTRY_COST * size * size - in_block
        self.block.resize(<size_t>(size * size))
        cdef double* line = self.block.data()
        for k in range(self.first, m):
            unpack(lu.U_rows, k, line)
            unpack(lu.L_cols, k, line + (m - k - 1))
            line += 2 * (m - k - 1)

    cdef void solve(self, double* x) noexcept:
        """Replace x by B⁻¹x."""
        cdef double* diagonal = self.lu.diagonal.data()
        cdef double* line = self.block.data()
        cdef int k, count, m = self.lu.m
        scatter(self.lu.L_cols, NULL, self.first, x)
        for k in range(self.first, m):
            count = m - k - 1
            add(x + k + 1, -x[k], line + count, count)
            line += 2 * count
        for k in range(m - 1, self.first - 1, -1):
            count = m - k - 1
            line -= 2 * count
            x[k] = (x[k] - dot(line, x + k + 1, count)) / diagonal[k]
        gather(self.lu.U_rows, diagonal, self.first, x)

    cdef void solve_transposed(self, double* x) noexcept:
        """Replace x by B⁻ᵀx."""
        cdef double* diagonal = self.lu.diagonal.data()
        cdef double* line = self.block.data()
        cdef int k, count, m = self.lu.m
        scatter(self.lu.U_rows, diagonal, self.first, x)
        for k in range(self.first, m):
            count, x[k] = m - k - 1, x[k] / diagonal[k]
            add(x + k + 1, -x[k], line, count)
            line += 2 * count
        for k in range(m - 1, self.first - 1, -1):
            count = m - k - 1
            line -= 2 * count
            x[k] -= dot(line + count, x + k + 1, count)
        gather(self.lu.L_cols, NULL, self.first, x)


cdef void unpack(Lines lines, int k, double* line) noexcept:
    cdef int p
    for p in range(lines.spans[k].start, lines.spans[k].end):
        line[lines.index[p] - k - 1] = lines.value[p]


cdef void scatter(Lines lines, double* diagonal, int count, double* x) noexcept:
    """Substitute forwards with the first `count` lines. A NULL `diagonal` means a diagonal of ones."""
    cdef int* index = lines.index.data()
    cdef double* value = lines.value.data()
    cdef double solved
    cdef int k, p
    for k in range(count):
        x[k] = solved = x[k] if diagonal == NULL else x[k] / diagonal[k]
        for p in range(lines.spans[k].start, lines.spans[k].end):
            x[index[p]] -= solved * value[p]


cdef void gather(Lines lines, double* diagonal, int count, double* x) noexcept:
    """Substitute backwards with the first `count` lines."""
    cdef int* index = lines.index.data()
    cdef double* value = lines.value.data()
    cdef double rest
    cdef int k, p
    for k in range(count - 1, -1, -1):
        rest = x[k]
        for p in range(lines.spans[k].start, lines.spans[k].end):
            rest -= value[p] * x[index[p]]
        x[k] = rest if diagonal == NULL else rest / diagonal[k]
