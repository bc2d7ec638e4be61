"""The scaled form that the iteration works on.

Each row gets a slack, so the variables are v = (x, slacks) and the equations Ax - slacks = b. Each
finite bound is a gap g = sign * v[owner] - h >= 0, and the gaps are in their owners' order. Fixed
variables, among them the slacks of equations, sit at zero and have no gap.
"""

import numpy as np

from sparselp.linalg.norms import root_mean_square
from sparselp.model.far import without_far_bounds

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isinf

from sparselp.support.pointers cimport codes, doubles, flags, ints, unset
from sparselp.support.scalars cimport clipped

cnp.import_array()

# An entry of b below this share of its terms is rounding, which must not become the unit of x.
cdef double ROUNDING = 1e-14


cdef class Form:
    cdef readonly object A, scaling, b, c, h, owner, sign, moving, free
    cdef readonly double x_unit, y_unit, objective_unit, offset
    cdef object x_origin

    def __init__(self, lp, scaling, bint keep_far_bounds=False):
        self.A, self.scaling, n = scaling.A, scaling, lp.A.n
        units = np.concatenate((1 / scaling.cols, scaling.rows))
        lower, upper = lp.bounds() if keep_far_bounds else without_far_bounds(*lp.bounds(), units)
        lower *= units
        upper *= units
        origin = origin_of(lower, upper, n)
        self.x_origin = origin[:n].copy()
        self.list_gaps(lower, upper, origin)
        self.set_right_hand_side(origin[n:])
        self.c = np.zeros(len(units))
        self.c[:n] = lp.c * scaling.cols * self.moving[:n]
        self.x_unit = self.y_unit = 1
        if scaling.enabled:
            self.x_unit = root_mean_square(self.b) or root_mean_square(self.h) or 1.0
            self.y_unit = root_mean_square(self.c[:n]) or 1.0
        self.b /= self.x_unit
        self.h /= self.x_unit
        self.c /= self.y_unit
        self.objective_unit = self.x_unit * self.y_unit
        self.offset = lp.objective(self.x_origin * scaling.cols) / self.objective_unit

    cdef int list_gaps(self, lower_array, upper_array, origin_array) except -1:
        cdef int j, k = 0, gaps = 0, count = len(origin_array)
        self.moving, self.free = np.empty(count, bool), np.empty(count, bool)
        cdef double* lower = doubles(lower_array, count)
        cdef double* upper = doubles(upper_array, count)
        cdef double* origin = doubles(origin_array, count)
        cdef unsigned char* moving = flags(self.moving, count)
        cdef unsigned char* free = flags(self.free, count)
        for j in range(count):
            moving[j] = lower[j] != upper[j]
            free[j] = moving[j] and not (lower[j] > -INFINITY or upper[j] < INFINITY)
            gaps += moving[j] * (<int>(lower[j] > -INFINITY) + <int>(upper[j] < INFINITY))
        self.owner, self.sign, self.h = np.empty(gaps, np.int32), np.empty(gaps, np.int8), unset(gaps)
        cdef int* owner = ints(self.owner, gaps)
        cdef signed char* sign = codes(self.sign, gaps)
        cdef double* h = doubles(self.h, gaps)
        for j in range(count):
            if moving[j] and lower[j] > -INFINITY:
                owner[k], sign[k], h[k] = j, 1, lower[j] - origin[j]
                k += 1
            if moving[j] and upper[j] < INFINITY:
                owner[k], sign[k], h[k] = j, -1, origin[j] - upper[j]
                k += 1
        return 0

    cdef int set_right_hand_side(self, slack_origins) except -1:
        cdef int i, m = self.A.m
        self.b, sizes = self.A.times(self.x_origin)
        cdef double* b = doubles(self.b, m)
        cdef double* size = doubles(sizes, m)
        cdef double* origin = doubles(slack_origins, m)
        for i in range(m):
            b[i] = origin[i] - b[i]
            if fabs(b[i]) <= ROUNDING * size[i]:
                b[i] = 0
        return 0

    def per_variable(self, per_gap):
        return np.bincount(self.owner, per_gap, len(self.c)).astype(float, copy=False)

    def unscale(self, v, y):
        x = self.x_unit * v[:self.A.n] + self.x_origin
        return x * self.scaling.cols, self.y_unit * y * self.scaling.rows

    def scale(self, x, y):
        """The inverse of `unscale`, with the slacks that satisfy the inequalities' equations."""
        x = (x / self.scaling.cols - self.x_origin) / self.x_unit * self.moving[:self.A.n]
        return np.concatenate((x, self.A @ x - self.b)) * self.moving, y / (self.y_unit * self.scaling.rows)


cdef object origin_of(lower_array, upper_array, int columns):
    """A slack is measured from its bound nearest to zero, so that a tiny gap keeps its digits.

    So is a column, unless it can be zero: moving it to a distant bound would swamp b.
    """
    cdef int j, count = len(lower_array)
    origins = unset(count)
    cdef double* origin = doubles(origins, count)
    cdef double* lower = doubles(lower_array, count)
    cdef double* upper = doubles(upper_array, count)
    for j in range(columns):
        origin[j] = clipped(0, lower[j], upper[j])
    for j in range(columns, count):
        origin[j] = lower[j] if fabs(lower[j]) <= fabs(upper[j]) else upper[j]
        origin[j] = 0 if isinf(origin[j]) else origin[j]
    return origins
