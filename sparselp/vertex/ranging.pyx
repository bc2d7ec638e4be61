"""How far one cost, or one active bound, can move before an optimal basis has to change."""

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparselp.support.pointers cimport doubles, ints
from sparselp.vertex.ratio cimport dual_room
from sparselp.vertex.tableau cimport BASIC, Tableau

cnp.import_array()

cdef double NEGLIGIBLE = 1e-11  # of a line's largest entry: what rounding in the user's data can leave
cdef double DOUBTFUL = 1e-7  # an entry this small limits a range only once the line is refined


cdef struct Limit:
    double step
    double pivot  # the size of the entry that sets it


cdef inline void tighten(Limit* limit, double room, double rate) noexcept:
    if room == INFINITY:
        return
    cdef double step = max(room, 0.0) / fabs(rate)
    if step < limit.step or (step == limit.step and fabs(rate) > limit.pivot):
        limit[0] = Limit(step, fabs(rate))


cdef double limit_cost(Tableau t, int j, bint refined, Limit* down, Limit* up) except -1:
    """A rise in a basic variable's cost lowers the others' z along its row. Returns the row's scale."""
    cdef int k
    cdef double rate
    if t.status[j] != BASIC:
        tighten(down, dual_room(t, j, 1), 1)
        tighten(up, dual_room(t, j, -1), 1)
        return 1
    t.load_row(j, refined)
    cdef double scale = t.inverse_row.largest()
    for k in range(t.row.count):
        if fabs(rate := t.row.value[k]) > NEGLIGIBLE * scale:
            tighten(down, dual_room(t, t.row.index[k], -rate), rate)
            tighten(up, dual_room(t, t.row.index[k], rate), rate)
    return scale


cdef double limit_value(Tableau t, int j, bint refined, Limit* down, Limit* up) except -1:
    """A rise in a nonbasic variable lowers the basic ones along its column. Returns the column's scale."""
    cdef int k, basic
    cdef double rate
    t.load_column(j, refined)
    cdef double scale = t.column.largest()
    for k in range(t.column.count):
        basic, rate = t.column.index[k], t.column.value[k]
        if fabs(rate) > NEGLIGIBLE * scale:
            tighten(down, t.above[basic] if rate > 0 else t.below[basic], rate)
            tighten(up, t.below[basic] if rate > 0 else t.above[basic], rate)
    return scale


def room_to_move(Tableau t, variables, bint of_costs):
    """The largest fall and the largest rise of each variable's cost, or of each nonbasic one's value."""
    cdef int k, count = len(variables)
    falls, rises = np.empty(count), np.empty(count)
    cdef int* chosen = ints(variables, count)
    cdef double* fall = doubles(falls, count)
    cdef double* rise = doubles(rises, count)
    cdef double scale
    cdef bint refined
    cdef Limit down, up
    for k in range(count):
        for refined in (False, True):
            down = up = Limit(INFINITY, INFINITY)
            if of_costs:
                scale = limit_cost(t, chosen[k], refined, &down, &up)
            else:
                scale = limit_value(t, chosen[k], refined, &down, &up)
            if min(down.pivot, up.pivot) >= DOUBTFUL * scale:
                break
        fall[k], rise[k] = down.step, up.step
    return falls, rises
