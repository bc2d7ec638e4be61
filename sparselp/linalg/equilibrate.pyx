"""Find row and column scale factors that bring the magnitudes of a matrix's entries close to one.

Geometric-mean scaling comes first, and Ruiz's equilibration in the infinity norm follows. For the latter, see
Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices", 2001.
"""

import numpy as np

from sparselp.support.polling import check_time

cimport numpy as cnp
from libc.math cimport fabs, sqrt

from sparselp.linalg.matrix cimport Compressed, Matrix, OrderedLines, first_line, parts_of
from sparselp.support.pointers cimport doubles, ints
from sparselp.support.pool cimport MOST_PARTS, current_pool, in_parts
from sparselp.support.simd cimport exponentiate, log_sizes

cnp.import_array()

# Geometric-mean scaling makes at most this many passes over the rows and columns, which bounds its time.
GEOMETRIC_PASSES = 10
# Ruiz's equilibration makes this many passes, or the second number for a rough scaling. A few suffice, since
# each pass about halves the logarithms of the rows' and columns' largest entries.
RUIZ_PASSES, ROUGH_RUIZ_PASSES = 4, 2
# The geometric-mean passes stop once the natural logarithm of every column's factor changes by less than
# this, which is not worth another pass. The second number is for a rough scaling.
LOG_SCALE_TOLERANCE, ROUGH_LOG_SCALE_TOLERANCE = 0.05, 0.3
# The natural logarithm of a factor is clipped to this magnitude, so that products of factors stay finite.
LARGEST_LOG_SCALE = 200


# A Pass holds the operands of one pass over the lines (rows or columns), for threads without the GIL. `along`
# has a factor for each line, `across` has those of the other dimension, and `per_line` is the pass's own.
cdef struct Pass:
    OrderedLines A
    double* per_line
    double* along
    double* across
    double* changes


cdef double balance(Compressed lines, int count, double* log_sum, double* along, double* across) noexcept:
    """Scale each line so that its entries' magnitudes have a geometric mean of one.

    All three arrays hold logarithms. `log_sum` has the sum over each line's unscaled entries, `along` has the
    factors that are set here, and `across` has the fixed factors of the other dimension. Returns the largest
    change in `along`.
    """
    cdef double[MOST_PARTS] changes
    cdef Pass job = Pass(OrderedLines(lines, count, NULL), log_sum, along, across, &changes[0])
    cdef int part, parts = parts_of(job.A)
    in_parts(current_pool(), balance_part, &job, parts)
    for part in range(1, parts):
        changes[0] = max(changes[0], changes[part])
    return changes[0]


cdef void balance_part(void* argument, int part, int parts) noexcept nogil:
    cdef Pass job = (<Pass*>argument)[0]
    cdef Compressed lines = job.A.lines
    cdef double total, change = 0
    cdef int i, p
    for i in range(first_line(job.A, part, parts), first_line(job.A, part + 1, parts)):
        total = job.per_line[i]
        for p in range(lines.start[i], lines.start[i + 1]):
            total += job.across[lines.index[p]]
        total /= -max(1, lines.start[i + 1] - lines.start[i])
        change = max(change, fabs(total - job.along[i]))
        job.along[i] = total
    job.changes[part] = change


