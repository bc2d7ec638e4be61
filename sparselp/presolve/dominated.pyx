"""Dominated columns and tight rows, found through the bounds that column singletons put on the duals.

Only strict domination is used, so the singleton behind a bound is never removed by that bound.
"""

from libc.math cimport INFINITY, fabs, isinf
from libcpp.vector cimport vector

from sparselp.presolve.model cimport Entry, Line, Model, contradiction


def remove_dominated_columns(Model model):
    cdef vector[double] least = vector[double](model.m), most = vector[double](model.m)
    cdef int i, j, e
    cdef Entry* entry
    cdef Line* line
    cdef double limit, low, high, low_size, high_size, one, other
    for i in range(model.m):
        least[i] = 0 if isinf(model.rows[i].upper) else -INFINITY
        most[i] = 0 if isinf(model.rows[i].lower) else INFINITY
    for j in range(model.n):
        line = &model.cols[j]
        if line.length == 1 and isinf(line.lower) != isinf(line.upper):
            entry = &model.entries[line.first]
            limit = model.cost[j] / entry.value
            if isinf(line.upper) == (entry.value > 0):
                most[entry.row] = min(most[entry.row], limit)
            else:
                least[entry.row] = max(least[entry.row], limit)
    for i in range(model.m):
        if least[i] > most[i]:  # no dual solution: leave it to the iteration to tell which way it fails
            return

    for j in range(model.n):
        line = &model.cols[j]
        if not line.alive:
            continue
        low = high = model.cost[j]
        low_size = high_size = model.cost_size[j]
        e = line.first
        while e != -1 and not (isinf(low) and isinf(high)):
            entry = &model.entries[e]
            one, other = entry.value * least[entry.row], entry.value * most[entry.row]
            low, high = low - max(one, other), high - min(one, other)
            low_size += fabs(max(one, other))
            high_size += fabs(min(one, other))
            e = entry.next_in_col
        if low > contradiction() * low_size and not isinf(line.lower):
            model.fix(j, line.lower)
        elif high < -contradiction() * high_size and not isinf(line.upper):
            model.fix(j, line.upper)

    for i in range(model.m):
        line = &model.rows[i]
        if line.alive and line.lower != line.upper:
            if least[i] > 0:
                model.set_row_bounds(i, line.lower, line.lower)
            elif most[i] < 0:
                model.set_row_bounds(i, line.upper, line.upper)
            model.new_doubletons += line.length == 2 and line.lower == line.upper
