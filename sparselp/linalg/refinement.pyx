"""Solve the Newton equations with an approximate inverse, and refine the solution on the true residual.

The equations are

    A'dy - dx / theta = f,    A dx + delta dy = r.

The sparse columns are eliminated by dx = theta (A'dy - f), so their equations hold by construction. The dense
columns keep their dx as unknowns beside dy, because recovering those from dy would lose every digit. What
remains is the reduced system of `inverses.py`, with an equation for each row and for each dense column.

Refinement is the generalized conjugate residual method (GCR), with the factor as its preconditioner. Unlike
conjugate gradients, GCR also suits the indefinite system that dense columns give. Each step solves with the
factor for the residual, which gives a search direction. The direction's "image" is its product with the true
matrix. The image is made orthogonal to the earlier images, and the step along the direction minimizes the
residual. See Eisenstat, Elman and Schultz, "Variational iterative methods for nonsymmetric systems of linear
equations", SIAM Journal on Numerical Analysis.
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
    # An Equations holds A, the two diagonals and the scale factors, for the passes in reduced.h.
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

# After this many steps, refinement settles for a residual below the caller's looser tolerance, `enough`.
cdef int FEW_REFINEMENT_STEPS = 3
# Refinement takes at most this many steps for one right-hand side. Each costs a solve with the factor. The
# number is large because rounding can make the factor wrong in several directions, and the residual stays
# level until the steps have found them all. As many directions are kept for the next right-hand side.
cdef int MOST_REFINEMENT_STEPS = 20


cdef class Refiner:
    """Solves the Newton equations for one matrix A, whose dense columns are listed in `dense`.

    The methods take a function `inverse`, which applies an approximate inverse of the reduced matrix after
    that has been scaled on both sides by diag(unit).
    """

    cdef readonly object unit
    cdef Matrix A
    cdef object theta_array, delta_array, scaled
    cdef Equations equations
    cdef double* theta
    # The reduced system has this many equations: first the rows, and then the dense columns.
    cdef int size
    cdef vector[int] dense
    # `masked_theta` is theta with zeros for the dense columns, which are not eliminated.
    cdef vector[double] masked_theta, residual
    # Each vector holds a search direction's dx, then its dy, then its image. The images are orthonormal.
    cdef vector[vector[double]] directions
    # Only this many of the directions are valid for the present weights. The others are spare storage.
    cdef int stored
    # The inner product gives the dense columns' equations this weight, and the rows a weight of one.
    cdef double dense_weight

    def __init__(self, Matrix A, dense):
        cdef int* columns = ints(dense, len(dense))
        self.dense.assign(columns, columns + len(dense))
        self.A, self.size = A, A.m + len(dense)
        self.unit, self.scaled = np.ones(self.size), np.zeros(self.size)
        self.residual.resize(self.size)
        cdef double* unit = doubles(self.unit, self.size)
        self.equations = Equations(A.ordered_rows(), A.ordered_cols(), NULL, NULL, unit)

    def set_weights(self, theta, delta):
        """Take new diagonals, and compute the scale factors `unit`. Returns False if those overflow.

        The arrays are not copied, so they must not change before the next call.
        """
        cdef Compressed cols = self.A.cols
        cdef double* unit = self.equations.unit
        cdef double total
        cdef int i, j, p, m = self.A.m
        self.equations.theta = self.theta = doubles(theta, self.A.n)
        self.equations.delta = doubles(delta, m)
        self.theta_array, self.delta_array, self.stored = theta, delta, 0
        if not self.dense.empty():
            self.masked_theta.assign(self.theta, self.theta + self.A.n)
            self.equations.theta = self.masked_theta.data()
        for j in self.dense:
            self.masked_theta[j] = 0
        set_units(current_pool(), self.equations)
        # A dense column is scaled by the pivot that it would have if the rows' block were diagonal.
        for i in range(m, self.size):
            j = self.dense[i - m]
            total = self.inverse_theta(j)
            for p in range(cols.start[j], cols.start[j + 1]):
                total += (cols.value[p] * unit[cols.index[p]]) ** 2
            unit[i] = 1 / sqrt(total)
        for i in range(self.size):
            if not 0 < unit[i] < INFINITY:
                return False
        return True

    def release(self):
        self.directions.clear()
        self.stored = 0

    cdef inline double inverse_theta(self, int j) noexcept:
        return 1 / max(self.theta[j], 1e-100)

    cdef int apply(self, inverse, double* f, double* dx, double* dy) except -1:
        """Solve the reduced system for `self.scaled`, and set dy and dx. A NULL `f` stands for zero."""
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
        """Set `image` to the left-hand sides of the reduced equations at (dx, dy), if f and r are NULL.

        If f and r are given, set it to the residuals of those equations instead.
        """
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
        """Write the unrefined solution into dx and dy."""
        cdef int i, m = self.A.m, n = self.A.n
        cdef double* f = doubles(f_array, n)
        cdef double* r = doubles(r_array, m)
        cdef double* dx = doubles(dx_array, n)
        cdef double* scaled = doubles(self.scaled, self.size)
        with nogil:  # The array dx serves as work space until the solution is written.
            reduce(current_pool(), self.equations, f, r, dx, scaled)
        for i in range(m, self.size):
            scaled[i] = self.equations.unit[i] * f[self.dense[i - m]]
        self.apply(inverse, f, dx, doubles(dy, m))

    def refine(
        self, inverse, f_array, r_array, dx_array, dy_array, double f_goal, double r_goal, double enough
    ):
        """Improve dx and dy in place by GCR, until the residuals are within their goals.

        `r_goal` is for the rows, and `f_goal` is for the dense columns. If a few steps do not reach the
        goals, a residual below `enough` is accepted. Returns the largest ratio of a residual to its goal,
        before and after refinement.
        """
        cdef int k, m = self.A.m, n = self.A.n
        cdef double* f = doubles(f_array, n)
        cdef double* r = doubles(r_array, m)
        cdef double* dx = doubles(dx_array, n)
        cdef double* dy = doubles(dy_array, m)
        cdef double* residual = self.residual.data()
        cdef double weight = (r_goal / f_goal) ** 2
        self.set_image(f, r, dx, dy, residual)
        cdef double first_ratio = self.residual_ratio(f_goal, r_goal), ratio = first_ratio
        # The stored images are orthonormal only for the weight that they were made with.
        is_same_weight = fabs(weight - self.dense_weight) <= 1e-6 * weight
        self.stored = min(self.stored, MOST_REFINEMENT_STEPS) if is_same_weight else 0
        self.dense_weight = weight
        # The factor is wrong in the same directions for every right-hand side, so steps along the stored
        # directions come first.
        if ratio > 1 and self.stored:
            for k in range(self.stored):
                self.step_along(self.directions[k].data(), dx, dy)
            ratio = self.residual_ratio(f_goal, r_goal)
        for step in range(MOST_REFINEMENT_STEPS):
            if step >= FEW_REFINEMENT_STEPS and ratio * max(f_goal, r_goal) < enough:
                break
            if not ratio > 1 or not self.add_direction(inverse):
                break
            self.step_along(self.directions[self.stored - 1].data(), dx, dy)
            ratio = self.residual_ratio(f_goal, r_goal)
        return first_ratio, ratio

    cdef bint add_direction(self, inverse) except -1:
        """Solve with the factor for the residual, and store the result as a new search direction.

        Its image is orthonormalized against the earlier images by modified Gram-Schmidt. Returns False, and
        stores nothing, if what remains of the image is zero or not finite.
        """
        cdef int k, n = self.A.n, unknowns = self.A.n + self.A.m
        if <size_t>self.stored == self.directions.size():
            self.directions.push_back(vector[double](unknowns + self.size))
        cdef double* direction = self.directions[self.stored].data()
        cdef double* image = direction + unknowns
        cdef double* earlier
        cdef double* scaled = doubles(self.scaled, self.size)
        set_products(current_pool(), scaled, self.equations.unit, self.residual.data(), self.size)
        self.apply(inverse, NULL, direction, direction + n)
        self.set_image(NULL, NULL, direction, direction + n, image)
        for k in range(self.stored):
            earlier = self.directions[k].data()
            add(
                current_pool(), direction, -self.inner(image, earlier + unknowns), earlier,
                unknowns + self.size
            )
        cdef double norm = sqrt(self.inner(image, image))
        if not 0 < norm < INFINITY:
            return False
        rescale(current_pool(), direction, 1 / norm, unknowns + self.size)
        self.stored += 1
        return True

    cdef void step_along(self, double* direction, double* dx, double* dy) noexcept:
        """Take the step along a stored direction that minimizes the residual."""
        cdef int m = self.A.m, n = self.A.n
        cdef double length = self.inner(self.residual.data(), direction + n + m)
        add(current_pool(), dx, length, direction, n)
        add(current_pool(), dy, length, direction + n, m)
        add(current_pool(), self.residual.data(), -length, direction + n + m, self.size)

    cdef double inner(self, double* a, double* b) noexcept:
        cdef int m = self.A.m
        return dot(current_pool(), a, b, m) + self.dense_weight * dot(NULL, a + m, b + m, self.size - m)

    cdef double residual_ratio(self, double f_goal, double r_goal) noexcept:
        """The largest ratio of a residual to its goal. The goals are met when this is at most one."""
        cdef double* residual = self.residual.data()
        cdef int m = self.A.m
        cdef double of_rows = largest(current_pool(), residual, m)
        return max(of_rows / r_goal, largest(NULL, residual + m, self.size - m) / f_goal)
