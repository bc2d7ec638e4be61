"""A first basis for a complementary pair."""

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from sparselp.linalg.lu.factor cimport LU
from sparselp.linalg.lu.storage cimport Packed, push
from sparselp.vertex.tableau cimport BASIC, BETWEEN, Tableau

cnp.import_array()

# A column needs a pivot of this size. A smaller one would save pushes, but give a worse basis.
cdef double LEAST_PIVOT = 1e-3
# An entry of B⁻¹ may be this large, for the same reasons.
cdef double LARGEST_INVERSE = 1e6
cdef int MOST_REPAIRS = 200


def guess_basis(Tableau t):
    """As many of the variables between their bounds as are independent, and slacks for the other rows."""
    cdef vector[pair[double, int]] ranked
    cdef vector[int] wanted
    cdef int j
    # Slacks come first, since they keep the factor sparse. Then come those that are furthest from a bound.
    for j in range(t.n):
        if t.status[j] == BETWEEN:
            ranked.push_back(pair[double, int](-INFINITY if j >= t.n - t.m else -room(t, j), j))
    sort(ranked.begin(), ranked.end())
    for j in range(<int>ranked.size()):
        wanted.push_back(ranked[j].second)
    t.lu.factor(wanted.data(), wanted.size(), LEAST_PIVOT)
    # Most entries of L may belong to rows that went to slacks, and a fresh factor has none there.
    if t.lu.multipliers > t.m:
        factorize_afresh(t.lu, t.lu.basic())
    improve_conditioning(t)
    for j in range(t.n):
        if t.lu.slot_of_column[j] != -1:
            t.status[j] = BASIC


cdef inline double room(Tableau t, int j) noexcept:
    """It is never NaN, which would break the sort."""
    cdef double least = min(t.below[j], t.above[j])
    return least if least == least else 0


cdef int factorize_afresh(LU lu, is_basic) except -1:
    lu.factorize(np.flatnonzero(is_basic).astype(np.int32), 1 / LARGEST_INVERSE)
    return 0


cdef int improve_conditioning(Tableau t) except -1:
    """Good pivots can still multiply to a huge entry of B⁻¹. Its column gives way to its row's slack."""
    cdef Packed probe = Packed(t.m), line = Packed(t.m)
    cdef int i, k, leaving, slack
    for i in range(t.m):
        push(probe, i, 2.4 * (t.random() - 1.5))
    for _ in range(MOST_REPAIRS):
        t.lu.solve(probe, line, True)
        k = largest_place(line)
        if k == -1 or fabs(line.value[k]) <= LARGEST_INVERSE:
            break
        leaving, line.count = line.index[k], 0
        push(line, leaving, 1)
        t.lu.solve_transposed(line, line, True)
        k = largest_place(line)
        if k == -1:
            break
        slack = t.n - t.m + line.index[k]
        if t.lu.slot_of_column[slack] != -1:  # The row only sums large entries.
            break
        if not t.lu.update(leaving, slack, -line.value[k]):
            is_basic = t.lu.basic()
            is_basic[leaving], is_basic[slack] = False, True
            factorize_afresh(t.lu, is_basic)
    return 0


cdef int largest_place(Packed line) noexcept:
    """Where the largest magnitude stands, or the first NaN. It is -1 if there are no entries."""
    cdef int k, place = -1
    cdef double largest = 0
    for k in range(line.count):
        if line.value[k] != line.value[k]:
            return k
        if fabs(line.value[k]) > largest:
            place, largest = k, fabs(line.value[k])
    return place
