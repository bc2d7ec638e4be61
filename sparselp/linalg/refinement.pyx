"""Solve the Newton equations through an approximate inverse, and refine on the true residual.

    A'dy - dx / theta = f,    A dx + delta dy = r.

The sparse columns are eliminated, dx = theta (A'dy - f), so their equations hold by construction.
The dense ones stay unknowns beside dy: recovering them from dy would lose every digit.
"""

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libcpp.vector cimport vector

from sparselp.linalg.matrix cimport Compressed, Matrix, OrderedLines, line_sum
from sparselp.support.long_vectors cimport add, dot, largest
from sparselp.support.pointers cimport doubles, ints
from sparselp.support.pool cimport Pool, current_pool

cnp.import_array()

cdef extern from "sparselp/linalg/reduced.h" nogil:
    struct Equations:
        OrderedLines rows, cols
        const double* theta
        const double* delta
        double* unit

    void set_units(Pool*, Equations) noexcept
    void set_products(Pool*, double* target, const double* a, const double* b, int size) noexcept
    void rescale(Pool*, double* target, double factor, int size) noexcept
    void reduce(Pool*, Equations, const double* f, const double* r, double* weighted, double* scaled) noexcept
    void recover_columns(Pool*, Equations, const double* f, const double* dy, double* dx) noexcept
    void row_images(Pool*, Equations, double* r, const double* dx, const double* dy, double* image) noexcept

cdef int FEW_STEPS = 3
cdef int MOST_STEPS = 20
# The residual stays level while the moves pick up, one by one, the directions that the factor has lost.
cdef int PATIENCE = 10  # steps in a row that leave
cdef double STAGNANT = 0.9  # this much of the squared residual
cdef int MOST_KEPT = 25  # moves, from one right-hand side for the next


