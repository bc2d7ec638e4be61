"""Move values onto their bounds: an iterate's before the pushes, and a basis's before it is verified."""

from sparselp.support import rounding

cimport numpy as cnp
from libc.math cimport fabs

from sparselp.support.pointers cimport doubles, unset
from sparselp.vertex.tableau cimport BETWEEN, LOWER, UPPER, Tableau

cnp.import_array()

# A gap or a multiplier counts as zero below this fraction of the typical one, since postsolve leaves errors
# of that size.
cdef double SNAP_FRACTION = rounding.DATA_ROUNDING
# A basic value is put on its bound if it is within this fraction of its tolerance from it, since such a gap
# is only rounding.
cdef double TIDY_TOLERANCE_FRACTION = 0.01


def snap(Tableau t, value_array, z_array, far_array, sizes):
    """Make an iterate complementary: put each variable on its bound, or else zero its multiplier.

    The smaller change is made, relative to the typical sizes. The values must be within their bounds. One
    that is left between them gets the status BETWEEN until it is pushed. `far_array` gives, for each
    variable, the magnitude from which a bound is far, and stands for no limit.
    """
    cdef double* value = doubles(value_array, t.n)
    cdef double* z = doubles(z_array, t.n)
    cdef double* far = doubles(far_array, t.n)
    cdef double typical_value = sizes.value, typical_z = sizes.multiplier, below, above
    cdef bint has_z, is_inside
    cdef int j
    for j in range(t.n):
        below, above = value[j] - t.lower[j], t.upper[j] - value[j]
        has_z = fabs(z[j]) * typical_value > (below if z[j] > 0 else above) * typical_z
        is_inside = not has_z and min(below, above) > SNAP_FRACTION * typical_value
        has_z = has_z and fabs(z[j]) > SNAP_FRACTION * typical_z
        # Postsolve may have left a variable on a far bound that it does not need, so it is pushed off it.
        if not has_z and fabs(value[j]) >= far[j] and t.lower[j] < t.upper[j]:
            is_inside = True
        if is_inside:
            t.status[j], t.value[j] = BETWEEN, value[j]
        elif z[j] < 0 if has_z else above < below:
            t.status[j], t.value[j] = UPPER, t.upper[j]
        else:
            t.status[j], t.value[j] = LOWER, t.lower[j]
        t.below[j], t.above[j] = t.value[j] - t.lower[j], t.upper[j] - t.value[j]
        t.z[j] = z[j] if has_z else 0


def tidied(Tableau t, units_array):
    """The basis's values and multipliers in the user's units, with what is only rounding removed."""
    values, multipliers = unset(t.n), unset(t.n)
    cdef double* units = doubles(units_array, t.n)
    cdef double* value = doubles(values, t.n)
    cdef double* z = doubles(multipliers, t.n)
    cdef double close, scaled
    cdef int j
    for j in range(t.n):
        close = TIDY_TOLERANCE_FRACTION * t.primal_tol[j] + t.primal_noise
        scaled = t.lower[j] if t.below[j] <= close else t.upper[j] if t.above[j] <= close else t.value[j]
        value[j] = 0 if fabs(scaled) <= t.primal_noise else scaled / units[j]
        z[j] = 0 if fabs(t.z[j]) <= t.dual_noise else t.z[j] * units[j]
    return values, multipliers
