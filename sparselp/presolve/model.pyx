"""The model that the reductions edit: a linked sparse matrix, work queues, and the postsolve stack.

Each reduction pushes a step onto the stack. The step's undo function turns a primal-dual solution of the
model after the reduction into one of the model before it. The sign of a dual tells which bound it belongs to,
so no basis is needed, and the same code carries rays back. `model.pxd` describes the fields.
"""

import numpy as np

from sparselp.support.polling import check_time

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isinf
from libc.string cimport memset

from sparselp.linalg.matrix cimport Matrix
from sparselp.support.pointers cimport doubles, ints

cnp.import_array()

# While the model is built, the clock is looked at after each such number of rows, a fraction of a second.
cdef int ROWS_BETWEEN_CHECKS = 100000

# Within a round, a row's activity is recomputed only once the row has had a change for every this many
# entries. Otherwise a long row that changes one entry at a time would take quadratic time.
cdef int ACTIVITY_RESCAN_RATIO = 32


cdef void undo_fix(Step* step, Term* terms, Solution* solution) noexcept:
    solution.x[step.col] = as_bound(solution, step.value)
    solution.z[step.col] = as_cost(solution, step.cost) - weighted_sum(terms, step.col_terms, solution.y)


cdef int make_lines(vector[Line]& lines, lower, upper, int count) except -1:
    lines.resize(count)
    cdef double* low = doubles(lower, count)
    cdef double* high = doubles(upper, count)
    cdef int k
    for k in range(count):
        lines[k] = Line(low[k], high[k], -1, 0, True, False)
    return 0


cdef tuple live_lines(vector[Line]& lines):
    """The indices, lower bounds and upper bounds of the rows or columns that are still in the model."""
    cdef int k, count = 0
    for k in range(<int>lines.size()):
        count += lines[k].alive
    kept, lower, upper = np.empty(count, np.int32), np.empty(count), np.empty(count)
    cdef int* index = ints(kept, count)
    cdef double* low = doubles(lower, count)
    cdef double* high = doubles(upper, count)
    count = 0
    for k in range(<int>lines.size()):
        if lines[k].alive:
            index[count], low[count], high[count] = k, lines[k].lower, lines[k].upper
            count += 1
    return kept, lower, upper


