"""Eliminate a column by solving an equation for it, and substituting the result into the other rows.

The column's bounds are lost, so they must be redundant. In a doubleton equation, which has two entries, they
are first transferred to the other column. In a longer row, the column must be free or implied free, which
means that its rows keep it within its bounds anyway.
"""

from libc.math cimport INFINITY, fabs, isinf
from libcpp.vector cimport vector

from sparselp.presolve.model cimport (
    Activity, Entry, Line, Model, Solution, Step, Term, as_bound, as_cost, rounding_tol, weighted_sum
)

# `implied_bounds` returns a combination of these flags.
cdef enum:
    LOWER = 1
    UPPER = 2

# For stability, a pivot must be at least this fraction of the largest entry in its row or in its column.
cdef double SUBSTITUTION_PIVOT_RATIO = 0.01
# A doubleton equation eliminates its shorter column, for less fill-in, unless that column's entry is below
# this fraction of the other's. A column singleton changes no other row, so its entry may have any size.
cdef double DOUBLETON_PIVOT_RATIO = 1e-3
# A substitution may add to a row only terms that are at most MOST_ENTRY_GROWTH times the row's largest
# original entry, and at least its smallest divided by MOST_ENTRY_SHRINKAGE. The pivot test is not enough: a
# chain of stable pivots can still turn a control model's rows into ill-conditioned high-order differences.
cdef double MOST_ENTRY_GROWTH = 10, MOST_ENTRY_SHRINKAGE = 100
# A free column with more entries than this is not substituted, since it would seldom pass the fill-in test.
cdef int LONGEST_SUBSTITUTED_COLUMN = 16
# Substituting a free column may add at most this many entries to the matrix, net of those that it removes.
cdef int MOST_SUBSTITUTION_FILL = 2
# An implied bound is computed by subtracting one term from a row's activity. If that term is over this many
# times all the other numbers involved, the subtraction cancels, and the bound needs a margin for rounding.
cdef double DOMINANT_TERM_RATIO = 1e6


def remove_doubleton_equations(Model model):
    """Use each equation with two entries to eliminate one column (`out`) and keep the other (`stay`)."""
    cdef int i
    cdef Line* row
    cdef Entry out, stay
    for i in range(model.m):
        row = &model.rows[i]
        if row.length != 2 or row.lower != row.upper:
            continue
        out = model.entries[row.first]
        stay = model.entries[out.next_in_row]
        if model.cols[out.col].length > model.cols[stay.col].length:
            out, stay = stay, out
        if fabs(out.value) < DOUBLETON_PIVOT_RATIO * fabs(stay.value) and model.cols[out.col].length > 1:
            out, stay = stay, out
        if transfer_bounds(model, out, stay):
            substitute(model, i, out.col, out.value)


cdef bint transfer_bounds(Model model, Entry out, Entry stay) except -1:
    """Tighten the bounds of `stay`'s column until, through the equation, they imply those of `out`'s column.

    Returns False, and changes nothing, if the new bounds would meet or cross.
    """
    cdef Line source = model.cols[out.col], target = model.cols[stay.col]
    cdef double side = model.rows[out.row].lower
    cdef double lower = (side - out.value * source.lower) / stay.value
    cdef double upper = (side - out.value * source.upper) / stay.value
    cdef double tolerance = rounding_tol() * (fabs(side) + model.bound_size[out.row]) / fabs(stay.value)
    lower, upper = min(lower, upper), max(lower, upper)
    # If the bounds meet or cross, the row is forcing or infeasible, which the rules in `rows.pyx` handle.
    if lower >= target.upper - tolerance or upper <= target.lower + tolerance:
        return False
    cdef Step* step = model.record(undo_transfer, out.row, stay.col)
    step.other, step.pivot, step.value = out.col, stay.value, out.value
    step.moved_lower, step.moved_upper = lower > target.lower, upper < target.upper
    if step.moved_lower or step.moved_upper:
        model.set_col_bounds(stay.col, max(lower, target.lower), min(upper, target.upper))
    return True


cdef void undo_transfer(Step* step, Term* terms, Solution* solution) noexcept:
    """If the active bound came from the eliminated column, move the reduced cost back to that column."""
    cdef double z = solution.z[step.col]
    if step.moved_lower if z > 0 else step.moved_upper:
        solution.y[step.row] += z / step.pivot
        solution.z[step.other] -= step.value * z / step.pivot
        solution.z[step.col] = 0


def substitute_free_columns(Model model):
    """Eliminate free and implied-free columns, the shortest first since they cause the least fill-in."""
    cdef int j, shortest, longest
    for shortest, longest in ((1, 1), (1, 2), (3, LONGEST_SUBSTITUTED_COLUMN)):
        for j in range(model.n):
            if shortest <= model.cols[j].length <= longest:
                try_column(model, j)


