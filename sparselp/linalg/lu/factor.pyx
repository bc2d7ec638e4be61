"""The LU factorization of a basis B, with FTRAN, BTRAN and the Forrest-Tomlin update.

B is m independent columns of a matrix M whose last m columns are -I, the slacks. After k updates,

    B = L R₁⁻¹ ... Rₖ⁻¹ U,        where each R is a row eta matrix.

Rows and columns are renumbered in pivot order, so that L and U are triangular with no permutation. These
numbers are called slots. An update gives the entering column a new last slot. Its R moves the leaving slot's
row to the new slot, and eliminates that row's entries in U. The leaving slot is then dead: it keeps its
entries in U, but its diagonal is infinite, so its unknown is always zero. Each R is stored as one more row of
L, so that a sparse solve visits only the updates that it meets.

FTRAN (B⁻¹) takes a vector indexed by rows to one indexed by M's columns, and BTRAN (B⁻ᵀ) does the reverse.

See Forrest and Tomlin, "Updated triangular factors of the basis to maintain sparsity in the product form
simplex method", Mathematical Programming 2, 1972.
"""

import numpy as np

from sparselp.support import rounding

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparselp.linalg.lu.dense cimport eliminate_dense
from sparselp.linalg.lu.markowitz cimport eliminate_sparse
from sparselp.linalg.lu.storage cimport Span, append, length, push, remove
from sparselp.linalg.lu.sweep cimport put
from sparselp.linalg.meter cimport spend
from sparselp.support.pointers cimport doubles, ints
from sparselp.support.vectors cimport refill

cnp.import_array()

# By default, a Markowitz pivot must be at least this fraction of the largest entry in its column. A higher
# threshold is more stable, but causes more fill-in.
cdef double MARKOWITZ_THRESHOLD = 0.1
# A solve drops entries below this fraction of the right-hand side's largest, which keeps solutions sparse.
cdef double LU_SOLVE_DROP_TOLERANCE = rounding.SOLVE_ROUNDING
# An update is refused, so that the caller refactorizes, if the caller's pivot and the one recomputed from the
# factors differ by more than this relative error.
cdef double UPDATE_TOLERANCE = 2e-7
# A solve is assumed to be this many times likelier to meet an entry added by an update than one of the fresh
# factors. The weight serves to estimate how much of a solve's work is due to the updates.
cdef double UPDATE_ENTRY_WEIGHT = 2
# Slots are allocated for 5000 updates, or one for every 8 rows if that is more, but never for over m + 50.
# That is generous, so that on a large basis the updates' cost, not the slots, decides when to refactorize.
cdef int LEAST_UPDATE_CAPACITY = 5000, ROWS_PER_UPDATE = 8
# Factors with at least this many entries are large, and their memory matters. So the old ones are freed
# before an elimination, its own storage is freed after it, and the updates may add only this fraction.
cdef double LARGE_FACTOR_ENTRIES = 5e5, LARGE_FACTOR_GROWTH = 0.5


cdef inline int append_both_ways(Lines lines, Lines across, int line, int index, double value) except -1:
    append(lines, line, index, value)
    return append(across, index, line, value)


