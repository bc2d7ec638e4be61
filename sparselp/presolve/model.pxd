"""The data structures of presolve: the model that the reductions edit, and the postsolve stack.

A line is a row or a column. The row duals are y, and the reduced costs are z = c - A'y. A positive y or z
belongs to a lower bound, and a negative one to an upper bound.
"""

from libc.math cimport isinf
from libcpp.vector cimport vector


# A nonzero of the matrix. It is in two doubly linked lists, its row's and its column's. A link is an index
# into `Model.entries`, or -1 at the end of a list. A value of zero marks an unused slot.
cdef struct Entry:
    double value
    int row, col
    int next_in_row, previous_in_row, next_in_col, previous_in_col


# A row or a column: its bounds, the head and length of its list of entries, whether it is still in the model,
# and whether it is in the queue to be examined.
cdef struct Line:
    double lower, upper
    int first, length
    bint alive, queued


# The least (`low`) and greatest (`high`) values that a row's sum can take within its columns' bounds.
cdef struct Activity:
    # Only the finite terms are included in these two sums.
    double low, high
    # The magnitudes of the finite terms are summed too, as the scale of the rounding error.
    double low_size, high_size
    # The infinite terms are only counted.
    int low_infinite, high_infinite
    # The row's entries and its columns' bounds have changed this many times since the sums were computed.
    int changes
    # The sums were computed in this round of presolve.
    int round


# One nonzero of a sparse vector, such as a row or a column that is saved for postsolve.
cdef struct Term:
    int index
    double value


# The column values, row duals and reduced costs that postsolve fills in, indexed as in the original LP.
cdef struct Solution:
    double* x
    double* y
    double* z
    # When a ray is restored, all costs and finite bounds count as zero.
    bint is_ray


# One reduction on the postsolve stack: the function that undoes it, and the data which that function needs.
# Each kind of reduction uses only some fields, and gives `other` and `value` its own meaning.
cdef struct Step:
    void (*undo)(Step*, Term*, Solution*) noexcept
    int row, col, other
    double pivot, cost, value
    double lower, upper, other_lower, other_upper
    # These flags say which bounds the reduction tightened.
    bint moved_lower, moved_upper
    # The step's saved terms begin at this index of `Model.terms`: first the row's, and then the column's.
    size_t start
    int row_terms, col_terms


# An LP that the reductions edit in place, with the stack of steps that undoes them.
cdef class Model:
    cdef readonly int m, n
    # `size` counts the remaining rows, columns and entries. `work` counts the entries visited so far.
    cdef readonly long long size, work
    cdef readonly bint infeasible, unbounded
    # `new_doubletons` counts the rows with two entries that were turned into equations in the current round.
    cdef public int round, new_doubletons
    cdef double offset
    cdef vector[Entry] entries
    # These slots of `entries` are free for new entries.
    cdef vector[int] unused
    cdef vector[Line] rows, cols
    # `cost_size` is the largest term that has gone into each cost, and `bound_size` the largest shift of each
    # row's bounds. They are the scales of the rounding errors in those numbers.
    cdef vector[double] cost, cost_size, bound_size
    # These are the least and the largest magnitude of each row's entries before any reduction.
    cdef vector[double] original_least, original_largest
    cdef vector[Activity] activities
    cdef vector[int] row_queue, col_queue
    cdef vector[Step] steps
    # `terms` holds the rows and columns that the steps have saved. `ray` is the Farkas vector if the model is
    # `infeasible`, or the improving direction if it is `unbounded`.
    cdef vector[Term] terms, ray
    cdef object kept_rows, kept_cols

    cdef int release(self) except -1
    cdef int touch_row(self, int i) except -1
    cdef int touch_col(self, int j) except -1
    cdef int link(self, int i, int j, double value) except -1
    cdef int unlink(self, int e) except -1
    cdef int add_to_entry(self, int i, int j, double change) except -1
    cdef void add_to_cost(self, int j, double change) noexcept
    cdef void shift_row(self, int i, double change) noexcept
    cdef int set_row_bounds(self, int i, double lower, double upper) except -1
    cdef int set_col_bounds(self, int j, double lower, double upper) except -1
    cdef int drop_row(self, int i) except -1
    cdef int drop_col(self, int j) except -1
    cdef int fix(self, int j, double value) except -1
    cdef Activity* activity(self, int i) noexcept
    cdef Step* record(self, void (*undo)(Step*, Term*, Solution*) noexcept, int row, int col) except NULL
    cdef int save_row(self, Step* step) except -1
    cdef int save_col(self, Step* step) except -1


cdef inline double rounding_tol() noexcept:
    """Two sums count as equal if they differ by less than this fraction of their terms' magnitudes."""
    return 1e-13


cdef inline double feasibility_tol() noexcept:
    """Two bounds contradict each other only if they cross by more than this fraction of their scale.

    Bounds that cross by less are taken to meet, so that rounding errors do not make a model infeasible.
    """
    return 1e-10


cdef inline double as_bound(Solution* solution, double bound) noexcept:
    """The bound as postsolve must use it: for a ray, a finite bound counts as zero."""
    return 0.0 if solution.is_ray and not isinf(bound) else bound


cdef inline double as_cost(Solution* solution, double cost) noexcept:
    """The cost as postsolve must use it: for a ray, every cost counts as zero."""
    return 0.0 if solution.is_ray else cost


cdef inline double clamp(double value, double lower, double upper) noexcept:
    return min(max(value, lower), upper)


cdef inline double weighted_sum(Term* terms, int count, double* values) noexcept:
    cdef double total = 0
    cdef int k
    for k in range(count):
        total += terms[k].value * values[terms[k].index]
    return total
