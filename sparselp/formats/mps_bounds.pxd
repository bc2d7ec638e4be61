"""The bounds of an MPS file that other solvers' readers resolve differently. A bound not given is NaN."""

from libc.math cimport INFINITY, isnan


cdef inline bint differs(double one, double other) noexcept:
    """Whether two bounds are both given, and are not the same. All those of 1e20 or more are the same."""
    return (one < other or one > other) and min(one, other) < 1e20 and max(one, other) > -1e20


cdef inline bint is_disputed(
    double old_lower, double old_upper, double lower, double upper, bint is_binary
) noexcept:
    """Whether readers disagree on a record that gives new bounds to a column. `is_binary` marks type BV."""
    cdef double held_lower = 0 if isnan(old_lower) else old_lower
    cdef double held_upper = INFINITY if isnan(old_upper) else old_upper
    if is_binary and old_lower == 0 and isnan(old_upper):  # HiGHS then ignores BV.
        return True
    # Gurobi and Xpress write a fixed binary as FX and then BV, and every reader that accepts it agrees.
    if is_binary and held_lower == held_upper and held_lower in (0, 1):
        return False
    # Gurobi and HiGHS ignore all of an FX or FR that follows another bound.
    if not (is_binary or isnan(lower) or isnan(upper) or (isnan(old_lower) and isnan(old_upper))):
        return differs(lower, held_lower) or differs(upper, held_upper)
    return differs(lower, old_lower) or differs(upper, old_upper)
