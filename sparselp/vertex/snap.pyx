"""From an iterate to a complementary pair."""

cimport numpy as cnp
from libc.math cimport INFINITY, exp, fabs, log

from sparselp.support.pointers cimport doubles
from sparselp.vertex.tableau cimport BETWEEN, LOWER, UPPER, Tableau

cnp.import_array()

cdef double ON_BOUND = 1e-13  # of a typical value: postsolve leaves such gaps where it means none
cdef double NO_MULTIPLIER = 1e-13  # likewise


def snap(Tableau t, value_array, z_array, far_array, sizes):
    """Put each variable on its bound or zero its multiplier, whichever is the smaller change.

    The values must be within their bounds. One that is left between them gets the status ZERO until it is
    pushed. `far_array` is the least magnitude of each variable's bounds that stands for no limit.
    """
    cdef double* value = doubles(value_array, t.n)
    cdef double* z = doubles(z_array, t.n)
    cdef double* far = doubles(far_array, t.n)
    cdef double typical_value = sizes.value, typical_z = sizes.multiplier, below, above
    cdef bint is_priced, is_inside
    cdef int j
    for j in range(t.n):
        below, above = value[j] - t.lower[j], t.upper[j] - value[j]
        is_priced = fabs(z[j]) * typical_value > (below if z[j] > 0 else above) * typical_z
        is_inside = not is_priced and min(below, above) > ON_BOUND * typical_value
        is_priced = is_priced and fabs(z[j]) > NO_MULTIPLIER * typical_z
        if not is_priced and fabs(value[j]) >= far[j] and t.lower[j] < t.upper[j]:
            is_inside = True  # postsolve may have left it on a far bound
        if is_inside:
            t.status[j], t.value[j] = BETWEEN, value[j]
        elif z[j] < 0 if is_priced else above < below:
            t.status[j], t.value[j] = UPPER, t.upper[j]
        else:
            t.status[j], t.value[j] = LOWER, t.lower[j]
        t.below[j], t.above[j] = t.value[j] - t.lower[j], t.upper[j] - t.value[j]
        t.z[j] = z[j] if is_priced else 0


def typical_bound(Tableau t, double far):
    """The geometric mean of the bounds' sizes, without those that are zero, absent or far."""
    cdef double size, total = 0, latest = 1, logarithm = 0, count = 0
    cdef int j, side
    for side in range(2):
        for j in range(t.n):
            size = t.upper[j] if side else -t.lower[j]
            if size != 0 and -INFINITY < size < far:
                if size != latest:  # bounds come in runs
                    latest, logarithm = size, log(fabs(size))
                total += logarithm
                count += 1
    return exp(total / count) if count else 1.0
