"""Remove equations that are linear combinations of the others. Their duals are zero, so they need no undo.

A sparse LU factorization of the transposed equations finds them: an equation that gets no pivot is dependent.
The path method tolerates such rows, so removing them pays only through a smaller Cholesky factor, and only if
they are many. The LU therefore has a work limit.
"""

import numpy as np

cimport numpy as cnp
from libcpp.vector cimport vector

from sparselp.linalg.lu.factor cimport LU
from sparselp.linalg.matrix cimport Matrix
from sparselp.linalg.meter cimport Meter
from sparselp.presolve.model cimport Entry, Model
from sparselp.support.pointers cimport to_array

from sparselp.linalg.matrix import transpose
from sparselp.support.polling import check_time

cnp.import_array()

# The search for dependent equations gives up once the LU has done this much work for each of their entries.
cdef double DEPENDENCE_WORK_PER_ENTRY = 1000
# Beyond this much work, the limit grows by only the second amount for each entry. A large LP on which the
# search is slow has seldom more than a few dependent equations, as a network has one.
cdef double CHEAP_DEPENDENCE_WORK = 4e7, LARGE_DEPENDENCE_WORK_PER_ENTRY = 100
# An equation counts as dependent if elimination leaves it no pivot above this size. The matrix is first
# scaled so that the largest entry of each row and column is one.
cdef double DEPENDENCE_PIVOT_TOLERANCE = 1e-12


class _WorkLimit(Exception):
    """The LU factorization has done all the work that it was allowed."""

    pass


def remove_dependent_equations(Model model):
    cdef vector[int] core, uses = vector[int](model.n)
    list_core_equations(model, core, uses)
    if core.empty():
        return
    check_time()
    cdef Matrix equations = as_columns(model, core, uses)
    budget = min(
        DEPENDENCE_WORK_PER_ENTRY * equations.nnz,
        CHEAP_DEPENDENCE_WORK + LARGE_DEPENDENCE_WORK_PER_ENTRY * equations.nnz,
    )

    def poll(work):
        if work > budget:
            raise _WorkLimit

    check_time()
    equation_scale = 1 / equations.T.largest_products(np.ones(equations.m))
    variable_scale = 1 / np.maximum(equations.largest_products(equation_scale), 1e-300)
    cdef LU lu = LU(equations.with_slacks(variable_scale, equation_scale), Meter(poll))
    check_time()
    try:
        lu.factorize(np.arange(equations.n, dtype=np.int32), DEPENDENCE_PIVOT_TOLERANCE)
    except _WorkLimit:
        return
    for k in range(equations.n):
        if lu.slot_of_column[k] == -1:
            model.drop_row(core[k])


cdef Matrix as_columns(Model model, vector[int]& core, vector[int]& uses):
    """A matrix with a column for each equation in `core`, and a row for each variable that they use.

    The right-hand sides form a last row. Equations that contradict each other are then independent, and stay
    in the model.
    """
    cdef vector[int] place = vector[int](model.n), starts = vector[int](1), indices
    cdef vector[double] values
    cdef int i, j, e, count = 0, equations = core.size()
    cdef double largest_rhs = 0, largest_entry = 0
    for j in range(model.n):
        place[j] = count
        count += uses[j] > 0
    for i in core:
        largest_rhs = max(largest_rhs, abs(model.rows[i].lower))
        largest_entry = max(largest_entry, abs(model.entries[model.rows[i].first].value))
    for i in core:
        e = model.rows[i].first
        while e != -1:
            indices.push_back(place[model.entries[e].col])
            values.push_back(model.entries[e].value)
            e = model.entries[e].next_in_row
        if model.rows[i].lower != 0:
            indices.push_back(count)
            values.push_back(model.rows[i].lower / largest_rhs * largest_entry)
        starts.push_back(indices.size())
    lines = (
        to_array(starts.data(), starts.size(), cnp.NPY_INT32),
        to_array(indices.data(), indices.size(), cnp.NPY_INT32),
        to_array(values.data(), values.size(), cnp.NPY_DOUBLE),
    )
    check_time()
    return Matrix(count + 1, equations, transpose(lines, equations, count + 1))


cdef int list_core_equations(Model model, vector[int]& core, vector[int]& uses) except -1:
    """Fill `core` with the equations that may be dependent, and `uses` with each column's count among them.

    An equation cannot be dependent if one of its columns is in no other equation. Such equations are set
    aside repeatedly, and the core is what remains.
    """
    # owner[j] is the exclusive or of the indices of the core equations that use column j. When only one such
    # equation is left, owner[j] is its index.
    cdef vector[int] singletons, owner = vector[int](model.n)
    cdef vector[char] in_core = vector[char](model.m)
    cdef Entry* entry
    cdef int i, j, e
    for i in range(model.m):
        in_core[i] = model.rows[i].length > 0 and model.rows[i].lower == model.rows[i].upper
    for e in range(<int>model.entries.size()):
        entry = &model.entries[e]
        if entry.value != 0 and in_core[entry.row]:
            uses[entry.col] += 1
            owner[entry.col] ^= entry.row
    for j in range(model.n):
        if uses[j] == 1:
            singletons.push_back(j)
    while not singletons.empty():
        j = singletons.back()
        singletons.pop_back()
        if uses[j] != 1:
            continue
        i = owner[j]
        in_core[i], e = False, model.rows[i].first
        while e != -1:
            j, e = model.entries[e].col, model.entries[e].next_in_row
            uses[j] -= 1
            owner[j] ^= i
            if uses[j] == 1:
                singletons.push_back(j)
    for i in range(model.m):
        if in_core[i]:
            core.push_back(i)
    return 0
