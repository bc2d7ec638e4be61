"""Equations that are combinations of the others. They go without an undo: their duals are zero.

The iteration tolerates such rows, so removing them pays only through a smaller factor, and only if they
are many. The elimination therefore gives up when its work outgrows the equations.
"""

from libc.math cimport fabs
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.vector cimport vector

from sparselp.presolve.model cimport Entry, Model, Term, contradiction, rounding

cdef int WORK_PER_ENTRY = 20
cdef double LEAST_PIVOT = 0.1  # of the largest entry in its row


cdef struct Pivot:
    int col
    size_t start, end  # of the row's other terms, divided by the pivot
    double side, side_size


def remove_dependent_equations(Model model):
    cdef vector[int] uses = vector[int](model.n)
    cdef vector[int] core = entangled_equations(model, uses)
    cdef vector[Pivot] pivots
    cdef vector[Term] terms
    cdef vector[int] pivot_of = vector[int](model.n, -1), present, pending
    cdef vector[double] row = vector[double](model.n), size = vector[double](model.n)
    cdef long budget = 0
    cdef int i, j, e, best
    cdef size_t k
    cdef double side, side_size, factor, largest
    cdef Pivot pivot
    for i in core:
        budget += <long>WORK_PER_ENTRY * model.rows[i].length
    for i in core:
        e = model.rows[i].first
        side, side_size = model.rows[i].lower, fabs(model.rows[i].lower) + model.bound_size[i]
        while e != -1:
            accumulate(model.entries[e].col, model.entries[e].value, row, size, present, pending, pivot_of)
            uses[model.entries[e].col] -= 1
            e = model.entries[e].next_in_row
        while not pending.empty() and budget > 0:  # the earlier pivots, oldest first
            pop_heap(pending.begin(), pending.end())
            pivot = pivots[-pending.back()]
            pending.pop_back()
            factor, row[pivot.col] = row[pivot.col], 0
            if fabs(factor) > rounding() * size[pivot.col]:
                side, side_size = side - factor * pivot.side, max(side_size, fabs(factor) * pivot.side_size)
                budget -= 1 + pivot.end - pivot.start
                for k in range(pivot.start, pivot.end):
                    term = terms[k]
                    accumulate(term.index, -factor * term.value, row, size, present, pending, pivot_of)
        if budget <= 0:
            return

        largest, best = 0, -1
        for j in present:
            if fabs(row[j]) <= rounding() * size[j]:
                row[j] = 0
            largest = max(largest, fabs(row[j]))
        for j in present:  # the column that the fewest later rows use causes the least work
            if row[j] != 0 and fabs(row[j]) >= LEAST_PIVOT * largest and (best == -1 or uses[j] < uses[best]):
                best = j
        if best != -1:
            pivot = Pivot(best, terms.size(), 0, side / row[best], side_size / fabs(row[best]))
            for j in present:
                if j != best and row[j] != 0:
                    terms.push_back(Term(j, row[j] / row[best]))
            pivot.end, pivot_of[best] = terms.size(), pivots.size()
            pivots.push_back(pivot)
        elif fabs(side) <= 0.01 * contradiction() * side_size:  # otherwise the iteration will find the ray
            model.drop_row(i)
        for j in present:
            row[j] = size[j] = 0
        present.clear()


cdef inline void accumulate(
    int j,
    double change,
    vector[double]& row,
    vector[double]& size,
    vector[int]& present,
    vector[int]& pending,
    vector[int]& pivot_of,
) noexcept:
    if change == 0:
        return
    if size[j] == 0:
        present.push_back(j)
        if pivot_of[j] != -1:
            pending.push_back(-pivot_of[j])
            push_heap(pending.begin(), pending.end())
    row[j] += change
    size[j] = max(size[j], fabs(change))


cdef vector[int] entangled_equations(Model model, vector[int]& uses) noexcept:
    """The equations left after peeling off those that have a column to themselves."""
    cdef vector[int] core
    cdef vector[int] lonely, owner = vector[int](model.n)  # the exclusive or of a column's rows
    cdef vector[char] inside = vector[char](model.m)
    cdef Entry* entry
    cdef int i, j, e
    for i in range(model.m):
        inside[i] = model.rows[i].alive and model.rows[i].lower == model.rows[i].upper
    for e in range(<int>model.entries.size()):
        entry = &model.entries[e]
        if entry.value != 0 and inside[entry.row]:
            uses[entry.col] += 1
            owner[entry.col] ^= entry.row
    for j in range(model.n):
        if uses[j] == 1:
            lonely.push_back(j)
    while not lonely.empty():
        j = lonely.back()
        lonely.pop_back()
        if uses[j] != 1:
            continue
        i = owner[j]
        inside[i], e = False, model.rows[i].first
        while e != -1:
            j, e = model.entries[e].col, model.entries[e].next_in_row
            uses[j] -= 1
            owner[j] ^= i
            if uses[j] == 1:
                lonely.push_back(j)
    for i in range(model.m):
        if inside[i]:
            core.push_back(i)
    return core