def equilibrate(Matrix A, bint roughly=False):
    """Return row and column factors R and C for which diag(R) A diag(C) has entries near one in magnitude.

    The geometric-mean passes undo any scaling that the input already has, and Ruiz's passes then cap the
    entries. `roughly` makes fewer passes, which is enough for factors that will be rounded to powers of two.
    """
    cdef int i, p, m = A.m, n = A.n
    # A matrix whose entries are all 1 or -1 needs no scaling.
    for p in range(A.nnz):
        if fabs(A.rows.value[p]) != 1:
            break
    else:
        return np.ones(m), np.ones(n)
    logs = np.empty(A.nnz)
    row_sums, col_sums, row_scale, col_scale = np.zeros(m), np.zeros(n), np.zeros(m), np.zeros(n)
    cdef double* log_of = doubles(logs, A.nnz)
    cdef double* per_row = doubles(row_sums, m)
    cdef double* per_col = doubles(col_sums, n)
    cdef double* R = doubles(row_scale, m)
    cdef double* C = doubles(col_scale, n)
    cdef double own
    log_sizes(log_of, A.rows.value, A.nnz)
    for i in range(m):
        own = 0
        for p in range(A.rows.start[i], A.rows.start[i + 1]):
            own += log_of[p]
            per_col[A.rows.index[p]] += log_of[p]
        per_row[i] = own
    for _ in range(GEOMETRIC_PASSES):
        check_time()
        balance(A.rows, m, per_row, R, C)
        if balance(A.cols, n, per_col, C, R) < (
            ROUGH_LOG_SCALE_TOLERANCE if roughly else LOG_SCALE_TOLERANCE
        ):
            break
    exponentiate(R, LARGEST_LOG_SCALE, m)
    exponentiate(C, LARGEST_LOG_SCALE, n)
    cap_entries(A, row_scale, col_scale, ROUGH_RUIZ_PASSES if roughly else RUIZ_PASSES)
    return row_scale, col_scale


def cap_entries(Matrix A, row_scale, col_scale, int passes):
    """Apply Ruiz's passes to the factors in place, to bring each row's and column's largest entry near one.

    Each pass divides every row and every column by the square root of its largest magnitude.
    """
    cdef double* R = doubles(row_scale, A.m)
    cdef double* C = doubles(col_scale, A.n)
    divisors = np.empty(A.m + A.n)
    cdef double* per_row = doubles(divisors, A.m + A.n)
    cdef Pass rows = Pass(OrderedLines(A.rows, A.m, NULL), per_row, R, C, NULL)
    cdef Pass cols = Pass(OrderedLines(A.cols, A.n, NULL), per_row + A.m, C, R, NULL)
    cdef int k
    for _ in range(passes):
        check_time()
        in_parts(current_pool(), find_row_divisors, &rows, parts_of(rows.A))
        in_parts(current_pool(), find_column_divisors, &cols, parts_of(cols.A))
        for k in range(A.m):
            R[k] /= per_row[k]
        for k in range(A.n):
            C[k] /= cols.per_line[k]


cdef void find_row_divisors(void* argument, int part, int parts) noexcept nogil:
    find_divisors((<Pass*>argument)[0], part, parts, True)


cdef void find_column_divisors(void* argument, int part, int parts) noexcept nogil:
    find_divisors((<Pass*>argument)[0], part, parts, False)


cdef inline void find_divisors(Pass job, int part, int parts, bint by_rows) noexcept nogil:
    """Set `per_line` to the square root of each line's largest scaled magnitude, or to one if that is zero.

    The row's factor is always applied first, so that an entry has the same size in its row and its column.
    """
    cdef Compressed lines = job.A.lines
    cdef double size, largest, own, other
    cdef int i, p
    for i in range(first_line(job.A, part, parts), first_line(job.A, part + 1, parts)):
        largest, own = 0, job.along[i]
        for p in range(lines.start[i], lines.start[i + 1]):
            size, other = fabs(lines.value[p]), job.across[lines.index[p]]
            size = size * own * other if by_rows else size * other * own
            largest = max(largest, size)
        job.per_line[i] = sqrt(largest) if largest > 0 else 1


cdef inline int find_root(int* parent, int node) noexcept:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


def blocks(Matrix A):
    """Label each column, and then each row, with the block of A that it belongs to.

    The blocks are the connected components of the graph in which an entry joins its row to its column. Column
    j is node j and row i is node n + i. A block's label is its lowest node, which union-find keeps as the
    root.
    """
    labels = np.arange(A.n + A.m, dtype=np.int32)
    cdef int* parent = ints(labels, A.n + A.m)
    cdef int i, p, one, other
    for i in range(A.m):
        one = A.n + i
        for p in range(A.rows.start[i], A.rows.start[i + 1]):
            other = find_root(parent, A.rows.index[p])
            parent[max(one, other)] = min(one, other)
            one = min(one, other)
    for i in range(A.n + A.m):
        parent[i] = parent[parent[i]]
    return labels
