"""Solve the Newton equations with an approximate inverse of W, refined on the true residual.

    dx = theta (A'dy - f),    A dx + delta dy = r,    so    W dy = r + A theta f.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy
from libcpp.vector cimport vector

import numpy as np

from sparselp.linalg.matrix cimport Compressed, Matrix
from sparselp.pointers cimport doubles

cnp.import_array()

cdef double DIVERGED = 1e3  # a residual this many times the best one will not come back


cdef inline double dot(double* a, double* b, int size) noexcept:
    cdef double total = 0
    cdef int i
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef inline double largest(double* a, int size) noexcept:
    cdef double most = 0
    cdef int i
    for i in range(size):
        most = max(most, fabs(a[i]))
    return most


cdef class Refiner:
    """Preconditioned conjugate gradients that update dx beside dy, so that large theta loses no digits."""

    cdef readonly object unit
    """The factors that scale W to a unit diagonal."""
    cdef readonly long solves
    cdef Matrix A
    cdef object theta_array, delta_array, scaled
    cdef double* theta
    cdef double* delta
    cdef vector[double] residual, z, p, change, weighted, dx, dy

    def __init__(self, Matrix A):
        self.A, self.unit, self.scaled = A, np.ones(A.m), np.zeros(A.m)
        self.residual.resize(A.m)
        self.z.resize(A.m)
        self.p.resize(A.m)
        self.weighted.resize(A.n)
        self.change.resize(A.n)

    def set_weights(self, theta, delta):
        """Take the diagonals, which must not change before the next call. False if W is not finite."""
        cdef Compressed rows = self.A.rows
        cdef double* unit = doubles(self.unit, self.A.m)
        cdef double total
        cdef int i, p
        self.theta, self.delta = doubles(theta, self.A.n), doubles(delta, self.A.m)
        self.theta_array, self.delta_array = theta, delta
        for i in range(self.A.m):
            total = self.delta[i]
            for p in range(rows.start[i], rows.start[i + 1]):
                total += rows.value[p] * rows.value[p] * self.theta[rows.index[p]]
            if not 0 < total < INFINITY:
                return False
            unit[i] = 1 / sqrt(total)
        return True

    cdef int precondition(self, inverse, double* source, double* target) except -1:
        cdef int i, m = self.A.m
        cdef double* unit = doubles(self.unit, m)
        cdef double* scaled = doubles(self.scaled, m)
        for i in range(m):
            scaled[i] = unit[i] * source[i]
        solved = inverse(self.scaled)
        scaled = doubles(solved, m)
        for i in range(m):
            target[i] = unit[i] * scaled[i]
        self.solves += 1
        return 0

    cdef double measure(self, double* r, double* dx, double* dy) noexcept:
        cdef Compressed rows = self.A.rows
        cdef double total
        cdef int i, p
        for i in range(self.A.m):
            total = r[i] - self.delta[i] * dy[i]
            for p in range(rows.start[i], rows.start[i + 1]):
                total -= rows.value[p] * dx[rows.index[p]]
            self.residual[i] = total
        return largest(self.residual.data(), self.A.m)

    def solve(self, inverse, f_array, r_array, dx_array, dy_array):
        """Write a first answer into dx and dy. `inverse` applies the inverse of the scaled W."""
        cdef int i, j, p, m = self.A.m, n = self.A.n
        cdef Compressed rows = self.A.rows, cols = self.A.cols
        cdef double* f = doubles(f_array, n)
        cdef double* r = doubles(r_array, m)
        cdef double* dx = doubles(dx_array, n)
        cdef double* dy = doubles(dy_array, m)
        cdef double* weighted = self.weighted.data()
        cdef double total
        for j in range(n):
            weighted[j] = self.theta[j] * f[j]
        for i in range(m):
            total = r[i]
            for p in range(rows.start[i], rows.start[i + 1]):
                total += rows.value[p] * weighted[rows.index[p]]
            self.residual[i] = total
        self.precondition(inverse, self.residual.data(), dy)
        for j in range(n):
            total = -f[j]
            for p in range(cols.start[j], cols.start[j + 1]):
                total += cols.value[p] * dy[cols.index[p]]
            dx[j] = self.theta[j] * total

    def refine(self, inverse, r_array, dx_array, dy_array, double goal, int most_steps):
        """Improve dx and dy until the residual is within `goal`. Returns the residuals before and after."""
        cdef int i, j, q, m = self.A.m, n = self.A.n
        cdef Compressed cols = self.A.cols
        cdef double* r = doubles(r_array, m)
        cdef double* best_dx = doubles(dx_array, n)
        cdef double* best_dy = doubles(dy_array, m)
        cdef double first = self.measure(r, best_dx, best_dy)
        if not first > goal:
            return first, first
        cdef double size, total, curvature, length, product, previous = INFINITY, best = first
        self.dx.assign(best_dx, best_dx + n)
        self.dy.assign(best_dy, best_dy + m)
        self.p.assign(m, 0)
        for _ in range(most_steps):
            self.precondition(inverse, self.residual.data(), self.z.data())
            product, curvature = dot(self.residual.data(), self.z.data(), m), 0
            for i in range(m):
                self.p[i] = self.z[i] + product / previous * self.p[i]
                curvature += self.delta[i] * self.p[i] * self.p[i]
            for j in range(n):
                total = 0
                for q in range(cols.start[j], cols.start[j + 1]):
                    total += cols.value[q] * self.p[cols.index[q]]
                self.change[j] = self.theta[j] * total
                curvature += self.change[j] * total
            length, previous = product / curvature, product
            if not fabs(length) < INFINITY:
                break
            for j in range(n):
                self.dx[j] += length * self.change[j]
            for i in range(m):
                self.dy[i] += length * self.p[i]
            size = self.measure(r, self.dx.data(), self.dy.data())
            if size < best:
                best = size
                memcpy(best_dx, self.dx.data(), n * sizeof(double))
                memcpy(best_dy, self.dy.data(), m * sizeof(double))
            if not goal < size < DIVERGED * best:
                break
        return first, best