cdef int try_column(Model model, int j) except -1:
    """Substitute column j out if it is free or implied free, and has a stable pivot with little fill-in.

    The pivot row is the column's shortest equation, or an inequality that can be assumed tight.
    """
    cdef Line col = model.cols[j]
    cdef Entry* entry
    cdef Line* row
    cdef int e = col.first, best = -1, blocking_rows = 0, blocking_entry = -1
    # `fall` is 1 if lowering the column does not worsen the objective, and -1 if raising it improves it. A
    # row is blocking if it has a bound that limits that move.
    cdef double largest = 0, fall = 1 if model.cost[j] >= 0 else -1
    while e != -1:
        entry = &model.entries[e]
        row = &model.rows[entry.row]
        largest = max(largest, fabs(entry.value))
        if row.lower == row.upper and (best == -1 or row.length < model.rows[model.entries[best].row].length):
            best = e
        if not isinf(row.lower if fall * entry.value > 0 else row.upper):
            blocking_rows, blocking_entry = blocking_rows + 1, e
        e = entry.next_in_col
    # If only one row blocks the column, and its own bound does not, then that row is tight at some optimum.
    if blocking_rows == 1:
        best = blocking_entry
    if best == -1:
        return 0
    cdef Entry pivot = model.entries[best]
    cdef int implied = implied_bounds(model, j)
    row = &model.rows[pivot.row]
    cdef double side = row.lower if fall * pivot.value > 0 else row.upper
    if implied == LOWER | UPPER:
        if col.length == 1 or (
            is_stable(model, pivot, largest) and is_sparse(model, pivot) and not widens_range(model, pivot)
        ):
            row.lower = row.upper = side
            substitute(model, pivot.row, j, pivot.value)
    elif implied == (LOWER if fall > 0 else UPPER) and row.length == 2 and row.lower != row.upper:
        # Only the bound in the improving direction is implied. Dropping it makes the blocking row tight, so
        # that row becomes a doubleton equation, which the next round removes.
        model.set_col_bounds(j, -INFINITY if fall > 0 else col.lower, col.upper if fall > 0 else INFINITY)
        model.set_row_bounds(pivot.row, side, side)
        model.new_doubletons += 1


cdef int implied_bounds(Model model, int j) noexcept:
    """The flags, LOWER and UPPER, of column j's bounds that are infinite or implied by one of its rows."""
    cdef Line col = model.cols[j]
    cdef bint lower_implied = isinf(col.lower), upper_implied = isinf(col.upper)
    cdef Activity* activity
    cdef Entry* entry
    cdef Line* row
    cdef double low, high, size
    cdef bint low_implied, high_implied
    cdef int e = col.first
    while e != -1 and not (lower_implied and upper_implied):
        entry = &model.entries[e]
        e, row, activity = entry.next_in_col, &model.rows[entry.row], model.activity(entry.row)
        if activity == NULL:
            continue
        # The column's bounds keep its term in [low, high]. An end of that range is implied if the row's
        # bounds and the other columns' bounds already keep the term from passing it.
        low, high = entry.value * col.lower, entry.value * col.upper
        low, high = min(low, high), max(low, high)
        size = model.bound_size[entry.row]
        low_implied = activity.high_infinite == <bint>isinf(high) and stays_above(
            row.lower, activity.high, high, activity.high_size + size, low
        )
        high_implied = activity.low_infinite == <bint>isinf(low) and stays_above(
            -row.upper, -activity.low, -low, activity.low_size + size, -high
        )
        lower_implied |= low_implied if entry.value > 0 else high_implied
        upper_implied |= high_implied if entry.value > 0 else low_implied
    return LOWER * lower_implied | UPPER * upper_implied


cdef inline bint stays_above(double side, double total, double own, double size, double floor) noexcept:
    """Whether a row keeps one of its terms at or above `floor`: side - (total - own) >= floor.

    `side` is the row's lower bound, `total` its greatest activity, and `own` this term's part of `total`. An
    infinite `own` was never added to `total`. `size` is the scale of the rounding error.
    """
    if isinf(own):
        own = 0
    if fabs(own) > DOMINANT_TERM_RATIO * (size - fabs(own) + fabs(side) + fabs(floor)):
        return side - (total - own) >= floor + rounding_tol() * size or size == fabs(own) and side >= floor
    return side > -INFINITY and side - (total - own) >= floor - 0.01 * rounding_tol() * size


