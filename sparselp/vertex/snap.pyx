"""Move values onto their bounds: an iterate's before the pushes, and a basis's before it is verified."""

cimport numpy as cnp
from libc.math cimport fabs

from sparselp.support.pointers cimport doubles, unset
from sparselp.vertex.tableau cimport BETWEEN, LOWER, UPPER, Tableau

cnp.import_array()

cdef double ON_BOUND = 1e-13  # of a typical value: postsolve leaves such gaps where it means none
cdef double NO_MULTIPLIER = 1e-13  # likewise
# A basic value within this share of its tolerance from a bound is off it only by rounding.
cdef double TIDY = 0.01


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


def tidied(Tableau t, units_array):
    """The basis's values and multipliers in the user's units, with what is only rounding removed."""
    values, multipliers = unset(t.n), unset(t.n)
    cdef double* units = doubles(units_array, t.n)
    cdef double* value = doubles(values, t.n)
    cdef double* z = doubles(multipliers, t.n)
    cdef double close, scaled
    cdef int j
    for j in range(t.n):
        close = TIDY * t.primal_tol[j] + t.primal_noise
        scaled = t.lower[j] if t.below[j] <= close else t.upper[j] if t.above[j] <= close else t.value[j]
        value[j] = 0 if fabs(scaled) <= t.primal_noise else scaled / units[j]
        z[j] = 0 if fabs(t.z[j]) <= t.dual_noise else t.z[j] * units[j]
    return values, multipliers
