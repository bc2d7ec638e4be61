"""Ranging: how far one cost, or one active bound, can move before an optimal basis has to change."""

import numpy as np

from sparselp.support import rounding

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparselp.support.pointers cimport doubles, flags, ints
from sparselp.vertex.ratio cimport dual_slack, may_block
from sparselp.vertex.tableau cimport BASIC, Tableau

cnp.import_array()

# An entry of a tableau row or column limits no range if it is below this fraction of the largest, since
# rounding in the user's data can leave entries of that size.
cdef double RANGING_DROP_TOLERANCE = 1e-11
# If the entry that limits a range is below this fraction of the largest, it may be a rounding error. The
# range is then computed again with iterative refinement.
cdef double RANGING_REFINEMENT_RATIO = 1e-7
# In a refined row, an entry below this fraction of the largest comes from storing the data as doubles.
cdef double EXTREME_DROP_TOLERANCE = rounding.SHORT_SUM_ROUNDING


# A Limit is one end of a range: the longest step, and the magnitude of the tableau entry that sets it.
cdef struct Limit:
    double step
    double pivot


cdef inline void tighten(Limit* limit, double distance, double rate) noexcept:
    """Shorten the limit to distance / |rate| if that is less. A tie goes to the larger pivot."""
    if distance == INFINITY:
        return
    cdef double step = max(distance, 0.0) / fabs(rate)
    if step < limit.step or (step == limit.step and fabs(rate) > limit.pivot):
        limit[0] = Limit(step, fabs(rate))


cdef double limit_cost(Tableau t, int j, bint refined, Limit* down, Limit* up) except -1:
    """Tighten the limits on a fall and a rise in j's cost, and return the scale of j's row.

    A rise in a basic variable's cost lowers the nonbasic reduced costs in proportion to its tableau row.
    """
    cdef int k
    cdef double rate
    if t.status[j] != BASIC:
        tighten(down, dual_slack(t, j, 1), 1)
        tighten(up, dual_slack(t, j, -1), 1)
        return 1
    t.load_row(j, refined)
    cdef double scale = t.inverse_row.largest()
    for k in range(t.row.count):
        if fabs(rate := t.row.value[k]) > RANGING_DROP_TOLERANCE * scale:
            tighten(down, dual_slack(t, t.row.index[k], -rate), rate)
            tighten(up, dual_slack(t, t.row.index[k], rate), rate)
    return scale


cdef double limit_value(Tableau t, int j, bint refined, Limit* down, Limit* up) except -1:
    """Tighten the limits on a fall and a rise in nonbasic j's value, and return the scale of j's column.

    A rise in a nonbasic variable lowers the basic ones in proportion to its tableau column.
    """
    cdef int k, basic
    cdef double rate
    t.load_column(j, refined)
    cdef double scale = t.column.largest()
    for k in range(t.column.count):
        basic, rate = t.column.index[k], t.column.value[k]
        if fabs(rate) > RANGING_DROP_TOLERANCE * scale:
            tighten(down, t.above[basic] if rate > 0 else t.below[basic], rate)
            tighten(up, t.below[basic] if rate > 0 else t.above[basic], rate)
    return scale


def allowed_changes(Tableau t, variables, bint of_costs):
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
            if min(down.pivot, up.pivot) >= RANGING_REFINEMENT_RATIO * scale:
                break
        fall[k], rise[k] = down.step, up.step
    return falls, rises


def extremes(Tableau t, variables):
    """Two masks: which of these variables the basis minimizes, and which it maximizes.

    A basic variable is at its least if no nonbasic one that may move would lower it, which its tableau row
    shows.
    """
    cdef int j, k, p, count = len(variables)
    found = np.zeros((2, count), bool)
    cdef int* chosen = ints(variables, count)
    cdef unsigned char* is_extreme = flags(found, 2 * count)
    cdef bint refined, can_fall, can_rise
    cdef double rate, noise
    for k in range(count):
        if t.status[chosen[k]] != BASIC:
            continue
        for refined in (False, True):
            t.load_row(chosen[k], refined)
            can_fall = can_rise = False
            noise = EXTREME_DROP_TOLERANCE * t.inverse_row.largest()
            for p in range(t.row.count):
                j, rate = t.row.index[p], t.row.value[p]
                if fabs(rate) > noise:
                    can_fall |= may_block(t, j, rate)
                    can_rise |= may_block(t, j, -rate)
            if can_fall and can_rise:
                break
        is_extreme[k], is_extreme[count + k] = not can_fall, not can_rise
    return found
