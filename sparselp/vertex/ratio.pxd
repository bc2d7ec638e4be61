"""Harris's ratio tests.

The first pass finds the longest step with every bound loosened by half its tolerance. The second takes the
largest pivot among the variables that block within that step.
"""

from libc.math cimport INFINITY, fabs

from sparselp.linalg.lu.storage cimport Packed
from sparselp.vertex.tableau cimport BETWEEN, LOWER, UPPER, Tableau, is_fixed


cdef struct Block:
    int variable  # or -1 if the step reaches its limit
    double step
    double pivot  # the entry of the column or row
    double room  # the variable's distance from the bound; negative if it is past it already


cdef inline Block primal_ratio(Tableau t, double direction, double limit, double least) noexcept:
    """For the variable of `t.column`, which moves by up to `limit`. Entries up to `least` do not block."""
    cdef Packed column = t.column
    cdef Block block = Block(-1, limit, 0, 0)
    cdef double longest = INFINITY, rate, room
    cdef int j, k
    for k in range(column.count):
        j, rate = column.index[k], direction * column.value[k]
        if fabs(rate) > least:
            room = max(0.0, (t.below[j] if rate > 0 else t.above[j]) + 0.5 * t.primal_tol[j] + t.primal_noise)
            if room < longest * fabs(rate):
                longest = room / fabs(rate)
    if longest >= limit:
        return block
    for k in range(column.count):
        j, rate = column.index[k], direction * column.value[k]
        if fabs(rate) > max(least, fabs(block.pivot)):
            room = t.below[j] if rate > 0 else t.above[j]
            if room / fabs(rate) <= longest:
                block = Block(j, max(0.0, room) / fabs(rate), column.value[k], room)
    return block


cdef inline double dual_room(Tableau t, int j, double rate) noexcept:
    """How far j's z can go in the direction of a fall at `rate`."""
    if t.status[j] != BETWEEN and t.status[j] != (LOWER if rate > 0 else UPPER) or is_fixed(t, j):
        return INFINITY
    return t.z[j] if rate > 0 else -t.z[j]


cdef inline Block dual_ratio(Tableau t, Packed row, double direction, double limit, double least) noexcept:
    """For the z of the row's variable, which falls by up to `limit` times `direction`."""
    cdef Block block = Block(-1, limit, 0, 0)
    cdef double longest = INFINITY, rate, room
    cdef int j, k
    for k in range(row.count):
        j, rate = row.index[k], direction * row.value[k]
        if fabs(rate) > least:
            room = max(0.0, dual_room(t, j, rate) + 0.5 * t.dual_tol[j] + t.dual_noise)
            if room < longest * fabs(rate):
                longest = room / fabs(rate)
    if longest >= limit:
        return block
    for k in range(row.count):
        j, rate = row.index[k], direction * row.value[k]
        if fabs(rate) > max(least, fabs(block.pivot)):
            room = dual_room(t, j, rate)
            if room / fabs(rate) <= longest:
                block = Block(j, max(0.0, room) / fabs(rate), row.value[k], room)
    return block
