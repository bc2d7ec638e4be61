"""The clean-up's primal and dual feasibility tolerances, for each variable of the scaled LP.

They tighten in three stages: `rough_tolerances`, and then `tolerances` with each of the two goals. An
equation's "terms" are the sum of the magnitudes of the products in it.
"""

from collections import namedtuple

from sparselp.linalg.norms import root_mean_square
from sparselp.support.rounding import DATA_ROUNDING, SHORT_SUM_ROUNDING

cimport numpy as cnp
from libc.math cimport fabs

from sparselp.support.pointers cimport doubles, unset
from sparselp.support.scalars cimport minimum
from sparselp.vertex.tableau cimport Tableau

cnp.import_array()

# The first tolerances are this fraction of the typical value or multiplier. That is loose enough for the
# ratio tests to choose stable pivots.
ROUGH_TOLERANCE_FRACTION = 1e-9
# In the user's units, the later tolerances are this fraction of `tol`, but no more than the second constant.
# The vertex then passes verification with a wide margin.
cdef double CLEANUP_TOL_FRACTION = 0.01, LOOSEST_CLEANUP_TOL = 1e-10

# Sizes holds the typical magnitudes of the scaled values and of the scaled multipliers.
Sizes = namedtuple("Sizes", "value multiplier")

# A Goal limits an equation's residual in two ways, and the smaller limit holds. One is about `relative` times
# the equation's terms, and the other is an absolute tolerance plus `rounding` times those terms.
Goal = namedtuple("Goal", "relative rounding")
# The second stage's goal is tight enough for the answer to pass verification.
VERIFIABLE_GOAL = Goal(relative=LOOSEST_CLEANUP_TOL, rounding=SHORT_SUM_ROUNDING)
# The last stage's goal allows only what rounding the data explains, since a big M can magnify anything more.
EXACT_GOAL = Goal(relative=DATA_ROUNDING, rounding=1e-21)

# Tolerances holds the allowed violations of the bounds and of the reduced costs' signs. Each is an array over
# the variables, or one number for all.
Tolerances = namedtuple("Tolerances", "primal dual")


def typical_sizes(Tableau t, value_array, far_array):
    """The typical magnitudes of the scaled values, leaving out the far ones, and of the multipliers.

    The multipliers' size is taken from the costs of the variables that are not fixed. The multipliers
    themselves may be all noise, or be huge in a few rows.
    """
    near_values, unfixed_costs = unset(t.n), unset(t.n)
    cdef double* value = doubles(value_array, t.n)
    cdef double* far = doubles(far_array, t.n)
    cdef double* near_value = doubles(near_values, t.n)
    cdef double* unfixed_cost = doubles(unfixed_costs, t.n)
    cdef int j
    for j in range(t.n):
        near_value[j] = value[j] * (fabs(value[j]) < far[j])
        unfixed_cost[j] = t.cost[j] * (t.lower[j] < t.upper[j])
    return Sizes(root_mean_square(near_values) or 1.0, root_mean_square(unfixed_costs) or 1.0)


def rough_tolerances(sizes):
    return Tolerances(ROUGH_TOLERANCE_FRACTION * sizes.value, ROUGH_TOLERANCE_FRACTION * sizes.multiplier)


# A Rule is a Goal together with the absolute tolerance and the typical size of a value or multiplier.
cdef struct Rule:
    double relative, absolute, rounding, typical


cdef inline double allowed(Rule rule, double terms, double own) noexcept:
    """The residual allowed in a scaled equation. `own` is the user's 1, or 1 + |c|, in scaled units."""
    cdef double relative = rule.relative * (terms + minimum(own, rule.typical))
    return minimum(relative, rule.absolute * own + rule.rounding * terms)


def tolerances(Tableau t, form, sizes, goal, double tol):
    """The tolerances of each variable that meet this goal at the tableau's present values.

    The answer will be clipped to its bounds and signs, which turns each violation into residuals of the
    equations. So the tolerances are derived from the residuals that the equations allow.
    """
    cdef double absolute = min(LOOSEST_CLEANUP_TOL, CLEANUP_TOL_FRACTION * tol)
    cdef double relative = min(<double>goal.relative, absolute)
    cdef double* units = doubles(form.units, t.n)
    return Tolerances(
        primal_tolerances(t, units, Rule(relative, absolute, goal.rounding, sizes.value)),
        dual_tolerances(t, units, Rule(relative, absolute, goal.rounding, sizes.multiplier)),
    )


cdef object primal_tolerances(Tableau t, double* units, Rule rule):
    """How far each variable may violate its bounds, which is as far as the strictest of its rows allows."""
    cdef int i, j, columns = t.n - t.m
    strictness = t.M.times(t.arrays.value)[1]
    cdef double* of_row = doubles(strictness, t.m)
    # A row of M includes its slack, which can double its terms, so they are halved.
    for i in range(t.m):
        of_row[i] = 1 / allowed(rule, of_row[i] / 2, units[columns + i])
    found = t.M.T.largest_products(strictness)
    cdef double* primal = doubles(found, t.n)
    for j in range(t.n):
        primal[j] = 1 / primal[j]
    for j in range(columns):
        primal[j] = minimum(primal[j], allowed(rule, fabs(t.value[j]), units[j]))
    return found


cdef object dual_tolerances(Tableau t, double* units, Rule rule):
    """How far each z may have the wrong sign. A row's dual is limited by the strictest of its columns."""
    cdef int i, j, columns = t.n - t.m
    found, strictness = t.M.T.times(t.arrays.y)
    cdef double* dual = doubles(found, t.n)
    cdef double* of_column = doubles(strictness, t.n)
    for j in range(t.n):
        dual[j] = allowed(rule, fabs(t.cost[j]) + of_column[j], 1 / units[j] + fabs(t.cost[j]))
        of_column[j] = 1 / dual[j]
    strictest = t.M.largest_products(strictness)
    cdef double* of_row = doubles(strictest, t.m)
    for i in range(t.m):
        dual[columns + i] = 1 / of_row[i]
    return found
