"""Sparse lines (rows or columns) that can grow, and sparse vectors."""

from libc.limits cimport INT_MAX
from libc.math cimport fabs

from sparselp.support.vectors cimport refill

# A pool grows by at most this many spare entries. Its vectors still reserve memory geometrically, but memory
# that has not been written takes no physical space.
cdef size_t POOL_GROWTH = 4096


cdef class Lines:
    """The rows or the columns of a sparse matrix, in one pool of indices and values.

    A line that outgrows its space moves to the end of the pool. The gap is not reused until `reset`.
    """

    cdef int reset(self, int count) except -1:
        refill(self.spans, count, Span(0, 0, 0))
        self.used = 0
        return 0

    cdef int reserve(self, int line, int capacity) except -1:
        """Let the line hold `capacity` entries in all. Pointers into the pool may become invalid."""
        cdef Span* span = &self.spans[line]
        cdef int k, count = span.end - span.start
        cdef int start = span.start if span.limit == self.used else self.used
        cdef size_t needed = <size_t>start + capacity
        if needed > <size_t>INT_MAX:
            raise MemoryError("the basis's factor has more than 2**31 entries")
        if needed > self.index.size():
            self.index.resize(needed + min(needed // 2, POOL_GROWTH))
            self.value.resize(needed + min(needed // 2, POOL_GROWTH))
        if start != span.start:
            for k in range(count):
                self.index[start + k] = self.index[span.start + k]
                self.value[start + k] = self.value[span.start + k]
        span[0] = Span(start, start + count, start + capacity)
        self.used = start + capacity
        return 0

    cdef int transpose_into(self, Lines other, int count) except -1:
        """Overwrite `other` with the transpose of these lines, which has `count` lines."""
        cdef int line, p, total = 0
        cdef Span* span
        other.reset(count)
        for line in range(<int>self.spans.size()):
            for p in range(self.spans[line].start, self.spans[line].end):
                other.spans[self.index[p]].limit += 1
        for line in range(count):
            span = &other.spans[line]
            span[0] = Span(total, total, total + span.limit)
            total = span.limit
        other.used = total
        if <size_t>total > other.index.size():
            other.index.resize(total)
            other.value.resize(total)
        for line in range(<int>self.spans.size()):
            for p in range(self.spans[line].start, self.spans[line].end):
                span = &other.spans[self.index[p]]
                other.index[span.end], other.value[span.end] = line, self.value[p]
                span.end += 1
        return 0


cdef class Packed:
    """A sparse vector of fixed capacity, whose nonzeros are the first `count` of `index` and `value`."""

    def __init__(self, int capacity):
        self.index.resize(capacity)
        self.value.resize(capacity)

    cdef double largest(self) noexcept:
        cdef double most = 0
        cdef int k
        for k in range(self.count):
            most = max(most, fabs(self.value[k]))
        return most
