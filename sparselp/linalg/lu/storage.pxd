"""Sparse lines that can grow, and sparse vectors."""

from libcpp.vector cimport vector


cdef struct Span:
    int start, end, limit


cdef class Lines:
    cdef vector[Span] spans
    cdef vector[int] index
    cdef vector[double] value
    cdef int used

    cdef int reset(self, int count) except -1
    cdef int make_room(self, int line, int room) except -1
    cdef int transpose_into(self, Lines other, int count) except -1


cdef class Packed:
    cdef vector[int] index
    cdef vector[double] value
    cdef int count

    cdef double largest(self) noexcept


cdef inline int length(Lines lines, int line) noexcept:
    return lines.spans[line].end - lines.spans[line].start


cdef inline int append(Lines lines, int line, int index, double value) except -1:
    cdef Span* span = &lines.spans[line]
    if span.end == span.limit:
        lines.make_room(line, 2 * (span.end - span.start) + 2)
    lines.index[span.end], lines.value[span.end] = index, value
    span.end += 1
    return 0


cdef inline void remove(Lines lines, int line, int place) noexcept:
    """The line's last entry takes the place."""
    cdef int last = lines.spans[line].end - 1
    lines.index[place], lines.value[place] = lines.index[last], lines.value[last]
    lines.spans[line].end = last


cdef inline void push(Packed packed, int index, double value) noexcept:
    packed.index[packed.count], packed.value[packed.count] = index, value
    packed.count += 1
