"""The last phase of the elimination: a left-looking dense LU, with partial pivoting, of what remains.

LAPACK's LU will not do, because it cannot skip a dependent column. On a matrix with more columns than rows,
skipping those is the main job.
"""

from sparselp.support import rounding

from libc.math cimport fabs
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from sparselp.linalg.lu.storage cimport append, length
from sparselp.linalg.meter cimport spend

# This many columns, a panel, are updated together, so that each multiplier is fetched once for all of them.
cdef int PANEL_WIDTH = 16
# An entry of L or U is dropped as rounding error if it is at most this fraction of the largest in its column.
cdef double DENSE_LU_DROP_TOLERANCE = rounding.ELIMINATION_ROUNDING
# One multiply-and-subtract in the dense loops is charged as this much work, in rough nanoseconds.
cdef double DENSE_LU_WORK_PER_PRODUCT = 0.15


cdef extern from "sparselp/linalg/lu/dense.h" nogil:
    double apply_steps(const double* L, int first, int past, double* columns, int width, int height) noexcept


cdef double dense_work(double height, double rank) noexcept:
    return DENSE_LU_WORK_PER_PRODUCT * rank * rank * (height / 2 - rank / 6)


cdef int eliminate_dense(Elimination e) except -1:
    """Finish the elimination on a dense copy of `e.cols`, skipping each column with no acceptable pivot."""
    cdef vector[int] rows, place = vector[int](e.m), chosen
    # Each waiting column is a pair (length, column), so that sorting puts the sparsest first.
    cdef vector[pair[int, int]] waiting
    cdef int i, j, k, p, best, width, first = 0, rank = 0
    for i in range(e.m):
        if e.row_step[i] == -1 and e.row_count[i] > 0:
            place[i] = rows.size()
            rows.push_back(i)
    for j in range(e.width):
        if length(e.cols, j):
            waiting.push_back(pair[int, int](length(e.cols, j), j))
    sort(waiting.begin(), waiting.end())

    # `block` holds the finished columns of L and U, in LAPACK's layout, and then the current panel.
    cdef int height = rows.size(), start
    cdef size_t stride = height
    cdef double most_rank = min(height, <int>waiting.size())
    e.meter.foresee(dense_work(height, most_rank))
    cdef vector[double] block = vector[double](stride * (<size_t>most_rank + PANEL_WIDTH))
    cdef double* a = block.data()
    cdef double* column
    cdef double products
    while first < <int>waiting.size() and rank < height:
        width, start = min(PANEL_WIDTH, <int>waiting.size() - first), rank
        for k in range(width):
            column, j = a + stride * (start + k), waiting[first + k].second
            for i in range(height):
                column[i] = 0
            for p in range(e.cols.spans[j].start, e.cols.spans[j].end):
                column[place[e.cols.index[p]]] = e.cols.value[p]
        products = apply_steps(a, 0, start, a + stride * start, width, height)
        for k in range(width):
            if rank == height:
                break
            column, best = a + stride * (start + k), rank
            products += apply_steps(a, start, rank, column, 1, height)
            for i in range(rank, height):
                if fabs(column[i]) > fabs(column[best]):
                    best = i
            if not fabs(column[best]) >= e.least_pivot:
                continue
            for j in range(start + width):
                a[stride * j + rank], a[stride * j + best] = a[stride * j + best], a[stride * j + rank]
            rows[rank], rows[best] = rows[best], rows[rank]
            place[rows[rank]], place[rows[best]] = rank, best
            for i in range(height):
                a[stride * rank + i] = column[i] / column[rank] if i > rank else column[i]
            chosen.push_back(waiting[first + k].second)
            rank += 1
        first += width
        spend(e.meter, DENSE_LU_WORK_PER_PRODUCT * products + 10.0 * width * height)
    return record_steps(e, a, rows, chosen)


cdef int record_steps(Elimination e, double* a, vector[int]& rows, vector[int]& chosen) except -1:
    """Store the dense factor in `e` as sparse steps, and drop entries that are only rounding error."""
    cdef int i, j, k, step, height = rows.size(), rank = chosen.size()
    cdef size_t stride = height
    cdef vector[double] drop_below = vector[double](rank)
    for k in range(rank):
        for i in range(k + 1):
            drop_below[k] = max(drop_below[k], DENSE_LU_DROP_TOLERANCE * fabs(a[stride * k + i]))
    for k in range(rank):
        step = e.begin_step(rows[k], chosen[k], a[stride * k + k], height - k - 1, rank - k - 1)
        for i in range(k + 1, height):
            if fabs(a[stride * k + i]) > DENSE_LU_DROP_TOLERANCE:
                append(e.lower, step, rows[i], a[stride * k + i])
        for j in range(k + 1, rank):
            if fabs(a[stride * j + k]) > drop_below[j]:
                append(e.upper, step, chosen[j], a[stride * j + k])
    return 0