cdef class Refiner:
    """`inverse` arguments apply the inverse of the reduced matrix, scaled on both sides by `unit`."""

    cdef readonly object unit
    cdef Matrix A
    cdef object theta_array, delta_array, scaled
    cdef Equations equations
    cdef double* theta
    cdef int size  # of the reduced system: the rows, then the dense columns
    cdef vector[int] dense
    cdef vector[double] masked_theta, residual
    cdef vector[vector[double]] history  # moves in dx and dy, each before its image, which are orthonormal
    cdef int known  # how many of them belong to the present weights
    cdef double dense_weight  # of the dense columns' equations, in the inner product

    def __init__(self, Matrix A, dense):
        cdef int* columns = ints(dense, len(dense))
        self.dense.assign(columns, columns + len(dense))
        self.A, self.size = A, A.m + len(dense)
        self.unit, self.scaled = np.ones(self.size), np.zeros(self.size)
        self.residual.resize(self.size)
        cdef double* unit = doubles(self.unit, self.size)
        self.equations = Equations(A.ordered_rows(), A.ordered_cols(), NULL, NULL, unit)

    def set_weights(self, theta, delta):
        """Take the diagonals, which must not change before the next call. False if they overflow."""
        cdef Compressed cols = self.A.cols
        cdef double* unit = self.equations.unit
        cdef double total
        cdef int i, j, p, m = self.A.m
        self.equations.theta = self.theta = doubles(theta, self.A.n)
        self.equations.delta = doubles(delta, m)
        self.theta_array, self.delta_array, self.known = theta, delta, 0
        if not self.dense.empty():
            self.masked_theta.assign(self.theta, self.theta + self.A.n)
            self.equations.theta = self.masked_theta.data()
        for j in self.dense:
            self.masked_theta[j] = 0
        set_units(current_pool(), self.equations)
        for i in range(m, self.size):
            j = self.dense[i - m]
            total = self.stiffness(j)
            for p in range(cols.start[j], cols.start[j + 1]):
                total += (cols.value[p] * unit[cols.index[p]]) ** 2
            unit[i] = 1 / sqrt(total)
        for i in range(self.size):
            if not 0 < unit[i] < INFINITY:
                return False
        return True

    def release(self):
        self.history.clear()
        self.known = 0

    cdef inline double stiffness(self, int j) noexcept:
        return 1 / max(self.theta[j], 1e-100)

    cdef int apply(self, inverse, double* f, double* dx, double* dy) except -1:
        """Solve the reduced system for the right-hand side `scaled`, and recover dx. A NULL `f` is zero."""
        cdef int i, j, m = self.A.m
        cdef double* unit = self.equations.unit
        solved = inverse(self.scaled)
        cdef double* scaled = doubles(solved, self.size)
        with nogil:
            set_products(current_pool(), dy, unit, scaled, m)
            recover_columns(current_pool(), self.equations, f, dy, dx)
        for i in range(m, self.size):
            j = self.dense[i - m]
            dx[j] = unit[i] * scaled[i] if self.theta[j] else 0
        return 0

    cdef void set_image(self, double* f, double* r, double* dx, double* dy, double* image) noexcept:
        """The left-hand sides of the rows' and the dense columns' equations. Given f and r, residuals."""
        cdef int i, j, m = self.A.m
        with nogil:
            row_images(current_pool(), self.equations, r, dx, dy, image)
        for i in range(m, self.size):
            j, image[i] = self.dense[i - m], 0
            if self.theta[j]:
                image[i] = line_sum(self.A.cols, j, dy) - dx[j] / self.theta[j]
                if f != NULL:
                    image[i] = f[j] - image[i]

    def solve(self, inverse, f_array, r_array, dx_array, dy):
        """Write a first answer into dx and dy."""
        cdef int i, m = self.A.m, n = self.A.n
        cdef double* f = doubles(f_array, n)
        cdef double* r = doubles(r_array, m)
        cdef double* dx = doubles(dx_array, n)
        cdef double* scaled = doubles(self.scaled, self.size)
        with nogil:  # dx is free as work space until the answer is written.
            reduce(current_pool(), self.equations, f, r, dx, scaled)
        for i in range(m, self.size):
            scaled[i] = self.equations.unit[i] * f[self.dense[i - m]]
        self.apply(inverse, f, dx, doubles(dy, m))

    def refine(
        self, inverse, f_array, r_array, dx_array, dy_array, double f_goal, double r_goal, double enough
    ):
        """Improve dx and dy by generalised conjugate residuals, which suit the indefinite system too.

        If a few steps do not reach the goals, a residual below `enough` will do.
        Returns the largest residual over its goal, before and after.
        """
        cdef int k, m = self.A.m, n = self.A.n, stagnant = 0
        cdef double* f = doubles(f_array, n)
        cdef double* r = doubles(r_array, m)
        cdef double* dx = doubles(dx_array, n)
        cdef double* dy = doubles(dy_array, m)
        cdef double* residual = self.residual.data()
        cdef double weight = (r_goal / f_goal) ** 2, length, remaining
        self.set_image(f, r, dx, dy, residual)
        cdef double first = self.excess(f_goal, r_goal), excess = first
        self.known = min(self.known, MOST_KEPT) if fabs(weight - self.dense_weight) <= 1e-6 * weight else 0
        self.dense_weight = weight
        if excess > 1 and self.known:  # what the factor misses is the same for every right-hand side
            for k in range(self.known):
                self.follow(self.history[k].data(), dx, dy)
            excess = self.excess(f_goal, r_goal)
        for step in range(MOST_STEPS):
            if step >= FEW_STEPS and excess * max(f_goal, r_goal) < enough:
                break
            if not excess > 1 or stagnant == PATIENCE or not self.extend_history(inverse):
                break
            remaining = self.inner(residual, residual)
            length = self.follow(self.history[self.known - 1].data(), dx, dy)
            stagnant = stagnant + 1 if remaining - length * length > STAGNANT * remaining else 0
            excess = self.excess(f_goal, r_goal)
        return first, excess

    cdef bint extend_history(self, inverse) except -1:
        """Add the move that the inverse suggests for the residual. False if it brings nothing new."""
        cdef int k, n = self.A.n, moving = self.A.n + self.A.m
        if <size_t>self.known == self.history.size():
            self.history.push_back(vector[double](moving + self.size))
        cdef double* move = self.history[self.known].data()
        cdef double* image = move + moving
        cdef double* earlier
        cdef double* scaled = doubles(self.scaled, self.size)
        set_products(current_pool(), scaled, self.equations.unit, self.residual.data(), self.size)
        self.apply(inverse, NULL, move, move + n)
        self.set_image(NULL, NULL, move, move + n, image)
        for k in range(self.known):
            earlier = self.history[k].data()
            add(current_pool(), move, -self.inner(image, earlier + moving), earlier, moving + self.size)
        cdef double norm = sqrt(self.inner(image, image))
        if not 0 < norm < INFINITY:
            return False
        rescale(current_pool(), move, 1 / norm, moving + self.size)
        self.known += 1
        return True

    cdef double follow(self, double* move, double* dx, double* dy) noexcept:
        """Go as far along the move as lowers the residual. Returns how far."""
        cdef int m = self.A.m, n = self.A.n
        cdef double length = self.inner(self.residual.data(), move + n + m)
        add(current_pool(), dx, length, move, n)
        add(current_pool(), dy, length, move + n, m)
        add(current_pool(), self.residual.data(), -length, move + n + m, self.size)
        return length

    cdef double inner(self, double* a, double* b) noexcept:
        cdef int m = self.A.m
        return dot(current_pool(), a, b, m) + self.dense_weight * dot(NULL, a + m, b + m, self.size - m)

    cdef double excess(self, double f_goal, double r_goal) noexcept:
        cdef double* residual = self.residual.data()
        cdef int m = self.A.m
        cdef double of_rows = largest(current_pool(), residual, m)
        return max(of_rows / r_goal, largest(NULL, residual + m, self.size - m) / f_goal)
