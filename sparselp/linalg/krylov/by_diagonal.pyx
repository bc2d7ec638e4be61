"""Solve the Newton equations by conjugate gradients on the normal equations, preconditioned by the diagonal.

The normal equations are (A theta A' + delta) dy = r + A theta f, and then dx = theta (A'dy - f). The diagonal
(Jacobi) preconditioner works while the weights theta are of similar size, as in the early iterations. Where
the graph of the matrix is well connected, it works to the end.

See Hestenes and Stiefel, "Methods of conjugate gradients for solving linear systems", J. Research of the
National Bureau of Standards 49, 1952.
"""

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.cost import product_time

cimport numpy as cnp

from sparselp.linalg.matrix cimport Matrix, multiply
from sparselp.linalg.meter cimport Meter, spend
from sparselp.support.long_vectors cimport add, dot, largest
from sparselp.support.pointers cimport doubles
from sparselp.support.pool cimport current_pool

cnp.import_array()

# A step is charged as this many products with A: two real ones, and one for its passes over the vectors.
PRODUCTS_PER_STEP = 3
# A solve may take one step for each row, which would suffice in exact arithmetic, and this many more to allow
# for rounding.
EXTRA_CG_STEPS = 1000
# The normal matrix is formed if it has at most this many entries off its diagonal for each entry of A, as in
# a network. One product with it is then quicker than the two with A.
FORMED_ENTRIES_RATIO = 1.5


def predicted_step(Matrix A):
    """The work of one step, and whether the normal matrix is formed for it."""
    formed_entries = A.column_lengths(A.n, np.inf)[0] - A.nnz
    if formed_entries > FORMED_ENTRIES_RATIO * A.nnz:
        return PRODUCTS_PER_STEP * product_time(A), False
    share = (formed_entries + 3.0 * A.m + 1) / (1.0 + A.nnz + A.m + A.n)
    return PRODUCTS_PER_STEP / 2 * share * product_time(A), True


cdef class ByDiagonal:
    """A conjugate-gradient solver for one matrix A. It charges its work to `meter`, and counts `steps`."""

    cdef readonly long long steps
    cdef Meter meter
    # `formed` is A theta A', or None if it is applied as two products.
    cdef Matrix A, formed
    cdef object theta, delta, inverse_diagonal, last, by_column
    cdef double step_work
    cdef bint is_formed

    def __init__(self, Matrix A, Meter meter):
        self.A, self.meter, self.by_column = A, meter, np.empty(A.n)
        self.step_work, self.is_formed = predicted_step(A)

    def update(self, theta, delta):
        A = self.A.to_scipy()
        self.theta, self.delta, self.formed = theta, delta, None
        self.inverse_diagonal = 1 / (A.power(2) @ theta + delta)
        if self.is_formed:
            weighted = sp.csr_array((A.data * theta[A.indices], A.indices, A.indptr), A.shape)
            W = weighted @ self.A.T.to_scipy()
            arrays = W.indptr.astype(np.int32, copy=False), W.indices.astype(np.int32, copy=False), W.data
            self.formed = Matrix(self.A.m, self.A.m, arrays, arrays)
        self.forget()

    def forget(self):
        """Start the next solve from zero, because its right-hand side is unlike the last one."""
        self.last = np.zeros(self.A.m)

    def solve(self, f, r, dx, dy, double goal, int most_steps=0):
        """Write the solution into dx and dy, starting from the last solution.

        Returns whether every residual of A dx + delta dy = r is within `goal`. A nonzero `most_steps`
        replaces the default limit on the steps.
        """
        cdef int i, m = self.A.m
        residual_array, search_array, image_array = r + self.A @ (self.theta * f), np.zeros(m), np.empty(m)
        cdef double* residual = doubles(residual_array, m)
        cdef double* search = doubles(search_array, m)
        cdef double* image = doubles(image_array, m)
        cdef double* y = doubles(self.last, m)
        cdef double* inverse_diagonal = doubles(self.inverse_diagonal, m)
        cdef double size, length, last_size = np.inf
        self.apply(y, image)
        add(current_pool(), residual, -1, image, m)
        for _ in range(most_steps or m + EXTRA_CG_STEPS):
            if not largest(current_pool(), residual, m) > goal:
                break
            for i in range(m):
                image[i] = inverse_diagonal[i] * residual[i]
            size = dot(current_pool(), residual, image, m)
            length, last_size = size / last_size, size
            for i in range(m):
                search[i] = image[i] + length * search[i]
            self.apply(search, image)
            length = size / dot(current_pool(), search, image, m)
            add(current_pool(), y, length, search, m)
            add(current_pool(), residual, -length, image, m)
            self.steps += 1
        dx[:], dy[:] = self.theta * (self.A.T @ self.last - f), self.last
        return bool(np.abs(residual_array).max() <= goal)

    cdef int apply(self, double* y, double* image) except -1:
        """Set `image` to the product of the normal matrix with y."""
        cdef int k
        cdef double* by_column = doubles(self.by_column, self.A.n)
        cdef double* theta = doubles(self.theta, self.A.n)
        cdef double* delta = doubles(self.delta, self.A.m)
        if self.formed is None:
            multiply(current_pool(), self.A.ordered_cols(), y, by_column)
            for k in range(self.A.n):
                by_column[k] *= theta[k]
            multiply(current_pool(), self.A.ordered_rows(), by_column, image)
        else:
            multiply(current_pool(), self.formed.ordered_rows(), y, image)
        for k in range(self.A.m):
            image[k] += delta[k] * y[k]
        return spend(self.meter, self.step_work)
