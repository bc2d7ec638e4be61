"""Solve with a basis to about twice the working precision, by iterative refinement.

The residuals are compensated sums, and each unknown is held as the sum of two doubles, high + low.
`refine_values` and `refine_prices` return an estimate of the largest error left, which is infinite if
refinement diverged.

See Demmel, Hida, Kahan, Li, Mukherjee and Riedy, "Error bounds from extra-precise iterative refinement", ACM
Transactions on Mathematical Software 32(2), 2006.
"""

from sparselp.support import rounding

from libc.math cimport INFINITY, fabs
from libcpp.vector cimport vector

from sparselp.linalg.compensated cimport Sum, add_product, add_term
from sparselp.linalg.lu.storage cimport Packed, push
from sparselp.linalg.matrix cimport Compressed
from sparselp.linalg.meter cimport spend
from sparselp.support.vectors cimport refill

# Refinement makes at most this many solves. Only an ill-conditioned basis, on which each solve gains few
# digits, needs more than a few.
cdef int MOST_BASIS_REFINEMENTS = 40
# Refinement ends when the predicted error is below this fraction of the solution's largest entry, which is
# far below every tolerance of the clean-up.
cdef double BASIS_ERROR_GOAL = 1e-24
# If refinement stops converging, its result is still used when the last correction is below this fraction of
# the solution's largest entry.
cdef double ACCEPTABLE_BASIS_ERROR = rounding.DATA_ROUNDING
# Refinement has stopped converging when a correction exceeds this fraction of the one before.
cdef double SLOWEST_CONTRACTION = 0.7
# The error is predicted from the ratio of the last two corrections, and multiplied by this margin because
# that ratio varies from step to step.
cdef double PREDICTED_ERROR_MARGIN = 100
# A compensated residual counts as this much work, in rough nanoseconds, for each entry of the matrix.
cdef double RESIDUAL_WORK_PER_ENTRY = 3


cdef double subtract_lines(Sum* totals, Compressed lines, int count, double* high, double* low) noexcept:
    """Subtract from `totals` each row or column of `lines` times its high + low, and return the work.

    Most of those weights are zero, and their lines are skipped.
    """
    cdef Sum total
    cdef double weight, rest, entries = 0
    cdef int line, p
    for line in range(count):
        weight, rest = high[line], low[line]
        if weight != 0 or rest != 0:
            entries += lines.start[line + 1] - lines.start[line]
            for p in range(lines.start[line], lines.start[line + 1]):
                total = totals[lines.index[p]]
                add_product(&total, -lines.value[p], weight)
                total.low -= lines.value[p] * rest
                totals[lines.index[p]] = total
    return RESIDUAL_WORK_PER_ENTRY * (entries + count)


cdef inline void subtract_line(Sum* total, Compressed lines, int line, double* high, double* low) noexcept:
    """Subtract from `total` the inner product of one row or column with high + low."""
    cdef int k, p
    for p in range(lines.start[line], lines.start[line + 1]):
        k = lines.index[p]
        if high[k] != 0:
            add_product(total, -lines.value[p], high[k])
        total.low -= lines.value[p] * low[k]


cdef double correct(Packed change, double* high, double* low) noexcept:
    """Add `change` to high + low, and return its largest magnitude, or infinity on overflow."""
    cdef Sum total
    cdef int j, k
    cdef double size = 0
    for k in range(change.count):
        j = change.index[k]
        total = Sum(high[j], 0)
        add_term(&total, change.value[k] + low[j])
        high[j], low[j] = total.high, total.low
        size = max(size, fabs(change.value[k])) if fabs(total.high) < INFINITY else INFINITY
    return size


cdef double error_left(int step, double first, double previous, double latest) noexcept:
    """Estimate the error left from the corrections' sizes, or return -1 if another is worth making."""
    if latest == 0 or latest == INFINITY:
        return latest
    if step == 0:
        return -1
    if PREDICTED_ERROR_MARGIN * latest * (latest / previous) <= BASIS_ERROR_GOAL * first:
        return PREDICTED_ERROR_MARGIN * latest * (latest / previous)
    if latest > SLOWEST_CONTRACTION * previous or step == MOST_BASIS_REFINEMENTS - 1:
        return latest if latest <= ACCEPTABLE_BASIS_ERROR * first else INFINITY
    return -1


cdef double refine_values(LU lu, double* high, double* low) except -1:
    """Set the basic entries of high + low so that M (high + low) is zero."""
    cdef Packed change = Packed(lu.m)
    cdef vector[Sum] totals
    cdef int i, j, step
    cdef double first = 0, previous = 0, latest, error = INFINITY
    for j in range(lu.M.n):
        if lu.slot_of_column[j] != -1:
            high[j] = low[j] = 0
    for step in range(MOST_BASIS_REFINEMENTS):
        refill(totals, lu.m, Sum(0, 0))
        spend(lu.meter, subtract_lines(totals.data(), lu.M.cols, lu.M.n, high, low))
        change.count = 0
        for i in range(lu.m):
            if totals[i].high + totals[i].low != 0:
                push(change, i, totals[i].high + totals[i].low)
        lu.solve(change, change, True)
        latest = correct(change, high, low)
        first = max(first, latest)
        error, previous = error_left(step, first, previous, latest), latest
        if error >= 0:
            break
    return error


cdef double refine_prices(LU lu, double* cost, double* cost_low, double* y, double* z) except -1:
    """Set y so that z = cost + cost_low - M'y is zero for the basic variables. `cost_low` may be NULL."""
    cdef Packed change = Packed(lu.m)
    cdef vector[double] low = vector[double](lu.m)
    cdef Sum total
    cdef int i, j, step
    cdef double first = 0, previous = 0, latest, error = INFINITY
    for i in range(lu.m):
        y[i] = 0
    for step in range(MOST_BASIS_REFINEMENTS):
        change.count = 0
        for j in range(lu.M.n):
            if lu.slot_of_column[j] != -1:
                total = Sum(cost[j], 0 if cost_low == NULL else cost_low[j])
                # In the first pass y is zero, so there is nothing to subtract.
                if step:
                    subtract_line(&total, lu.M.cols, j, y, low.data())
                if total.high + total.low != 0:
                    push(change, j, total.high + total.low)
        spend(lu.meter, RESIDUAL_WORK_PER_ENTRY * lu.M.nnz)
        lu.solve_transposed(change, change, True)
        latest = correct(change, y, low.data())
        first = max(first, latest)
        error, previous = error_left(step, first, previous, latest), latest
        if error >= 0:
            break
    cdef vector[Sum] totals = vector[Sum](lu.M.n)
    for j in range(lu.M.n):
        totals[j] = Sum(cost[j], 0 if cost_low == NULL else cost_low[j])
    subtract_lines(totals.data(), lu.M.rows, lu.m, y, low.data())
    for j in range(lu.M.n):
        z[j] = totals[j].high + totals[j].low if lu.slot_of_column[j] == -1 else 0
    return error
