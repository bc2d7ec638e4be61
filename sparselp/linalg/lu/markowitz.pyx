"""The second phase of the elimination: Markowitz pivoting with a stability threshold.

A pivot whose row and column have r and c entries can cause at most (r - 1)(c - 1) fill-in, its Markowitz
count. Each step searches a few of the shortest lines for the lowest count, among the entries that are large
enough in their columns.

Only the columns hold values. A row lists its columns, and may still list some in which it no longer has an
entry. A long column gets a directory, which is an array that gives each row's place in the column. Searching
the column at every step instead would take time quadratic in its length.

See Markowitz, "The elimination form of the inverse and its application to linear programming", Management
Science 3, 1957, and Suhl and Suhl, "Computing sparse LU factorizations for large-scale linear programming
bases", ORSA Journal on Computing 2, 1990.
"""

from sparselp.support import rounding

cimport cython
from libc.math cimport INFINITY, fabs
from libcpp.vector cimport vector

from sparselp.linalg.lu.dense cimport dense_work
from sparselp.linalg.lu.storage cimport Lines, Span, append, length, remove
from sparselp.linalg.meter cimport spend
from sparselp.support.vectors cimport refill

# The pivot search stops after this many rows and columns. More would give slightly sparser factors, slowly.
cdef int MARKOWITZ_SEARCH_LINES = 4
# An updated entry counts as zero if it is at most this fraction of the amount just subtracted from it.
cdef double LU_CANCELLATION_TOLERANCE = rounding.ELIMINATION_ROUNDING
# The dense phase takes over, since its loops are then quicker, once more than this fraction of the active
# submatrix is nonzero, provided that it has at least LEAST_DENSE_ROWS rows.
cdef double DENSE_PHASE_DENSITY = 0.25
cdef int LEAST_DENSE_ROWS = 24
# A column needs this many entries, plus eight for each multiplier of the current step, to repay a directory.
cdef int LONG_COLUMN_ENTRIES = 48
# All the directories together may hold this many integers for each entry of the matrix, to bound the memory.
cdef double DIRECTORY_INTEGERS_PER_ENTRY = 8
# This value in `Kernel.largest` means that the column's largest magnitude must be recomputed.
cdef double UNKNOWN_LARGEST = -1
# A step is charged this much work, in rough nanoseconds, for each entry visited and each column updated.
cdef double KERNEL_WORK_PER_ENTRY = 3
cdef double KERNEL_WORK_PER_LINE = 30
# Fill-in has run away once the active submatrix has this many times its first entries. At least this fraction
# of its rows are then expected to reach the dense phase, whose work is forecast every so many steps.
cdef double RUNAWAY_FILL = 3, RUNAWAY_DENSE_FRACTION = 0.6
cdef int STEPS_BETWEEN_FORECASTS = 64


@cython.final
cdef class Buckets:
    """Rows or columns in doubly linked lists, one for each count of entries, to find the shortest quickly."""

    cdef vector[int] first, following, preceding, bucket
    cdef int members

    def __init__(self, int lines, int largest_count):
        refill(self.first, largest_count + 1, -1)
        self.following.resize(lines)
        self.preceding.resize(lines)
        self.bucket.resize(lines)

    cdef inline void relist(self, int line, int count) noexcept:
        """Move a line to the list for this count of entries. A count of zero removes it from the lists."""
        cdef int before = self.preceding[line], after = self.following[line]
        if count == self.bucket[line]:
            return
        if self.bucket[line]:
            self.members -= 1
            if before == -1:
                self.first[self.bucket[line]] = after
            else:
                self.following[before] = after
            if after != -1:
                self.preceding[after] = before
        self.bucket[line] = count
        if count:
            self.members += 1
            self.preceding[line], self.following[line] = -1, self.first[count]
            if self.first[count] != -1:
                self.preceding[self.first[count]] = line
            self.first[count] = line


