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
    highs, lows, sizes = np.zeros(A.m), np.zeros(A.m), np.zeros(A.m)
    cdef double* x = doubles(x_array, A.n)
    cdef double* high = doubles(highs, A.m)
    cdef double* low = doubles(lows, A.m)
    cdef double* size = doubles(sizes, A.m)
    cdef Compressed cols = A.cols
    cdef Sum total
    cdef double factor
    cdef int i, j, p
    for j in range(A.n):  # by columns, since most of a vertex is zeros
        factor = x[j]
        if factor != 0:
            for p in range(cols.start[j], cols.start[j + 1]):
                i = cols.index[p]
                total = Sum(high[i], low[i])
                add_product(&total, cols.value[p], factor)
                high[i], low[i] = total.high, total.low
                size[i] += fabs(cols.value[p] * factor)
    return highs, lows, sizes
