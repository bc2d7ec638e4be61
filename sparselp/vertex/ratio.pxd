"""Harris's ratio tests.

The first pass finds the longest step with every bound loosened by half its tolerance. The second takes the
largest pivot among the variables that block within that step, of which the first has kept a short list.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs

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
    cdef double longest = limit, rate, room
    cdef double* rooms[2]  # looked up, since a branch on the sign would be mispredicted half the time
    cdef int j, k, p, count = 0
    rooms[0], rooms[1] = t.above, t.below
    for k in range(column.count):
        j, rate = column.index[k], direction * column.value[k]
        room = rooms[rate > 0][j]
        if room <= longest * fabs(rate) * (1 + 2 * DBL_EPSILON) and fabs(rate) > least:
            t.candidates[count] = k
            count += 1
            room = max(0.0, room + 0.5 * t.primal_tol[j] + t.primal_noise)
            if room < longest * fabs(rate):
                longest = room / fabs(rate)
    if longest >= limit:
        return block
    for p in range(count):
        k = t.candidates[p]
        j, rate = column.index[k], direction * column.value[k]
        if fabs(rate) > max(least, fabs(block.pivot)):
            room = t.below[j] if rate > 0 else t.above[j]
            if room / fabs(rate) <= longest:
                block = Block(j, max(0.0, room) / fabs(rate), column.value[k], room)
    return block


cdef inline bint may_block(Tableau t, int j, double rate) noexcept:
    """Whether a fall in j's z at `rate` would in the end give it a wrong sign. Without a branch."""
    cdef int side = UPPER - (UPPER - LOWER) * <int>(rate > 0)
    return (<int>(t.status[j] == side) | <int>(t.status[j] == BETWEEN)) & <int>(not is_fixed(t, j))


cdef inline double dual_room(Tableau t, int j, double rate) noexcept:
    """How far it can fall until then."""
    return copysign(1, rate) * t.z[j] if may_block(t, j, rate) else INFINITY


cdef inline Block dual_ratio(Tableau t, Packed row, double direction, double limit, double least) noexcept:
    """For the z of the row's variable, which falls by up to `limit` times `direction`."""
    cdef Block block = Block(-1, limit, 0, 0)
    cdef double longest = limit, rate, room
    cdef int j, k, p, is_near, count = 0
    for k in range(row.count):
        j, rate = row.index[k], direction * row.value[k]
        room = copysign(1, rate) * t.z[j]
        is_near = room <= longest * fabs(rate) * (1 + 2 * DBL_EPSILON)
        if is_near & may_block(t, j, rate) and fabs(rate) > least:
            t.candidates[count] = k
            count += 1
            room = max(0.0, room + 0.5 * t.dual_tol[j] + t.dual_noise)
            if room < longest * fabs(rate):
                longest = room / fabs(rate)
    if longest >= limit:
        return block
    for p in range(count):
        k = t.candidates[p]
        j, rate = row.index[k], direction * row.value[k]
        if fabs(rate) > max(least, fabs(block.pivot)):
            room = dual_room(t, j, rate)
            if room / fabs(rate) <= longest:
                block = Block(j, max(0.0, room) / fabs(rate), row.value[k], room)
    return block
