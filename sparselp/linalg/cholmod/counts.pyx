"""The elimination tree and the column counts of a Cholesky factor, found without computing the factor.

See Gilbert, Ng and Peyton, "An efficient algorithm to compute row and column counts for sparse Cholesky
factorization", SIAM Journal on Matrix Analysis and Applications 15, 1994.
"""

import numpy as np

cimport numpy as cnp
from libcpp.vector cimport vector

from sparselp.support.pointers cimport doubles, ints, to_array

cnp.import_array()


def column_counts(indptr, indices, permutation):
    """The number of entries in each column of the factor, and each column's parent in the elimination tree.

    The arguments are a lower triangle, with the diagonal first in each column, and the order of elimination.
    A root's parent is -1. The parents hold for any order, but the counts only for a postorder. The time is
    nearly linear in the triangle's entries, however large the factor.
    """
    cdef int i, j, p, low, high, node, above, size = len(indptr) - 1
    cdef int* start = ints(indptr, size + 1)
    cdef int* index = ints(indices, start[size])
    cdef int* order = ints(permutation, size)
    cdef vector[int] rank = vector[int](size)
    for i in range(size):
        rank[order[i]] = i

    # Link each off-diagonal entry into the list of its permuted row and that of its permuted column.
    cdef vector[int] row_start = vector[int](size + 2), col_start = vector[int](size + 2)
    cdef vector[int] in_row = vector[int](start[size]), in_col = vector[int](start[size])
    for j in range(size):
        for p in range(start[j] + 1, start[j + 1]):
            row_start[max(rank[j], rank[index[p]]) + 2] += 1
            col_start[min(rank[j], rank[index[p]]) + 2] += 1
    for i in range(size):
        row_start[i + 2] += row_start[i + 1]
        col_start[i + 2] += col_start[i + 1]
    for j in range(size):
        for p in range(start[j] + 1, start[j + 1]):
            low, high = min(rank[j], rank[index[p]]), max(rank[j], rank[index[p]])
            in_row[row_start[high + 1]], in_col[col_start[low + 1]] = low, high
            row_start[high + 1] += 1
            col_start[low + 1] += 1

    # Build the elimination tree row by row. `root` short-cuts the climb from a node to its highest ancestor.
    cdef vector[int] parent = vector[int](size, -1), root = vector[int](size, -1)
    for i in range(size):
        for p in range(row_start[i], row_start[i + 1]):
            node = in_row[p]
            while node != -1 and node != i:
                above, root[node] = root[node], i
                if above == -1:
                    parent[node] = i
                node = above

    # The entries in one row of the factor form a subtree, so a column's count is the number of row subtrees
    # that contain it. Add one at each subtree's leaves, subtract one where successive leaves' paths meet and
    # one above its root, and then sum from the leaves of the elimination tree upwards.
    counts = np.zeros(size)
    cdef double* count = doubles(counts, size)
    cdef vector[int] last_leaf = vector[int](size, -1)
    for j in range(size):
        root[j] = j
    for j in range(size):
        if last_leaf[j] == -1:
            count[j] += 1
        for p in range(col_start[j], col_start[j + 1]):
            i = in_col[p]
            count[j] += 1
            node = last_leaf[i]
            if node != -1:
                while root[node] != node:
                    root[node] = root[root[node]]
                    node = root[node]
                count[node] -= 1
            last_leaf[i] = j
        if parent[j] != -1:
            count[parent[j]] += count[j] - 1
            root[j] = parent[j]
    return counts, to_array(parent.data(), size, cnp.NPY_INT32)


def postorder(parents, bint largest_first=False):
    """A postorder of a forest: each subtree's nodes are consecutive, with its root last.

    Each parent must have a higher number than its children, and a root's parent is -1. Children keep
    their order, except that `largest_first` puts the one with the largest subtree before the others.
    """
    cdef int j, above, size = len(parents)
    cdef int* parent = ints(parents, size)
    cdef vector[int] nodes = vector[int](size), order = vector[int](size)
    # The places before end[j] are still free for node j's children. The roots are children of node `size`.
    cdef vector[int] end = vector[int](size + 1, size)
    for j in range(size):
        nodes[j] += 1
        if parent[j] != -1:
            nodes[parent[j]] += nodes[j]
    cdef vector[int] largest = vector[int](size + 1, -1)
    for j in range(size if largest_first else 0):
        if (above := parent[j]) != -1 and (largest[above] == -1 or nodes[j] > nodes[largest[above]]):
            largest[above] = j
    # The places of node j's subtree begin at begin[j].
    cdef vector[int] begin = vector[int](size + 1)
    for j in range(size - 1, -1, -1):
        above = size if parent[j] == -1 else parent[j]
        if largest[above] == j:
            begin[j] = begin[above]
        else:
            end[above] -= nodes[j]
            begin[j] = end[above]
        end[j] = begin[j] + nodes[j] - 1
        order[end[j]] = j
    return to_array(order.data(), size, cnp.NPY_INT32)