cdef class LU:
    """The factors of a basis of M. L and U are each held by columns, for FTRAN, and by rows, for BTRAN."""

    def __init__(self, Matrix M, Meter meter):
        self.M, self.meter, self.m, self.threshold = M, meter, M.m, MARKOWITZ_THRESHOLD
        self.most_updates = min(max(LEAST_UPDATE_CAPACITY, M.m // ROWS_PER_UPDATE), 50 + M.m)
        cdef int slots = M.m + self.most_updates
        self.elimination, self.work = Elimination(meter), Sweeper(slots)
        self.spike, self.inverse_row = Packed(2 * slots), Packed(slots)
        self.L_cols, self.L_rows, self.U_cols, self.U_rows = Lines(), Lines(), Lines(), Lines()
        self.slot_of_row.resize(M.m)
        self.row_of_slot.resize(M.m)
        refill(self.slot_of_column, M.n, -1)
        refill(self.column_of_slot, slots, -1)
        self.diagonal.resize(slots)

    cdef int factor(self, int* columns, int width, double least_pivot) except -1:
        """Factorize a basis of as many of the columns as are independent, with slacks for the other rows.

        A column counts as dependent if elimination leaves it no entry as large as `least_pivot`.
        """
        cdef Elimination e = self.elimination
        cdef double began = self.meter.work
        e.threshold, e.least_pivot = self.threshold, least_pivot
        if self.is_large():
            self.L_cols, self.L_rows, self.U_cols, self.U_rows = Lines(), Lines(), Lines(), Lines()
        e.load(self.M, columns, width)
        e.take_singletons()
        self.first_dense_slot = self.m
        if eliminate_sparse(e):
            self.first_dense_slot = e.steps
            eliminate_dense(e)
        self.fresh_entries = <double>e.lower.used + e.upper.used + self.m
        if self.is_large():
            e.cols, e.rows, self.elimination = None, None, Elimination(self.meter)
        self.store(e, columns)
        self.factor_work, self.update_work = self.meter.work - began, 0
        return 0

    cdef bint is_large(self) noexcept:
        return max(self.fresh_entries, self.m) >= LARGE_FACTOR_ENTRIES

    cdef int store(self, Elimination e, int* columns) except -1:
        """Take L and U from the elimination, renumber them by slots, and give unpivoted rows their slacks."""
        cdef int i, j, p, slot, m = self.m, slots = m + self.most_updates, spare = e.steps
        for slot in range(m + self.updates):
            if self.column_of_slot[slot] != -1:
                self.slot_of_column[self.column_of_slot[slot]] = -1
                self.column_of_slot[slot] = -1
        for j in range(e.width):
            if e.col_step[j] != -1:
                self.column_of_slot[e.col_step[j]] = columns[j]
        for i in range(m):
            slot = e.row_step[i]
            if slot == -1:
                slot, spare = spare, spare + 1
                self.column_of_slot[slot], e.pivots[slot] = self.M.n - m + i, -1
            self.slot_of_row[i], self.row_of_slot[slot], self.diagonal[slot] = slot, i, e.pivots[slot]
            self.slot_of_column[self.column_of_slot[slot]] = slot
        self.L_cols, e.lower, self.U_rows, e.upper = e.lower, self.L_cols, e.upper, self.U_rows
        cdef Lines L = self.L_cols, U = self.U_rows
        for slot in range(e.steps):
            for p in range(L.spans[slot].start, L.spans[slot].end):
                L.index[p] = self.slot_of_row[L.index[p]]
            for p in range(U.spans[slot].end - 1, U.spans[slot].start - 1, -1):
                U.index[p] = e.col_step[U.index[p]]
                if U.index[p] == -1:
                    remove(U, slot, p)
        L.transpose_into(self.L_rows, slots)
        U.transpose_into(self.U_cols, slots)
        U.spans.resize(slots, Span(0, 0, 0))
        L.spans.resize(slots, Span(0, 0, 0))
        self.updates, self.spike_column, self.inverse_row_column = 0, -1, -1
        self.fresh_entries, self.added_entries = self.L_rows.used + self.U_cols.used + m, 0
        return spend(self.meter, 10.0 * (self.L_rows.used + self.U_cols.used) + 30.0 * m)

    cdef bint needs_refactorization(self, double other_work) noexcept:
        """Whether the slots have run out, or the updates have cost as much as a refactorization would.

        `other_work` is what a refactorization would cost the caller, beyond the LU's own work.
        """
        if self.is_large() and self.added_entries > LARGE_FACTOR_GROWTH * self.fresh_entries:
            return True
        return self.updates == self.most_updates or self.update_work > self.factor_work + other_work

    cdef int solve(self, Packed rhs, Packed out, bint exactly) except -1:
        """FTRAN: set `out` to B⁻¹ rhs. With `exactly`, no small entry is dropped. `out` may be `rhs`."""
        cdef int k
        self.work.drop_below = 0 if exactly else LU_SOLVE_DROP_TOLERANCE * rhs.largest()
        for k in range(rhs.count):
            put(self.work, self.slot_of_row[rhs.index[k]], rhs.value[k])
        self.apply_lower()
        self.apply_upper(self.U_cols, True)
        self.gather(out, self.column_of_slot.data(), True)
        return 0

    cdef int solve_transposed(self, Packed rhs, Packed out, bint exactly) except -1:
        """BTRAN: set `out` to B⁻ᵀ rhs. Every index in `rhs` must be a basic column."""
        cdef int k
        self.work.drop_below = 0 if exactly else LU_SOLVE_DROP_TOLERANCE * rhs.largest()
        for k in range(rhs.count):
            put(self.work, self.slot_of_column[rhs.index[k]], rhs.value[k])
        self.apply_upper(self.U_rows, False)
        self.apply_lower_transposed()
        self.gather(out, self.row_of_slot.data(), True)
        return 0

    cdef int solve_column(self, int column, Packed out) except -1:
        """FTRAN: set `out` to B⁻¹ times a column of M, and keep the spike for an update."""
        self.begin_column(column)
        self.apply_upper(self.U_cols, True)
        self.gather(out, self.column_of_slot.data(), True)
        return 0

    cdef int solve_row(self, int column, Packed out) except -1:
        """BTRAN: set `out` to the row of B⁻¹ for a basic column, and keep its row of U⁻¹ for an update."""
        self.begin_row(column)
        self.apply_lower_transposed()
        self.gather(out, self.row_of_slot.data(), True)
        return 0

    cdef void limit_solves(self, double entry_limit) noexcept:
        """Make solves give up, and return zeros, once a sweep touches more than `entry_limit` entries.

        The limit is ignored if it is so high that the sweep would switch to its plain loop first.
        """
        self.work.entry_limit, self.work.gave_up = entry_limit, False

    cdef bint lift_limit(self) noexcept:
        """Remove the limit of `limit_solves`, and return whether every solve under it finished."""
        self.work.entry_limit = INFINITY
        if self.work.gave_up:
            self.spike_column = self.inverse_row_column = -1
        return not self.work.gave_up

    cdef int begin_column(self, int column) except -1:
        """Do the first half of a column's FTRAN, with L and the updates, and save the result as the spike."""
        cdef int p
        cdef double largest = 0
        for p in range(self.M.cols.start[column], self.M.cols.start[column + 1]):
            put(self.work, self.slot_of_row[self.M.cols.index[p]], self.M.cols.value[p])
            largest = max(largest, fabs(self.M.cols.value[p]))
        self.work.drop_below = LU_SOLVE_DROP_TOLERANCE * largest
        self.apply_lower()
        self.gather(self.spike, NULL, False)
        self.spike_column = column
        return 0

    cdef int begin_row(self, int column) except -1:
        """Do the first half of a unit vector's BTRAN, with U, and save the result as `inverse_row`."""
        self.work.drop_below = LU_SOLVE_DROP_TOLERANCE
        put(self.work, self.slot_of_column[column], 1)
        self.apply_upper(self.U_rows, False)
        self.gather(self.inverse_row, NULL, False)
        self.inverse_row_column = column
        return 0

    cdef int apply_lower(self) except -1:
        """Multiply the work vector by Rₖ ... R₁ L⁻¹. The values left in dead slots are meaningless."""
        return self.sweep(self.L_cols, NULL, False)

    cdef int apply_lower_transposed(self) except -1:
        """Multiply the work vector by (Rₖ ... R₁ L⁻¹)ᵀ, and clear the updates' slots, which are not rows."""
        cdef Sweeper work = self.work
        cdef int k, kept = 0
        self.sweep(self.L_rows, NULL, True)
        for k in range(work.count):
            if work.live[k] < self.m:
                work.live[kept] = work.live[k]
                kept += 1
            else:
                work.x[work.live[k]] = 0
        work.count = kept
        return 0

    cdef int apply_upper(self, Lines lines, bint backwards) except -1:
        return self.sweep(lines, self.diagonal.data(), backwards)

    cdef int sweep(self, Lines lines, double* diagonal, bint backwards) except -1:
        """Do one triangular solve, and add the part of its work that the updates caused to `update_work`."""
        cdef double work = self.work.sweep(lines, diagonal, self.m + self.updates, backwards)
        cdef double added = UPDATE_ENTRY_WEIGHT * self.added_entries
        self.update_work += work * added / (self.fresh_entries + added + 1)
        # `spend` is avoided because it may raise, which here would leave nonzeros in the work vector.
        self.meter.work += work + 50
        return 0

    cdef int gather(self, Packed out, int* names, bint clear) except -1:
        """Copy the work vector's nonzeros to `out`, indexed by `names[slot]`, or by slot if that is NULL.

        `clear` ends a solve: it zeroes the work vector, and then polls the meter, which may raise.
        """
        cdef double* x = self.work.x.data()
        cdef int* live = self.work.live.data()
        cdef int* index = out.index.data()
        cdef double* value = out.value.data()
        cdef int k, slot, name, count = 0
        for k in range(self.work.count):
            slot = live[k]
            if x[slot] != 0:
                name = slot if names == NULL else names[slot]
                # A dead slot has no column, and is nonzero only if an overflow has left NaN in it.
                if name != -1:
                    index[count], value[count] = name, x[slot]
                    count += 1
                if clear:
                    x[slot] = 0
        out.count = count
        if clear:
            self.work.count = 0
            spend(self.meter, 0)
        return 0

    cdef double recomputed_pivot(self, int leaving, int entering) except? -1:
        """The pivot of an exchange, computed as the leaving row of U⁻¹ times the entering column's spike."""
        if self.inverse_row_column != leaving:
            self.begin_row(leaving)
            self.gather(self.inverse_row, NULL, True)
        if self.spike_column != entering:
            self.begin_column(entering)
            self.gather(self.spike, NULL, True)
        cdef Packed spike = self.spike, row = self.inverse_row
        cdef double* x = self.work.x.data()
        cdef double recomputed = 0
        cdef int k
        for k in range(spike.count):
            x[spike.index[k]] = spike.value[k]
        for k in range(row.count):
            recomputed += row.value[k] * x[row.index[k]]
        for k in range(spike.count):
            x[spike.index[k]] = 0
        return recomputed

    cdef int update(self, int leaving, int entering, double pivot) except -1:
        """Replace the basic column `leaving` by `entering`, with a Forrest-Tomlin update.

        `pivot` is the entry of B⁻¹M in the leaving row and the entering column, as the caller found it.
        Returns False, with the basis unchanged, if the slots have run out or the recomputed pivot disagrees.
        """
        if self.updates == self.most_updates:
            return False
        cdef Packed spike = self.spike, row = self.inverse_row
        cdef int k, old = self.slot_of_column[leaving], new = self.m + self.updates
        cdef double recomputed = self.recomputed_pivot(leaving, entering), diagonal = self.diagonal[old]
        if not fabs(recomputed - pivot) <= UPDATE_TOLERANCE * fabs(pivot):
            return False
        self.L_rows.reserve(new, row.count + 1)
        append_both_ways(self.L_rows, self.L_cols, new, old, -1)
        for k in range(row.count):
            if row.index[k] != old:
                append_both_ways(self.L_rows, self.L_cols, new, row.index[k], -diagonal * row.value[k])
        self.column_of_slot[old], self.column_of_slot[new] = -1, entering
        self.U_cols.reserve(new, spike.count)
        for k in range(spike.count):
            if self.column_of_slot[spike.index[k]] != -1:
                append_both_ways(self.U_cols, self.U_rows, new, spike.index[k], spike.value[k])
        self.diagonal[old], self.diagonal[new] = INFINITY, diagonal * recomputed
        self.slot_of_column[leaving], self.slot_of_column[entering] = -1, new
        self.updates += 1
        cdef int added = length(self.L_rows, new) + length(self.U_cols, new)
        self.added_entries += added
        self.spike_column = self.inverse_row_column = -1
        self.update_work += 15.0 * added
        spend(self.meter, 15.0 * added)
        return True

    # The methods below are the interface for Python, and use dense vectors.

    def factorize(self, columns, double least_pivot):
        self.factor(ints(columns, len(columns)), len(columns), least_pivot)

    @property
    def multipliers(self):
        """The number of entries in L."""
        return self.L_rows.used

    def basic(self):
        """A mask of the columns in the basis."""
        slots = np.empty(self.M.n, np.int32)
        cdef int* slot = ints(slots, self.M.n)
        cdef int j
        for j in range(self.M.n):
            slot[j] = self.slot_of_column[j]
        return slots != -1

    def solution(self, rhs, bint transposed=False):
        """B⁻¹ rhs with zeros for the nonbasic columns, or B⁻ᵀ times the basic columns' entries of rhs."""
        cdef int k, given = self.M.n if transposed else self.m, size = self.m if transposed else self.M.n
        cdef double* b = doubles(rhs, given)
        cdef Packed vector = Packed(self.m)
        for k in range(given):
            if b[k] != 0 and not (transposed and self.slot_of_column[k] == -1):
                push(vector, k, b[k])
        if transposed:
            self.solve_transposed(vector, vector, True)
        else:
            self.solve(vector, vector, True)
        answer = np.zeros(size)
        cdef double* x = doubles(answer, size)
        for k in range(vector.count):
            x[vector.index[k]] = vector.value[k]
        return answer

    def exchange(self, int leaving, int entering, double pivot):
        """Check that the columns are basic and nonbasic, call `update`, and return whether it succeeded."""
        if self.slot_of_column.at(leaving) == -1 or self.slot_of_column.at(entering) != -1:
            raise ValueError("the leaving column must be basic, and the entering one not")
        return bool(self.update(leaving, entering, pivot))
