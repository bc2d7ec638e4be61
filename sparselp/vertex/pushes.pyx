"""Megiddo's pushes, which turn a complementary optimal pair and any basis into an optimal basis.

A dual push brings a basic variable's reduced cost to zero. A primal push moves a superbasic variable, one
that is nonbasic but between its bounds, to a bound. Each push settles one variable with at most one exchange,
so the pushes cannot cycle. The violations that come from tolerances and from ignoring small entries are left
for the clean-up.

Pushes with sparse rows or columns go first. A dense one fills in B⁻¹, and would make the later ones dense
too.

See Megiddo, "On finding primal- and dual-optimal bases", ORSA Journal on Computing 3(1), 1991.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libcpp.vector cimport vector

from sparselp.linalg.meter cimport spend
from sparselp.support.pointers cimport doubles, ints, to_array
from sparselp.vertex.ratio cimport Block, dual_ratio, primal_ratio
from sparselp.vertex.tableau cimport BASIC, BETWEEN, LOWER, UPPER, Tableau

cnp.import_array()

# A push's ratio test ignores entries below this magnitude, or below this fraction of the largest in their row
# or column. Lower values would leave fewer violations, but a worse-conditioned basis.
cdef double PUSH_PIVOT_TOLERANCE = 1e-6
cdef double PUSH_PIVOT_FRACTION = 1e-9
# In the first round, a push is postponed if one of its triangular solves touches more than this many entries.
cdef double FIRST_PUSH_WORK_LIMIT = 64
# Each round of pushes allows this many times the entries of the round before. Slower growth would order the
# pushes better by sparsity, but abandon more solves.
cdef double PUSH_WORK_LIMIT_GROWTH = 4
# A push counts as this much work, in rough nanoseconds, for each entry of its row or column.
cdef double PUSH_WORK_PER_ENTRY = 4


def pushes_due(Tableau t):
    """The variables to push: basic ones with a nonzero reduced cost, and nonbasic ones between their bounds.

    Both lists are in the model's own order, where related variables are adjacent, which keeps the LU's
    updates sparse.
    """
    cdef vector[int] dual_superbasics, superbasics
    cdef int j
    for j in range(t.n):
        if t.status[j] == BASIC and t.z[j] != 0:
            dual_superbasics.push_back(j)
        elif t.status[j] == BETWEEN:
            superbasics.push_back(j)
    return (
        to_array(dual_superbasics.data(), dual_superbasics.size(), cnp.NPY_INT32),
        to_array(superbasics.data(), superbasics.size(), cnp.NPY_INT32),
    )


def push_duals(Tableau t, order):
    """Bring the reduced costs of these basic variables to zero.

    If a nonbasic variable's reduced cost reaches zero first, it enters the basis and the pushed one leaves.
    """
    push_all(t, order, BASIC, NULL)


def push_primals(Tableau t, order, far_array):
    """Move these superbasic variables to a bound.

    If a basic variable reaches a bound first, it leaves the basis and the pushed one enters. `far_array`
    gives, for each variable, the magnitude from which a bound is far, and stands for no limit.
    """
    push_all(t, order, BETWEEN, doubles(far_array, t.n))


cdef int push_all(Tableau t, order, int status, double* far) except -1:
    """Push the variables of `order` that still have this status, in rounds with a growing work limit."""
    cdef int* variables = ints(order, len(order))
    cdef vector[int] due, postponed
    cdef double work_limit = FIRST_PUSH_WORK_LIMIT
    cdef int j
    due.assign(variables, variables + <int>len(order))
    while due.size():
        for j in due:
            if t.status[j] != status:
                continue
            if not load_within(t, j, work_limit):
                postponed.push_back(j)
            elif status == BASIC:
                push_dual(t, j)
            else:
                push_primal(t, j, far)
        due.swap(postponed)
        postponed.clear()
        work_limit *= PUSH_WORK_LIMIT_GROWTH
    return 0


cdef bint load_within(Tableau t, int j, double work_limit) except -1:
    """Load a basic variable's row or a nonbasic one's column, and return whether the limit allowed it."""
    t.lu.limit_solves(work_limit)
    try:
        if t.status[j] == BASIC:
            t.load_row(j, False)
        else:
            t.load_column(j, False)
    finally:
        is_loaded = t.lu.lift_limit()
    return is_loaded


cdef int push_dual(Tableau t, int j) except -1:
    """Push basic variable j, whose row is loaded."""
    cdef double direction = 1 if t.z[j] > 0 else -1
    cdef double least = max(PUSH_PIVOT_TOLERANCE, PUSH_PIVOT_FRACTION * t.row.largest())
    cdef Block block = dual_ratio(t, t.row, direction, fabs(t.z[j]), least)
    t.move_dual(direction * block.step)
    t.z[j] -= direction * block.step
    t.dual_noise = 0
    return finish_push(t, j, LOWER if direction > 0 else UPPER, block.variable, block.pivot, t.row.count)


cdef int push_primal(Tableau t, int j, double* far) except -1:
    """Push superbasic j, whose column is loaded."""
    cdef double direction, least = max(PUSH_PIVOT_TOLERANCE, PUSH_PIVOT_FRACTION * t.column.largest())
    cdef bint has_lower = t.lower[j] > -far[j], has_upper = t.upper[j] < far[j]
    cdef Block block, upwards
    if has_lower or has_upper:
        direction = -1 if has_lower and (t.below[j] <= t.above[j] or not has_upper) else 1
        block = primal_ratio(t, direction, t.below[j] if direction < 0 else t.above[j], least)
    else:
        # A free variable has no bound to aim at, so it takes the shorter step that makes it basic.
        block, upwards = step_into_basis(t, j, -1, least, far), step_into_basis(t, j, 1, least, far)
        direction = -1 if block.step <= upwards.step else 1
        block = block if direction < 0 else upwards
        # If neither direction is blocked, j lies on a line of optima, and zero is as good as any value.
        if block.step == INFINITY:
            t.move_primal(-t.value[j])
            t.primal_noise = 0
            return finish_push(t, -1, 0, j, 0, t.column.count)
    t.move_primal(direction * block.step)
    t.primal_noise = 0
    t.below[j] += direction * block.step
    t.above[j] -= direction * block.step
    if block.variable == -1:
        t.place(j, LOWER if direction < 0 else UPPER)
    cdef int side = LOWER if direction * block.pivot > 0 else UPPER
    return finish_push(t, block.variable, side, j, block.pivot, t.column.count)


cdef Block step_into_basis(Tableau t, int j, double direction, double least, double* far) noexcept:
    """The ratio test for a free variable j, with an infinite step if only a far bound blocks it.

    Values as large as a far bound would lose the digits that matter.
    """
    cdef Block block = primal_ratio(t, direction, t.below[j] if direction < 0 else t.above[j], least)
    cdef int k = block.variable
    if k == -1 or (t.lower[k] <= -far[k] if direction * block.pivot > 0 else t.upper[k] >= far[k]):
        block.step = INFINITY
    return block


cdef int finish_push(Tableau t, int leaving, int side, int entering, double pivot, int entries) except -1:
    """Count a push, make its exchange unless either variable is -1, and refactorize if that is due."""
    t.pushes += 1
    if leaving != -1 and entering != -1:
        t.exchange(leaving, side, entering, pivot)
    if t.lu.needs_refactorization(2.0 * t.n):
        t.refactor()
    return spend(t.meter, PUSH_WORK_PER_ENTRY * entries + 100)
