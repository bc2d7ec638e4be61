"""Tell which distances to bounds, and which reduced costs, are zero but for rounding in the data.

Changing each term of an equation by a fraction of itself changes the basic solution by that fraction of
B⁻¹ times the equations' terms. Solving with random signs estimates that for every variable at once. Unlike a
tolerance, the estimate follows any change of units. See Kenney and Laub, "Small-sample statistical condition
estimates for general matrix functions", SIAM Journal on Scientific Computing 15(1), 1994.
"""

import numpy as np

from sparselp.support.rounding import DATA_ROUNDING

cimport numpy as cnp
from libc.math cimport fabs

from sparselp.linalg.lu.storage cimport Packed, push
from sparselp.support.pointers cimport doubles
from sparselp.vertex.tableau cimport BASIC, Tableau

cnp.import_array()

# The estimate is the largest of this many samples, since the terms of one may happen to cancel.
cdef int ROUNDING_SAMPLES = 3


def value_rounding(Tableau t):
    """For each variable, how much of its scaled value rounding in the data can explain."""
    row_terms, sizes = t.M.times(t.arrays.value)[1], np.abs(t.arrays.value)
    cdef double* terms = doubles(row_terms, t.m)
    cdef double* size = doubles(sizes, t.n)
    cdef Packed change = Packed(t.m)
    cdef int i, k
    for _ in range(ROUNDING_SAMPLES):
        change.count = 0
        for i in range(t.m):
            if terms[i] != 0:
                push(change, i, t.random_sign() * t.random() * terms[i])
        t.lu.solve(change, change, True)
        for k in range(change.count):
            size[change.index[k]] = max(size[change.index[k]], fabs(change.value[k]))
    return DATA_ROUNDING * sizes + t.primal_noise


def multiplier_rounding(Tableau t):
    """For each variable, how much of its scaled reduced cost rounding in the data can explain."""
    column_terms = t.M.T.times(t.arrays.y)[1] + np.abs(t.arrays.cost)
    cdef double* terms = doubles(column_terms, t.n)
    cdef Packed change = Packed(t.m)
    cdef double* dual
    cdef int j, k
    sizes = column_terms
    for _ in range(ROUNDING_SAMPLES):
        change.count = 0
        for j in range(t.n):
            if t.status[j] == BASIC and terms[j] != 0:
                push(change, j, t.random_sign() * t.random() * terms[j])
        t.lu.solve_transposed(change, change, True)
        duals = np.zeros(t.m)
        dual = doubles(duals, t.m)
        for k in range(change.count):
            dual[change.index[k]] = change.value[k]
        sizes = np.maximum(sizes, np.abs(t.M.T @ duals))
    return DATA_ROUNDING * sizes + t.dual_noise
