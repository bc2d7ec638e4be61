"""Put another LP and basis into a tableau, and compute afresh only what they change."""

from sparselp.model.far import without_far_bounds

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isinf

from sparselp.support.pointers cimport codes, doubles
from sparselp.vertex.tableau cimport BASIC, BETWEEN, LOWER, UPPER, Tableau

cnp.import_array()


cdef bint copy_scaled(double* target, double* source, double* factors, int count) noexcept:
    """Set target to source times factors, and return whether that changed it."""
    cdef bint has_changed = False
    cdef int j
    for j in range(count):
        has_changed |= target[j] != source[j] * factors[j]
        target[j] = source[j] * factors[j]
    return has_changed


cdef object valid_statuses(lp, status_array):
    """Adapt the statuses of an earlier basis, in place, to bounds that may have changed. Returns those.

    A nonbasic variable whose bound is now infinite, or whose status is ZERO, goes to a bound that is neither
    infinite nor far. If it has no such bound, its status is ZERO.
    """
    cdef int j, n = len(status_array)
    bounds = lp.bounds()
    near = without_far_bounds(*bounds)
    cdef signed char* status = codes(status_array, n)
    cdef double* lower = doubles(bounds[0], n)
    cdef double* upper = doubles(bounds[1], n)
    cdef double* near_lower = doubles(near[0], n)
    cdef double* near_upper = doubles(near[1], n)
    for j in range(n):
        bound = lower[j] if status[j] == LOWER else upper[j]
        if status[j] == BETWEEN or (status[j] != BASIC and isinf(bound)):
            status[j] = LOWER if not isinf(near_lower[j]) else UPPER if not isinf(near_upper[j]) else BETWEEN
    return bounds


def load(Tableau t, lp, form, status_array, bint has_factor):
    """Take the LP's costs and bounds, and compute the values and multipliers of the basis in `status_array`.

    `has_factor` says that the tableau's LU can be trusted. The basis is factorized only if it differs from
    that.
    """
    lower, upper = valid_statuses(lp, status_array)
    cdef signed char* status = codes(status_array, t.n)
    cdef double* units = doubles(form.units, t.n)
    cdef int j, columns = t.n - t.m
    cdef bint is_settled = has_factor and t.is_exact and not t.is_shifted and not t.is_graded
    cdef bint has_new_values = copy_scaled(t.lower, doubles(lower, t.n), units, t.n)
    has_new_values |= copy_scaled(t.upper, doubles(upper, t.n), units, t.n)
    cdef double* costs = doubles(lp.c, columns)
    cdef bint has_new_costs = copy_scaled(t.cost, costs, doubles(form.cols, columns), columns)
    for j in range(t.n):
        has_factor = has_factor and (status[j] == BASIC) == (t.lu.slot_of_column[j] != -1)
        # Verification may have moved a fixed variable to its other side, which changes no value.
        has_new_values |= status[j] != t.status[j] and t.lower[j] != t.upper[j]
        t.status[j] = status[j]
    t.reset()
    if has_factor and is_settled and recomputes_part(t, has_new_values, has_new_costs):
        return
    if not has_factor:
        # With these distances, a column that the LU rejects as dependent goes to its bound nearer zero.
        for j in range(t.n):
            t.below[j], t.above[j] = fabs(t.lower[j]), fabs(t.upper[j])
        t.refactor()
    t.recompute()


cdef bint recomputes_part(Tableau t, bint has_new_values, bint has_new_costs) except -1:
    """Recompute what is out of date, and return whether its refinement converged."""
    if has_new_costs:
        t.dual_noise = t.recompute_dual()
    if has_new_values:
        t.primal_noise = t.recompute_primal()
    t.is_exact = t.primal_noise + t.dual_noise < INFINITY
    return t.is_exact
