"""The scaled form of an LP that the interior-point methods work on.

Each row gets a slack, so the variables are v = (x, slacks), and the LP is

    min c'v + offset    with    Ax - slacks = b    and    g = sign * v[owner] - h >= 0.

There is one "gap" g for each finite bound: the distance to it from its variable, the gap's `owner`. `sign` is
1 for a lower bound and -1 for an upper one. The gaps are sorted by owner, with the lower bound first.

Each variable is measured from an origin of its own. Fixed variables, among them the slacks of equations, are
thus zero, and have no gap. The mask `moving` marks the others, and `free` those with no finite bound.
"""

import numpy as np

from sparselp.linalg.norms import root_mean_square
from sparselp.model.far import without_far_bounds
from sparselp.support import rounding

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isinf

from sparselp.support.pointers cimport codes, doubles, flags, ints, unset
from sparselp.support.scalars cimport clipped

cnp.import_array()

# An entry of b counts as zero when it is below this fraction of the sum of its terms' magnitudes. Otherwise
# rounding error could become the unit in which x is measured.
cdef double RIGHT_HAND_SIDE_ROUNDING = rounding.SOLVE_ROUNDING


cdef class Form:
    """An LP after scaling, with slacks and gaps as the module's docstring defines them.

    Beyond the row and column scaling, b and h are divided by `x_unit`, and c by `y_unit`, so that their
    entries are near one. Far bounds (`model/far.py`) are dropped unless `keep_far_bounds` is set.
    """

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
        # A new array of zeros takes no physical memory, as long as it is only read.
        self.x_origin = origin[:n].copy() if origin[:n].any() else np.zeros(n)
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
        self.c[:n] /= self.y_unit
        self.objective_unit = self.x_unit * self.y_unit
        self.offset = lp.objective(self.x_origin * scaling.cols) / self.objective_unit

    cdef int list_gaps(self, lower_array, upper_array, origin_array) except -1:
        """Set `moving` and `free` for each variable, and `owner`, `sign` and `h` for each gap."""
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
        """Set b to what remains of the rows when every variable is at its origin."""
        cdef int i, m = self.A.m
        self.b, sizes = self.A.times(self.x_origin)
        cdef double* b = doubles(self.b, m)
        cdef double* size = doubles(sizes, m)
        cdef double* origin = doubles(slack_origins, m)
        for i in range(m):
            b[i] = origin[i] - b[i]
            if fabs(b[i]) <= RIGHT_HAND_SIDE_ROUNDING * size[i]:
                b[i] = 0
        return 0

    def per_variable(self, per_gap):
        """For each variable, the sum of `per_gap` over its gaps."""
        return np.bincount(self.owner, per_gap, len(self.c)).astype(float, copy=False)

    def unscale(self, v, y):
        """The LP's own x and row duals, for a point (v, y) of this form."""
        x = self.x_unit * v[:self.A.n]
        x += self.x_origin
        x *= self.scaling.cols
        return x, self.y_unit * y * self.scaling.rows

    def scale(self, x, y):
        """The point (v, y) for the LP's own x and y. Each inequality's slack is set to satisfy its row."""
        x = (x / self.scaling.cols - self.x_origin) / self.x_unit * self.moving[:self.A.n]
        return np.concatenate((x, self.A @ x - self.b)) * self.moving, y / (self.y_unit * self.scaling.rows)


cdef object origin_of(lower_array, upper_array, int columns):
    """The value from which each variable is measured, for the columns and then the slacks.

    A slack is measured from its bound nearest to zero, so that a tiny gap keeps its digits. So is a column,
    unless its bounds allow zero, which is then its origin: a shift to a distant bound would add terms to b so
    large that b's own digits were lost.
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
