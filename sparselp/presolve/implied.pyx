"""Inequalities that cannot be broken, given the bounds that other rows imply for their columns.

They go without an undo: their duals are zero. The implied bounds are not imposed, so the rows that imply
them go on carrying the duals.
"""

from libc.math cimport INFINITY, fabs, isinf
from libcpp.vector cimport vector

from sparselp.presolve.model cimport Activity, Entry, Line, Model, rounding


cdef struct Bound:
    double value
    int source  # the row that implies it, or -1 for the column's own


def remove_implied_rows(Model model):
    if model.round > 1:  # later rounds find too few to repay the passes
        return
    cdef vector[Bound] lower = vector[Bound](model.n), upper = vector[Bound](model.n)
    cdef int i, j, found = 0
    for j in range(model.n):
        lower[j], upper[j] = Bound(model.cols[j].lower, -1), Bound(model.cols[j].upper, -1)
    for i in range(model.m):
        found += model.rows[i].length > 1 and imply(model, i, lower.data(), upper.data())
    for i in range(model.m if found else 0):
        if model.rows[i].length > 1 and model.rows[i].lower != model.rows[i].upper:
            if is_implied(model, i, lower.data(), upper.data()):
                model.drop_row(i)


cdef bint imply(Model model, int i, Bound* lower, Bound* upper) noexcept:
    """Tighten the bounds of the row's columns by the room that the row leaves. Returns whether it did."""
    cdef Activity* activity = model.activity(i)
    if activity == NULL:
        return False
    cdef Line* row = &model.rows[i]
    cdef Line* col
    cdef Entry* entry
    cdef double noise = 0.01 * rounding() * model.bound_size[i], value
    cdef double rise = INFINITY if activity.low_infinite else row.upper - activity.low
    cdef double fall = INFINITY if activity.high_infinite else activity.high - row.lower
    cdef int e = -1 if isinf(rise) and isinf(fall) else row.first
    cdef bint has_tightened = False
    rise += noise + 0.01 * rounding() * activity.low_size
    fall += noise + 0.01 * rounding() * activity.high_size
    while e != -1:
        entry = &model.entries[e]
        e, col = entry.next_in_row, &model.cols[entry.col]
        value = col.lower + (rise if entry.value > 0 else fall) / fabs(entry.value)
        if value < upper[entry.col].value:
            upper[entry.col], has_tightened = Bound(value, i), True
        value = col.upper - (fall if entry.value > 0 else rise) / fabs(entry.value)
        if value > lower[entry.col].value:
            lower[entry.col], has_tightened = Bound(value, i), True
    return has_tightened


cdef inline double usable(Model model, int i, Bound implied, double own) noexcept:
    """A row must not vouch for itself, nor through one that has gone on its word."""
    return own if implied.source in (-1, i) or not model.rows[implied.source].alive else implied.value


cdef bint is_implied(Model model, int i, Bound* lower, Bound* upper) noexcept:
    cdef Line* row = &model.rows[i]
    cdef Entry* entry
    cdef double low = 0, high = 0, one, other
    cdef int e = row.first
    while e != -1:
        entry = &model.entries[e]
        one = entry.value * usable(model, i, lower[entry.col], model.cols[entry.col].lower)
        other = entry.value * usable(model, i, upper[entry.col], model.cols[entry.col].upper)
        low, high, e = low + min(one, other), high + max(one, other), entry.next_in_row
        if (low == -INFINITY and row.lower > -INFINITY) or (high == INFINITY and row.upper < INFINITY):
            return False
    return low >= row.lower and high <= row.upper
