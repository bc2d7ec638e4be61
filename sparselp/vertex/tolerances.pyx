"""The violation that the clean-up leaves alone, for each scaled variable. It tightens in three stages."""

from collections import namedtuple

from sparselp.linalg.norms import root_mean_square
from sparselp.model.far import FAR

cimport numpy as cnp
from libc.math cimport INFINITY, exp, fabs, log

from sparselp.support.pointers cimport doubles, unset
from sparselp.support.scalars cimport minimum
from sparselp.vertex.tableau cimport Tableau

cnp.import_array()

# A typical value is at least this share of a typical bound. Values that are all smaller are tending to zero.
LEAST_VALUE = 1e-4
# The first tolerances are this share of a typical size, which lets the ratio tests choose stable pivots.
ROUGH = 1e-9
# In the user's units, a violation may be this share of `tol`, but no more than LOOSEST.
cdef double SHARE_OF_TOL = 0.01, LOOSEST = 1e-10

# What is typical of the scaled answer.
Sizes = namedtuple("Sizes", "value multiplier")

# An equation may be off by the less of `relative` times its terms, and `rounding` times them plus a constant.
Goal = namedtuple("Goal", "relative rounding")
# This goal is enough for the answer to be verified.
SAFE = Goal(relative=1e-10, rounding=1e-15)
# This one allows only what rounding the data explains, since a big M can magnify any more.
EXACT = Goal(relative=1e-13, rounding=1e-21)

Tolerances = namedtuple("Tolerances", "primal dual")


def typical_sizes(Tableau t, value_array, far_array):
    """Multipliers are judged by the costs: their own size may be all noise, or be huge in a few rows."""
    near_values, open_costs = unset(t.n), unset(t.n)
    cdef double* value = doubles(value_array, t.n)
    cdef double* far = doubles(far_array, t.n)
    cdef double* near_value = doubles(near_values, t.n)
    cdef double* open_cost = doubles(open_costs, t.n)
    cdef int j
    for j in range(t.n):
        near_value[j] = value[j] * (fabs(value[j]) < far[j])
        open_cost[j] = t.cost[j] * (t.lower[j] < t.upper[j])
    least = LEAST_VALUE * typical_bound(t, FAR)
    return Sizes(max(root_mean_square(near_values), least), root_mean_square(open_costs) or 1.0)


cdef double typical_bound(Tableau t, double far) noexcept:
    """The geometric mean of the bounds' sizes, without those that are zero, absent or far."""
    cdef double size, total = 0, latest = 1, logarithm = 0, count = 0
    cdef int j, side
    for side in range(2):
        for j in range(t.n):
            size = t.upper[j] if side else -t.lower[j]
            if size != 0 and -INFINITY < size < far:
                if size != latest:  # Equal bounds come in runs.
                    latest, logarithm = size, log(fabs(size))
                total += logarithm
                count += 1
    return exp(total / count) if count else 1.0


def rough_tolerances(sizes):
    return Tolerances(ROUGH * sizes.value, ROUGH * sizes.multiplier)


cdef struct Rule:
    double relative, absolute, rounding, typical


cdef inline double allowed(Rule rule, double terms, double own) noexcept:
    """For an equation whose size in the user's units is `own`."""
    cdef double relative = rule.relative * (terms + minimum(own, rule.typical))
    return minimum(relative, rule.absolute * own + rule.rounding * terms)


def tolerances(Tableau t, form, sizes, goal, double tol):
    """For the present values. The answer is clipped to its bounds and signs, which disturbs the equations."""
    cdef double absolute = min(LOOSEST, SHARE_OF_TOL * tol), relative = min(<double>goal.relative, absolute)
    cdef double* units = doubles(form.units, t.n)
    return Tolerances(
        primal_tolerances(t, units, Rule(relative, absolute, goal.rounding, sizes.value)),
        dual_tolerances(t, units, Rule(relative, absolute, goal.rounding, sizes.multiplier)),
    )


cdef object primal_tolerances(Tableau t, double* units, Rule rule):
    """A variable may move as far as the strictest of its rows allows."""
    cdef int i, j, columns = t.n - t.m
    strictness = t.M.times(t.arrays.value)[1]
    cdef double* of_row = doubles(strictness, t.m)
    for i in range(t.m):  # The slack doubles the sum of a row's terms.
        of_row[i] = 1 / allowed(rule, of_row[i] / 2, units[columns + i])
    found = t.M.T.largest_products(strictness)
    cdef double* primal = doubles(found, t.n)
    for j in range(t.n):
        primal[j] = 1 / primal[j]
    for j in range(columns):
        primal[j] = minimum(primal[j], allowed(rule, fabs(t.value[j]), units[j]))
    return found


cdef object dual_tolerances(Tableau t, double* units, Rule rule):
    """A row's dual may move as far as the strictest of its columns allows."""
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