@cython.final
cdef class Kernel:
    """The active submatrix that the singletons leave, with what the search for Markowitz pivots needs."""

    cdef Elimination e
    cdef Lines cols, rows
    cdef Buckets by_col, by_row
    # `largest` caches the largest magnitude in each column, or holds UNKNOWN_LARGEST.
    cdef vector[double] largest
    # A directory gives each row's offset from the start of one long column, or -1 if the row has no entry.
    cdef vector[vector[int]] directories
    cdef vector[int] directory_of
    cdef size_t most_directories
    # `multiplier` holds each row's multiplier in the current step, and is zero for the other rows.
    cdef vector[double] multiplier
    # `met` flags the rows with a multiplier in which the column being updated already has an entry.
    cdef vector[char] met
    cdef double entries, work
    # The best pivot so far is at (row, col). Its Markowitz count is `fill`, and its magnitude is `size`.
    cdef int row, col
    cdef double fill, size

    def __init__(self, Elimination e):
        cdef int i, j, p
        self.e, self.cols, self.rows = e, e.cols, e.rows
        self.by_col, self.by_row = Buckets(e.width, max(e.m, e.width)), Buckets(e.m, max(e.m, e.width))
        self.largest.resize(e.width)
        refill(self.directory_of, e.width, -1)
        self.most_directories = <size_t>(DIRECTORY_INTEGERS_PER_ENTRY * e.cols.used / e.m)
        self.multiplier.resize(e.m)
        self.met.resize(e.m)
        # Each column goes to the front of its list, so this backward loop has earlier columns tried first.
        for j in range(e.width - 1, -1, -1):
            if e.col_step[j] != -1:
                self.cols.spans[j].end = self.cols.spans[j].start
            for p in range(self.cols.spans[j].end - 1, self.cols.spans[j].start - 1, -1):
                if e.row_step[self.cols.index[p]] != -1:
                    remove(self.cols, j, p)
                else:
                    self.largest[j] = max(self.largest[j], fabs(self.cols.value[p]))
            self.entries += length(self.cols, j)
            self.by_col.relist(j, length(self.cols, j))
        for i in range(e.m):
            if e.row_step[i] == -1:
                self.by_row.relist(i, e.row_count[i])

    cdef bint is_dense(self) noexcept:
        cdef double rows = self.by_row.members
        return rows >= LEAST_DENSE_ROWS and self.entries > DENSE_PHASE_DENSITY * rows * self.by_col.members

    cdef bint find_pivot(self) noexcept:
        """Search the shortest columns and rows for a pivot, and return whether there is one.

        A column whose entries are all below `least_pivot` is dependent, and is emptied on the way.
        """
        cdef int count = 0, line, following, searched = 0
        self.col, self.fill = -1, INFINITY
        while self.by_col.members and count + 1 < <int>self.by_col.first.size():
            count += 1
            line = self.by_col.first[count]
            while line != -1:
                following = self.by_col.following[line]
                if self.largest_in(line) < self.e.least_pivot:
                    self.empty_column(line)
                else:
                    self.search_column(line)
                    searched += 1
                    if searched >= MARKOWITZ_SEARCH_LINES or self.fill <= (count - 1.0) * (count - 1.0):
                        return True
                line = following
            line = self.by_row.first[count]
            while line != -1:
                following = self.by_row.following[line]
                self.search_row(line)
                # A row with no stable pivot is left out of the search until a step changes it.
                if self.col == -1:
                    self.by_row.relist(line, 0)
                else:
                    searched += 1
                    if searched >= MARKOWITZ_SEARCH_LINES or self.fill <= count * (count - 1.0):
                        return True
                line = following
        return self.col != -1

    cdef inline double largest_in(self, int j) noexcept:
        cdef int p
        if self.largest[j] == UNKNOWN_LARGEST:
            self.largest[j] = 0
            self.work += 0.3 * length(self.cols, j)
            for p in range(self.cols.spans[j].start, self.cols.spans[j].end):
                self.largest[j] = max(self.largest[j], fabs(self.cols.value[p]))
        return self.largest[j]

    cdef inline void consider(self, int i, int j, double value) noexcept:
        """Keep entry (i, j) if it is stable and has the lowest Markowitz count. Ties go to the larger."""
        cdef double fill = (self.e.row_count[i] - 1.0) * (length(self.cols, j) - 1.0), size = fabs(value)
        if size < self.e.threshold * self.largest_in(j) or size < self.e.least_pivot:
            return
        if fill < self.fill or (fill == self.fill and size > self.size):
            self.row, self.col, self.fill, self.size = i, j, fill, size

    cdef void search_column(self, int j) noexcept:
        cdef int p
        self.work += length(self.cols, j)
        for p in range(self.cols.spans[j].start, self.cols.spans[j].end):
            self.consider(self.cols.index[p], j, self.cols.value[p])

    cdef void search_row(self, int i) noexcept:
        cdef int j, p, place
        for p in range(self.rows.spans[i].end - 1, self.rows.spans[i].start - 1, -1):
            j = self.rows.index[p]
            if (self.e.row_count[i] - 1.0) * (length(self.cols, j) - 1.0) > self.fill:
                continue
            place = self.find(i, j)
            if place == -1:
                remove(self.rows, i, p)
            else:
                self.consider(i, j, self.cols.value[place])

    cdef inline int find(self, int i, int j) noexcept:
        """The place of entry (i, j) in the columns' pool, or -1 if there is no such entry."""
        cdef int* index = self.cols.index.data()
        cdef Span span = self.cols.spans[j]
        cdef int p
        if self.directory_of[j] != -1:
            p = self.directories[self.directory_of[j]][i]
            # Emptying a column does not clear its directory, so the offset is checked against the length.
            return span.start + p if 0 <= p < span.end - span.start else -1
        self.work += 0.2 * (span.end - span.start)
        for p in range(span.start, span.end):
            if index[p] == i:
                return p
        return -1

    cdef void empty_column(self, int j) noexcept:
        cdef int i, p
        for p in range(self.cols.spans[j].start, self.cols.spans[j].end):
            i = self.cols.index[p]
            self.e.row_count[i] -= 1
            self.by_row.relist(i, self.e.row_count[i])
        self.entries -= length(self.cols, j)
        self.cols.spans[j].end = self.cols.spans[j].start
        self.by_col.relist(j, 0)

    cdef int eliminate(self) except -1:
        """Do one step with the chosen pivot: record a column of L and a row of U, and update the rest."""
        cdef Elimination e = self.e
        cdef int i, j, p, place, row = self.row, col = self.col
        cdef double entry, pivot = self.cols.value[self.find(row, col)]
        cdef int step = e.begin_step(row, col, pivot, length(self.cols, col) - 1, e.row_count[row] - 1)
        for p in range(self.cols.spans[col].start, self.cols.spans[col].end):
            i = self.cols.index[p]
            if i != row and self.cols.value[p] / pivot != 0:
                self.multiplier[i] = self.cols.value[p] / pivot
                append(e.lower, step, i, self.multiplier[i])
        self.empty_column(col)
        self.by_row.relist(row, 0)
        for p in range(self.rows.spans[row].start, self.rows.spans[row].end):
            j = self.rows.index[p]
            place = self.find(row, j)
            if place != -1:
                entry = self.cols.value[place]
                append(e.upper, step, j, entry)
                self.entries -= length(self.cols, j)
                if self.has_directory(j, length(e.lower, step)):
                    self.remove_from_long_column(j, place)
                    self.update_long_column(j, entry, e.lower, step)
                else:
                    remove(self.cols, j, place)
                    self.update_column(j, entry, e.lower, step)
                self.entries += length(self.cols, j)
                self.by_col.relist(j, length(self.cols, j))
        for p in range(e.lower.spans[step].start, e.lower.spans[step].end):
            i = e.lower.index[p]
            self.multiplier[i] = 0
            self.by_row.relist(i, e.row_count[i])
        spend(e.meter, KERNEL_WORK_PER_ENTRY * self.work + KERNEL_WORK_PER_LINE * (length(e.upper, step) + 5))
        self.work = 0
        return 0

    cdef int update_column(self, int j, double entry, Lines lower, int step) except -1:
        """Subtract `entry` times the step's multipliers from column j, with fill-in and cancellation."""
        cdef int* index = self.cols.index.data()
        cdef double* value = self.cols.value.data()
        cdef double* multiplier = self.multiplier.data()
        cdef char* met = self.met.data()
        cdef double change, largest = 0
        cdef int i, p
        self.work += length(self.cols, j) + length(lower, step)
        for p in range(self.cols.spans[j].end - 1, self.cols.spans[j].start - 1, -1):
            i = index[p]
            if multiplier[i] != 0:
                met[i], change = True, entry * multiplier[i]
                value[p] -= change
                if fabs(value[p]) <= LU_CANCELLATION_TOLERANCE * fabs(change):
                    remove(self.cols, j, p)
                    self.e.row_count[i] -= 1
                    continue
            largest = max(largest, fabs(value[p]))
        for p in range(lower.spans[step].start, lower.spans[step].end):
            i = lower.index[p]
            if not met[i]:
                change = entry * multiplier[i]
                append(self.cols, j, i, -change)
                append(self.rows, i, j, 0)
                self.e.row_count[i] += 1
                largest = max(largest, fabs(change))
            met[i] = False
        self.largest[j] = largest
        return 0

    cdef inline bint has_directory(self, int j, int multipliers) except -1:
        """Whether column j has a directory, after building one if the column is long enough to repay it."""
        if self.directory_of[j] != -1:
            return True
        cdef int p, count = length(self.cols, j), start = self.cols.spans[j].start
        if count < LONG_COLUMN_ENTRIES + 8 * multipliers or <double>count * count < self.e.m:
            return False
        if self.directories.size() == self.most_directories:
            return False
        self.directory_of[j] = self.directories.size()
        self.directories.resize(self.directories.size() + 1)
        refill(self.directories.back(), self.e.m, -1)
        for p in range(count):
            self.directories.back()[self.cols.index[start + p]] = p
        self.work += 0.1 * self.e.m + count
        return True

    cdef inline void remove_from_long_column(self, int j, int place) noexcept:
        cdef int* directory = self.directories[self.directory_of[j]].data()
        cdef Span span = self.cols.spans[j]
        directory[self.cols.index[span.end - 1]] = place - span.start
        directory[self.cols.index[place]] = -1
        remove(self.cols, j, place)

    cdef int update_long_column(self, int j, double entry, Lines lower, int step) except -1:
        """Do what `update_column` does, but use the directory instead of a pass over the column."""
        cdef double change
        cdef int i, p, place
        self.work += 2 * length(lower, step)
        self.largest[j] = UNKNOWN_LARGEST
        for p in range(lower.spans[step].start, lower.spans[step].end):
            i, change = lower.index[p], entry * lower.value[p]
            place = self.find(i, j)
            if place == -1:
                self.directories[self.directory_of[j]][i] = length(self.cols, j)
                append(self.cols, j, i, -change)
                append(self.rows, i, j, 0)
                self.e.row_count[i] += 1
                continue
            self.cols.value[place] -= change
            if fabs(self.cols.value[place]) <= LU_CANCELLATION_TOLERANCE * fabs(change):
                self.remove_from_long_column(j, place)
                self.e.row_count[i] -= 1
        return 0


cdef int eliminate_sparse(Elimination e) except -1:
    """Take Markowitz pivots, and return whether a dense submatrix remains in `e.cols` for the last phase."""
    if e.steps == min(e.m, e.width):
        return False
    cdef Kernel kernel = Kernel(e)
    cdef double size, first_entries = kernel.entries
    while not kernel.is_dense():
        if not kernel.find_pivot():
            return False
        if kernel.entries > RUNAWAY_FILL * first_entries and e.steps % STEPS_BETWEEN_FORECASTS == 0:
            size = RUNAWAY_DENSE_FRACTION * min(kernel.by_row.members, kernel.by_col.members)
            e.meter.foresee(dense_work(size, size))
        kernel.eliminate()
    return True
