"""Least squares by conjugate gradients on the normal equations (CGLS), on the threads of the pool."""

import numpy as np

from sparselp.support.polling import check_time

cimport numpy as cnp
from libc.math cimport INFINITY

from sparselp.linalg.matrix cimport Matrix, multiply
from sparselp.support.long_vectors cimport add, dot, largest
from sparselp.support.pointers cimport doubles
from sparselp.support.pool cimport Pool, current_pool

cnp.import_array()

# The steps stop if this many of them leave more than LEAST_PROGRESS of the largest residual.
cdef int REVIEW_STEPS = 10
cdef double LEAST_PROGRESS = 0.7


def least_squares(Matrix A, b, double goal):
    """An x that makes b - A x small, where residuals below 1 are acceptable and those below `goal` ample."""
    cdef int steps = 0, m = A.m, n = A.n
    solution, by_row, by_column = np.zeros(n), np.concatenate((b, b)), np.zeros(2 * <size_t>n)
    cdef double* x = doubles(solution, n)
    cdef double* residual = doubles(by_row, 2 * <size_t>m)
    cdef double* image = residual + m
    cdef double* search = doubles(by_column, 2 * <size_t>n)
    cdef double* gradient = search + n
    cdef double excess, size, length, last_size = INFINITY, at_last_review = INFINITY
    cdef Pool* pool = current_pool()
    while True:
        excess = largest(pool, residual, m)
        if steps % REVIEW_STEPS == 0:
            if excess < 1 or excess > LEAST_PROGRESS * at_last_review:
                break
            at_last_review = excess
            check_time()
        multiply(pool, A.ordered_cols(), residual, gradient)
        size = dot(pool, gradient, gradient, n)
        if not (goal < excess < INFINITY and size > 0):
            break
        add(pool, gradient, size / last_size, search, n)
        search, gradient, last_size = gradient, search, size
        multiply(pool, A.ordered_rows(), search, image)
        length = size / dot(pool, image, image, m)
        add(pool, x, length, search, n)
        add(pool, residual, -length, image, m)
        steps += 1
    return solution
