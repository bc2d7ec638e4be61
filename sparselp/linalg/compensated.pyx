"""Products and residuals that keep their digits when large terms cancel."""

import numpy as np

cimport numpy as cnp
from libc.math cimport fabs

from sparselp.linalg.matrix cimport Compressed, Matrix
from sparselp.support.pointers cimport doubles

cnp.import_array()


def dot(a_array, b_array, double start=0):
    """start + a'b."""
    cdef Py_ssize_t k, size = len(a_array)
    cdef double* a = doubles(a_array, size)
    cdef double* b = doubles(b_array, size)
    cdef Sum total = Sum(start, 0)
    for k in range(size):
        if a[k] != 0 and b[k] != 0:
            add_product(&total, a[k], b[k])
    return total.high + total.low


def products(Matrix A, x_array):
    """Ax as two arrays whose sum it is, and |A||x|: the size of the terms in each row."""
    highs, lows, sizes = np.empty(A.m), np.empty(A.m), np.empty(A.m)
    cdef double* x = doubles(x_array, A.n)
    cdef double* high = doubles(highs, A.m)
    cdef double* low = doubles(lows, A.m)
    cdef double* size = doubles(sizes, A.m)
    cdef Compressed rows = A.rows
    cdef Sum total
    cdef double terms, factor
    cdef int i, p
    for i in range(A.m):
        total, terms = Sum(0, 0), 0
        for p in range(rows.start[i], rows.start[i + 1]):
            factor = x[rows.index[p]]
            if factor != 0:
                add_product(&total, rows.value[p], factor)
                terms += fabs(rows.value[p] * factor)
        high[i], low[i], size[i] = total.high, total.low, terms
    return highs, lows, sizes