cdef class Model:
    """An LP that the reductions edit in place, with the stack of steps that undoes them.

    Rows and columns keep their original indices until `extract`. An edit queues the rows and columns that it
    affects, so that the cheap rules look at them again.
    """

    def __init__(self, lp):
        cdef Matrix A = lp.A
        cdef double* c = doubles(lp.c, A.n)
        cdef int i, j, p
        self.m, self.n, self.offset, self.size = A.m, A.n, lp.offset, A.m + A.n
        make_lines(self.rows, lp.row_lower, lp.row_upper, A.m)
        make_lines(self.cols, lp.col_lower, lp.col_upper, A.n)
        self.cost.assign(c, c + A.n)
        self.cost_size.resize(A.n)
        self.bound_size.resize(A.m)
        self.original_least.resize(A.m, INFINITY)
        self.original_largest.resize(A.m)
        self.activities.resize(A.m)
        self.entries.reserve(A.nnz + A.nnz // 8)
        for i in range(A.m):
            self.touch_row(i)
            self.activities[i].changes, self.activities[i].round = 1, -1
        for j in range(A.n):
            self.touch_col(j)
            self.cost_size[j] = fabs(c[j])
        # `link` inserts at the head of a list, so going backwards leaves each list in ascending order.
        for i in range(A.m - 1, -1, -1):
            if i % ROWS_BETWEEN_CHECKS == 0:
                check_time()
            for p in range(A.rows.start[i + 1] - 1, A.rows.start[i] - 1, -1):
                self.link(i, A.rows.index[p], A.rows.value[p])
                self.original_least[i] = min(self.original_least[i], fabs(A.rows.value[p]))
                self.original_largest[i] = max(self.original_largest[i], fabs(A.rows.value[p]))

    cdef int touch_row(self, int i) except -1:
        """Queue row i for the rules in `rows.pyx`."""
        if not self.rows[i].queued:
            self.rows[i].queued = True
            self.row_queue.push_back(i)

    cdef int touch_col(self, int j) except -1:
        """Queue column j for the rules in `columns.pyx`."""
        if not self.cols[j].queued:
            self.cols[j].queued = True
            self.col_queue.push_back(j)

    cdef int link(self, int i, int j, double value) except -1:
        """Insert a new entry at the head of the lists of row i and column j."""
        cdef Entry entry = Entry(value, i, j, self.rows[i].first, -1, self.cols[j].first, -1)
        cdef int e = self.entries.size()
        if self.unused.empty():
            self.entries.push_back(entry)
        else:
            e = self.unused.back()
            self.unused.pop_back()
            self.entries[e] = entry
        if entry.next_in_row != -1:
            self.entries[entry.next_in_row].previous_in_row = e
        if entry.next_in_col != -1:
            self.entries[entry.next_in_col].previous_in_col = e
        self.rows[i].first = self.cols[j].first = e
        self.rows[i].length += 1
        self.cols[j].length += 1
        self.size += 1

    cdef int unlink(self, int e) except -1:
        """Remove entry e from its row and its column. Its own links stay readable until the next `link`."""
        cdef Entry* entry = &self.entries[e]
        if entry.previous_in_row == -1:
            self.rows[entry.row].first = entry.next_in_row
        else:
            self.entries[entry.previous_in_row].next_in_row = entry.next_in_row
        if entry.next_in_row != -1:
            self.entries[entry.next_in_row].previous_in_row = entry.previous_in_row
        if entry.previous_in_col == -1:
            self.cols[entry.col].first = entry.next_in_col
        else:
            self.entries[entry.previous_in_col].next_in_col = entry.next_in_col
        if entry.next_in_col != -1:
            self.entries[entry.next_in_col].previous_in_col = entry.previous_in_col
        self.rows[entry.row].length -= 1
        self.cols[entry.col].length -= 1
        self.size -= 1
        self.activities[entry.row].changes += 1
        self.touch_row(entry.row)
        self.touch_col(entry.col)
        entry.value = 0
        self.unused.push_back(e)

    cdef int add_to_entry(self, int i, int j, double change) except -1:
        """Add `change` to A[i, j], creating the entry if it is fill-in, and removing it if it cancels."""
        cdef bint by_row = self.rows[i].length < self.cols[j].length
        cdef int e = self.rows[i].first if by_row else self.cols[j].first
        self.work += min(self.rows[i].length, self.cols[j].length)
        while e != -1 and (self.entries[e].row != i or self.entries[e].col != j):
            e = self.entries[e].next_in_row if by_row else self.entries[e].next_in_col
        if e == -1:
            # The change can be zero by underflow. It must not be stored, since zero marks an unused slot.
            if change != 0:
                self.link(i, j, change)
        elif fabs(self.entries[e].value + change) <= rounding_tol() * fabs(change):
            self.unlink(e)
        else:
            self.entries[e].value += change
        self.activities[i].changes += 1
        self.touch_row(i)
        self.touch_col(j)

    cdef void add_to_cost(self, int j, double change) noexcept:
        self.cost[j] += change
        self.cost_size[j] = max(self.cost_size[j], fabs(change))
        if fabs(self.cost[j]) <= rounding_tol() * self.cost_size[j]:
            self.cost[j] = 0

    cdef void shift_row(self, int i, double change) noexcept:
        """Add `change` to both bounds of row i. A bound that cancels to within rounding becomes zero."""
        cdef Line* row = &self.rows[i]
        self.bound_size[i] = max(self.bound_size[i], fabs(change))
        row.lower += change
        row.upper += change
        if fabs(row.lower) <= 0.01 * rounding_tol() * self.bound_size[i]:
            row.lower = min(0.0, row.upper) if row.lower != row.upper else 0.0
        if fabs(row.upper) <= 0.01 * rounding_tol() * self.bound_size[i]:
            row.upper = 0
            row.lower = min(row.lower, 0.0)

    cdef int set_row_bounds(self, int i, double lower, double upper) except -1:
        cdef int e = self.rows[i].first
        self.rows[i].lower, self.rows[i].upper = lower, upper
        self.touch_row(i)
        self.work += self.rows[i].length
        while e != -1:
            self.touch_col(self.entries[e].col)
            e = self.entries[e].next_in_row

    cdef int set_col_bounds(self, int j, double lower, double upper) except -1:
        cdef int e = self.cols[j].first
        self.cols[j].lower, self.cols[j].upper = lower, upper
        self.touch_col(j)
        self.work += self.cols[j].length
        while e != -1:
            self.touch_row(self.entries[e].row)
            self.activities[self.entries[e].row].changes += 1
            e = self.entries[e].next_in_col

    cdef int drop_row(self, int i) except -1:
        while self.rows[i].first != -1:
            self.unlink(self.rows[i].first)
        self.rows[i].alive = False
        self.size -= 1

    cdef int drop_col(self, int j) except -1:
        while self.cols[j].first != -1:
            self.unlink(self.cols[j].first)
        self.cols[j].alive = False
        self.size -= 1

    cdef int fix(self, int j, double value) except -1:
        """Fix column j at `value` and remove it, moving its terms into the rows' bounds and the offset."""
        cdef Step* step = self.record(undo_fix, -1, j)
        cdef int e = self.cols[j].first
        step.value, step.cost = value, self.cost[j]
        self.save_col(step)
        self.offset += self.cost[j] * value
        while e != -1 and value != 0:
            self.shift_row(self.entries[e].row, -self.entries[e].value * value)
            e = self.entries[e].next_in_col
        self.drop_col(j)

    cdef Activity* activity(self, int i) noexcept:
        """The range of row i's sum, or NULL for a long row that has changed too little to be rescanned."""
        cdef Activity* known = &self.activities[i]
        cdef int e = self.rows[i].first, length = self.rows[i].length
        if known.changes == 0:
            return known
        if (
            length > ACTIVITY_RESCAN_RATIO
            and known.round == self.round
            and known.changes * ACTIVITY_RESCAN_RATIO < length
        ):
            return NULL
        cdef Activity found = Activity(0, 0, 0, 0, 0, 0, 0, self.round)
        cdef Entry* entry
        cdef double low, high
        self.work += length
        while e != -1:
            entry = &self.entries[e]
            low, high = entry.value * self.cols[entry.col].lower, entry.value * self.cols[entry.col].upper
            low, high = min(low, high), max(low, high)
            if isinf(low):
                found.low_infinite += 1
            else:
                found.low += low
                found.low_size += fabs(low)
            if isinf(high):
                found.high_infinite += 1
            else:
                found.high += high
                found.high_size += fabs(high)
            e = entry.next_in_row
        known[0] = found
        return known

    cdef Step* record(self, void (*undo)(Step*, Term*, Solution*) noexcept, int row, int col) except NULL:
        """Push a new step onto the postsolve stack. The pointer is valid only until the next push."""
        cdef Step step
        memset(&step, 0, sizeof(Step))
        step.undo, step.row, step.col, step.start = undo, row, col, self.terms.size()
        self.steps.push_back(step)
        return &self.steps.back()

    cdef int save_row(self, Step* step) except -1:
        """Save the entries of the step's row for postsolve, except the one in the step's column."""
        cdef int e = self.rows[step.row].first
        self.work += self.rows[step.row].length
        while e != -1:
            if self.entries[e].col != step.col:
                self.terms.push_back(Term(self.entries[e].col, self.entries[e].value))
                step.row_terms += 1
            e = self.entries[e].next_in_row

    cdef int save_col(self, Step* step) except -1:
        """Save the entries of the step's column for postsolve, except the one in the step's row.

        A step that saves both its row and its column must save the row first.
        """
        cdef int e = self.cols[step.col].first
        while e != -1:
            if self.entries[e].row != step.row:
                self.terms.push_back(Term(self.entries[e].row, self.entries[e].value))
                step.col_terms += 1
            e = self.entries[e].next_in_col

    def extract(self):
        """The remaining model, as the fields of an LP. No reduction may follow."""
        self.kept_rows, row_lower, row_upper = live_lines(self.rows)
        self.kept_cols, col_lower, col_upper = live_lines(self.cols)
        cdef int i, j, k, e, m = len(self.kept_rows), n = len(self.kept_cols), nnz = self.size - m - n
        cdef int* kept_rows = ints(self.kept_rows, m)
        cdef int* kept_cols = ints(self.kept_cols, n)
        c, indptr = np.empty(n), np.zeros(n + 1, np.int32)
        indices, data = np.empty(nnz, np.int32), np.empty(nnz)
        cdef double* cost = doubles(c, n)
        cdef int* start = ints(indptr, n + 1)
        cdef int* index = ints(indices, nnz)
        cdef double* value = doubles(data, nnz)
        cdef vector[int] cursor = vector[int](self.n)
        for k in range(n):
            j = kept_cols[k]
            cost[k], cursor[j], start[k + 1] = self.cost[j], start[k], start[k] + self.cols[j].length
        for i in range(m):
            e = self.rows[kept_rows[i]].first
            while e != -1:
                j = self.entries[e].col
                index[cursor[j]], value[cursor[j]] = i, self.entries[e].value
                cursor[j] += 1
                e = self.entries[e].next_in_row
        self.release()
        A = Matrix(n, m, (indptr, indices, data)).T
        return c, A, row_lower, row_upper, col_lower, col_upper, self.offset

    cdef int release(self) except -1:
        """Free the memory that postsolve does not need."""
        vector[Entry]().swap(self.entries)
        vector[Line]().swap(self.rows)
        vector[Line]().swap(self.cols)
        vector[Activity]().swap(self.activities)
        vector[double]().swap(self.cost)
        vector[double]().swap(self.cost_size)
        vector[double]().swap(self.bound_size)
        vector[double]().swap(self.original_least)
        vector[double]().swap(self.original_largest)
        vector[int]().swap(self.unused)
        vector[int]().swap(self.row_queue)
        vector[int]().swap(self.col_queue)

    def found_ray(self):
        """The Farkas vector or the improving direction that stopped presolve, indexed as in `extract`."""
        ray = np.zeros(self.m if self.infeasible else self.n)
        for term in self.ray:
            ray[term.index] = term.value
        return ray[self.kept_rows if self.infeasible else self.kept_cols]

    def restore(self, reduced_x, reduced_y, reduced_z, bint is_ray):
        """The original LP's x, y and z, from those of the reduced LP. The steps are undone last first."""
        x, y, z = np.zeros(self.n), np.zeros(self.m), np.zeros(self.n)
        x[self.kept_cols], y[self.kept_rows], z[self.kept_cols] = reduced_x, reduced_y, reduced_z
        cdef Solution solution = Solution(doubles(x, self.n), doubles(y, self.m), doubles(z, self.n), is_ray)
        cdef Py_ssize_t k
        for k in range(<Py_ssize_t>self.steps.size() - 1, -1, -1):
            self.steps[k].undo(&self.steps[k], self.terms.data() + self.steps[k].start, &solution)
        return x, y, z
