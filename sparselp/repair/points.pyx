"""Give a candidate optimum exact bounds and valid signs, which verification takes for granted."""

from sparselp.linalg.compensated import products
from sparselp.model.far import FAR_BOUND
from sparselp.model.lp import Point
from sparselp.result import Basis, BasisStatus

cimport numpy as cnp
from libc.math cimport fabs, isinf

from sparselp.support.pointers cimport codes, doubles, unset
from sparselp.support.scalars cimport clipped
from sparselp.verify.optimality cimport allowed

cnp.import_array()

cdef int LOWER = BasisStatus.LOWER, BASIC = BasisStatus.BASIC, UPPER = BasisStatus.UPPER

# A row's far bound cannot be active if it exceeds this many times the row's terms, so its dual is noise.
cdef double OUT_OF_REACH_RATIO = 1e3


def complete(lp, given_x, given_y, double tol):
    """Move x inside its bounds, give y valid signs, and derive the reduced costs."""
    cdef int j, n = lp.A.n
    x_array, z_array = unset(n), unset(n)
    cdef double* given = doubles(given_x, n)
    cdef double* x = doubles(x_array, n)
    cdef double* z = doubles(z_array, n)
    cdef double* c = doubles(lp.c, n)
    cdef double* lower = doubles(lp.col_lower, n)
    cdef double* upper = doubles(lp.col_upper, n)
    cdef double bound
    for j in range(n):
        x[j] = clipped(given[j], lower[j], upper[j])
    y_array = valid_duals(lp, x_array, given_y)
    highs, lows, sizes = products(lp.A.T, y_array)
    cdef double* high = doubles(highs, n)
    cdef double* low = doubles(lows, n)
    cdef double* size = doubles(sizes, n)
    for j in range(n):
        z[j] = (c[j] - high[j]) - low[j]
        bound = lower[j] if z[j] > 0 else upper[j]
        # A reduced cost within the tolerance is noise, and must not be multiplied by a distant bound.
        if fabs(z[j]) <= allowed(0.5 * tol, 1 + fabs(c[j]), size[j]) and fabs(x[j] - bound) > 2 * fabs(x[j]):
            z[j] = 0
        if isinf(bound):
            z[j] = 0
    return Point(x_array, y_array, z_array)


cdef object valid_duals(lp, x, given_y):
    """A copy of y with zeros for the duals of infinite bounds, and of far bounds that x is nowhere near."""
    cdef int i, m = lp.A.m
    y_array, row_terms = unset(m), None
    cdef double* given = doubles(given_y, m)
    cdef double* y = doubles(y_array, m)
    cdef double* lower = doubles(lp.row_lower, m)
    cdef double* upper = doubles(lp.row_upper, m)
    cdef double reach, far = FAR_BOUND
    for i in range(m):
        reach = -lower[i] if given[i] > 0 else upper[i]
        y[i] = 0 if isinf(reach) else given[i]
        if reach >= far and y[i] != 0:
            row_terms = lp.A.times(x)[1] if row_terms is None else row_terms
            if reach > OUT_OF_REACH_RATIO * doubles(row_terms, m)[i]:
                y[i] = 0
    return y_array


def basic_point(lp, given_x, multipliers, status):
    """Put the nonbasic columns on their bounds, and keep only the multipliers that the basis allows.

    `multipliers` and `status` are those of the columns and then the rows. Returns a Point and its Basis.
    """
    cdef int j, n = lp.A.n
    columns, rows, x_array = status[:n].copy(), status[n:].copy(), unset(n)
    z = allowed_multipliers(multipliers[:n], columns, lp.col_lower, lp.col_upper)
    y = allowed_multipliers(multipliers[n:], rows, lp.row_lower, lp.row_upper)
    cdef signed char* side = codes(columns, n)
    cdef double* given = doubles(given_x, n)
    cdef double* x = doubles(x_array, n)
    cdef double* lower = doubles(lp.col_lower, n)
    cdef double* upper = doubles(lp.col_upper, n)
    for j in range(n):
        x[j] = lower[j] if side[j] == LOWER else upper[j] if side[j] == UPPER else given[j]
        x[j] = clipped(x[j], lower[j], upper[j])
    return Point(x_array, y, z), Basis(columns, rows)


cdef object allowed_multipliers(multipliers, status, lower_array, upper_array):
    """The multipliers, with zero for each one whose variable's status does not allow its sign.

    A fixed nonbasic variable is first moved, in `status`, to the side that its multiplier's sign selects.
    """
    cdef int j, count = len(status)
    kept = unset(count)
    cdef signed char* side = codes(status, count)
    cdef double* given = doubles(multipliers, count)
    cdef double* z = doubles(kept, count)
    cdef double* lower = doubles(lower_array, count)
    cdef double* upper = doubles(upper_array, count)
    for j in range(count):
        if lower[j] == upper[j] and side[j] != BASIC:
            side[j] = UPPER if given[j] < 0 else LOWER
        z[j] = given[j] if (side[j] == LOWER and given[j] > 0) or (side[j] == UPPER and given[j] < 0) else 0
    return kept