cdef bint is_stable(Model model, Entry pivot, double largest_in_column) noexcept:
    """Whether the pivot is large enough, compared with the rest of its column or else of its row."""
    if fabs(pivot.value) >= SUBSTITUTION_PIVOT_RATIO * largest_in_column:
        return True
    cdef int e = model.rows[pivot.row].first
    while e != -1 and fabs(pivot.value) >= SUBSTITUTION_PIVOT_RATIO * fabs(model.entries[e].value):
        model.work += 1
        e = model.entries[e].next_in_row
    return e == -1


cdef bint widens_range(Model model, Entry pivot) noexcept:
    """Whether the substitution would add terms to some row that are far outside its original magnitudes."""
    cdef int e = model.rows[pivot.row].first
    cdef double least = INFINITY, largest = 0, size
    cdef Entry* entry
    model.work += model.rows[pivot.row].length
    while e != -1:
        size, e = fabs(model.entries[e].value), model.entries[e].next_in_row
        least, largest = min(least, size), max(largest, size)
    e = model.cols[pivot.col].first
    while e != -1:
        entry = &model.entries[e]
        e, size = entry.next_in_col, fabs(entry.value / pivot.value)
        if entry.row != pivot.row and (
            size * largest > MOST_ENTRY_GROWTH * model.original_largest[entry.row]
            or size * least * MOST_ENTRY_SHRINKAGE < model.original_least[entry.row]
        ):
            return True
    return False


cdef bint is_sparse(Model model, Entry pivot) except -1:
    """Whether the substitution's fill-in, net of the entries that it removes, is within the limit."""
    cdef long long row_length = model.rows[pivot.row].length, col_length = model.cols[pivot.col].length
    cdef long long fill = (row_length - 1) * (col_length - 1) - (row_length + col_length - 1)
    cdef long long budget = 8 * (row_length * col_length + LONGEST_SUBSTITUTED_COLUMN)
    cdef vector[int] targets
    cdef int e, f
    if fill <= MOST_SUBSTITUTION_FILL:
        return True
    if row_length > 4 * LONGEST_SUBSTITUTED_COLUMN:
        return False
    e = model.cols[pivot.col].first
    while e != -1:
        if model.entries[e].row != pivot.row:
            targets.push_back(model.entries[e].row)
        e = model.entries[e].next_in_col
    e = model.rows[pivot.row].first
    # So far `fill` assumes that every updated entry is new. Subtract those that exist already, for as long as
    # the budget of entries to visit lasts.
    while e != -1 and fill > MOST_SUBSTITUTION_FILL and budget > 0:
        if model.entries[e].col != pivot.col:
            f = model.cols[model.entries[e].col].first
            while f != -1 and budget > 0:
                for i in targets:
                    fill -= model.entries[f].row == i
                budget -= 1
                model.work += 1
                f = model.entries[f].next_in_col
        e = model.entries[e].next_in_row
    return fill <= MOST_SUBSTITUTION_FILL


cdef int substitute(Model model, int i, int j, double pivot) except -1:
    """Solve equation i for column j, substitute that into the other rows and the costs, and remove both."""
    cdef Step* step = model.record(undo_substitution, i, j)
    cdef double side = model.rows[i].lower, cost = model.cost[j], ratio
    cdef int k, r
    step.pivot, step.value, step.cost = pivot, side, cost
    model.save_row(step)
    model.save_col(step)
    model.drop_row(i)
    model.drop_col(j)
    cdef Term* in_row = model.terms.data() + step.start
    cdef Term* in_col = in_row + step.row_terms
    for r in range(step.col_terms):
        ratio = in_col[r].value / pivot
        model.bound_size[in_col[r].index] = max(
            model.bound_size[in_col[r].index], fabs(ratio) * model.bound_size[i]
        )
        model.shift_row(in_col[r].index, -ratio * side)
        for k in range(step.row_terms):
            model.add_to_entry(in_col[r].index, in_row[k].index, -ratio * in_row[k].value)
    if cost != 0:
        model.offset += cost / pivot * side
        for k in range(step.row_terms):
            model.add_to_cost(in_row[k].index, -cost / pivot * in_row[k].value)


cdef void undo_substitution(Step* step, Term* terms, Solution* solution) noexcept:
    """Compute the column's value from its equation, and the equation's dual from a reduced cost of zero."""
    cdef double rest_of_row = weighted_sum(terms, step.row_terms, solution.x)
    cdef double rest_of_col = weighted_sum(terms + step.row_terms, step.col_terms, solution.y)
    solution.x[step.col] = (as_bound(solution, step.value) - rest_of_row) / step.pivot
    solution.y[step.row] = (as_cost(solution, step.cost) - rest_of_col) / step.pivot
    solution.z[step.col] = 0
