"""Measure how far a primal-dual point is from optimal. docs/statuses.md states the measures.

Each equation's residual is measured against two sizes. Its `own` size is 1 for a row, and 1 + |c| for a
column's dual equation. Its `terms` are the total magnitude of the products in it, |A||x| or |A|'|y|. All sums
are compensated, so that what is measured is the point and not the rounding of the check.
"""

from sparselp.linalg.compensated import products
from sparselp.result import Errors
from sparselp.support import rounding

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isinf

from sparselp.linalg.compensated cimport Sum, add_product
from sparselp.support.pointers cimport doubles
from sparselp.support.scalars cimport maximum, minimum

cnp.import_array()

# However large its terms are, a residual may be at most this many times `tol` times the equation's own size,
# plus rounding. Otherwise large terms that cancel, as with a big M, could hide a real violation.
cdef double ABSOLUTE_CAP = 100
# The rounding allowed in a residual is this fraction of the sum of its terms' magnitudes. That is half of
# what the docs promise, so that a user's check in plain arithmetic passes too.
cdef double SUM_ROUNDING = 5e-15
# Rounding a vertex to doubles can leave a gap of this fraction of the total magnitude of the terms in the
# primal and dual objectives.
GAP_ROUNDING = rounding.STORAGE_ROUNDING

# Python modules cannot import a cdef constant, so they read ABSOLUTE_CAP under this name.
ABSOLUTE_CAP_RATIO = ABSOLUTE_CAP


cdef double allowed(double tol, double own, double terms) noexcept nogil:
    return minimum(tol * (own + terms), ABSOLUTE_CAP * tol * own + SUM_ROUNDING * terms)


@cython.ufunc
cdef double allowance(double tol, double own, double terms) noexcept nogil:
    """The largest residual that meets `tol`, in an equation with this own size and these terms."""
    return allowed(tol, own, terms)


cdef inline double error_of(double residual, double own, double terms) noexcept:
    """The least tolerance that allows this residual."""
    if residual == 0 and terms < INFINITY:
        return 0
    return maximum(residual / (own + terms), (residual - SUM_ROUNDING * terms) / (ABSOLUTE_CAP * own))


cdef inline double worse(double worst, double value) noexcept:
    """The larger of two errors. NaN counts as infinite, so that it fails every test."""
    return max(worst, value) if value == value else INFINITY


cdef inline void add_unless_zero(Sum* total, double a, double b) noexcept:
    """Add a times b to the total, unless either is zero: a zero multiplier cancels an infinite distance."""
    if a != 0 and b != 0:
        add_product(total, a, b)


cdef class Residuals:
    """The primal and dual residuals and the duality gap of a point whose x is within its bounds.

    `rows` is how far each row lies outside its bounds, and `columns` is c - A'y - z. `row_terms` is |A||x|,
    `column_terms` is |A|'|y|, and `objective_size` is 1 + |objective|.
    """

    cdef readonly object lp, point, rows, columns, row_terms, column_terms
    cdef readonly double objective_size
    cdef object row_gaps, column_gaps
    cdef double primal, dual
    # The gap between the two objectives is summed from multipliers times distances and from residuals times
    # values. Those products are all small, whereas the objectives themselves would cancel.
    cdef Sum gap
    cdef double objective_terms

    def __init__(self, lp, point):
        self.lp, self.point = lp, point
        self.measure_rows()
        self.measure_columns()
        self.objective_size = 1 + abs(lp.objective(point.x))

    cdef int measure_rows(self) except -1:
        cdef int i, m = self.lp.A.m
        # The first two arrays arrive with the high and low parts of Ax. The loop overwrites them with each
        # row's violation and its part of the gap.
        self.rows, self.row_gaps, self.row_terms = products(self.lp.A, self.point.x)
        cdef double* residual = doubles(self.rows, m)
        cdef double* gap = doubles(self.row_gaps, m)
        cdef double* terms = doubles(self.row_terms, m)
        cdef double* y = doubles(self.point.y, m)
        cdef double* lower = doubles(self.lp.row_lower, m)
        cdef double* upper = doubles(self.lp.row_upper, m)
        cdef double high, low, bound
        for i in range(m):
            high, low, bound = residual[i], gap[i], lower[i] if y[i] > 0 else upper[i]
            if isinf(bound):
                bound, self.dual = 0, worse(self.dual, fabs(y[i]))
            residual[i] = maximum(maximum((lower[i] - high) - low, (high - upper[i]) + low), 0)
            self.primal = worse(self.primal, error_of(residual[i], 1, terms[i]))
            add_unless_zero(&self.gap, y[i], (high - bound) + low)
            gap[i] = y[i] * ((high - bound) + low)
            self.objective_terms += fabs(y[i] * bound)
        return 0

    cdef int measure_columns(self) except -1:
        cdef int j, n = self.lp.A.n
        self.columns, self.column_gaps, self.column_terms = products(self.lp.A.T, self.point.y)
        cdef double* residual = doubles(self.columns, n)
        cdef double* gap = doubles(self.column_gaps, n)
        cdef double* terms = doubles(self.column_terms, n)
        cdef double* x = doubles(self.point.x, n)
        cdef double* z = doubles(self.point.z, n)
        cdef double* c = doubles(self.lp.c, n)
        cdef double* lower = doubles(self.lp.col_lower, n)
        cdef double* upper = doubles(self.lp.col_upper, n)
        cdef double bound, wrong_sign
        for j in range(n):
            residual[j] = ((c[j] - residual[j]) - gap[j]) - z[j]
            bound, wrong_sign = lower[j] if z[j] > 0 else upper[j], 0
            if isinf(bound):
                bound, wrong_sign = 0, fabs(z[j])
            self.dual = worse(self.dual, error_of(fabs(residual[j]) + wrong_sign, 1 + fabs(c[j]), terms[j]))
            add_unless_zero(&self.gap, z[j], x[j] - bound)
            add_unless_zero(&self.gap, residual[j], x[j])
            gap[j] = z[j] * (x[j] - bound) + residual[j] * x[j]
            self.objective_terms += fabs(c[j] * x[j]) + fabs(z[j] * bound)
        return 0

    def errors(self, bint at_vertex=False):
        """The primal, dual and gap errors, each as the least `tol` that the point would meet."""
        cdef double gap = fabs(self.gap.high + self.gap.low)
        if at_vertex:
            # A basic solution has no gap in exact arithmetic, so the gap that comes from rounding is
            # discounted.
            gap = maximum(gap - <double>GAP_ROUNDING * self.objective_terms, 0)
        return Errors(self.primal, self.dual, worse(0, gap / self.objective_size))

    def gap_terms(self):
        """What each row and each column adds to the gap."""
        return self.row_gaps, self.column_gaps


def optimality_errors(lp, point):
    return Residuals(lp, point).errors()
