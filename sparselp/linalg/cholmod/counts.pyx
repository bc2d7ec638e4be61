"""The size of a Cholesky factor, without the factor."""

import numpy as np

cimport numpy as cnp
from libcpp.vector cimport vector

from sparselp.support.pointers cimport doubles, ints, to_array

cnp.import_array()


def column_counts(indptr, indices, permutation):
    """For a lower triangle in the given order: each factor column's entries, and its parent in the tree.

    This is the skeleton-matrix method of Gilbert, Ng and Peyton. It takes time near linear in the
    triangle, however large the factor. The counts hold only if the order is a postorder.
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

    cdef vector[int] parent = vector[int](size, -1), root = vector[int](size, -1)
    for i in range(size):
        for p in range(row_start[i], row_start[i + 1]):
            node = in_row[p]
            while node != -1 and node != i:
                above, root[node] = root[node], i
                if above == -1:
                    parent[node] = i
                node = above

    # A count is the number of row subtrees through a node: add one at each subtree's leaves, take one
    # away where two of its leaves meet and above its root, and sum up the tree.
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


def postorder(parents):
    """The nodes of a forest whose parents follow their children, with each subtree together."""
    cdef int j, above, size = len(parents)
    cdef int* parent = ints(parents, size)
    cdef vector[int] nodes = vector[int](size), order = vector[int](size)
    cdef vector[int] end = vector[int](size + 1, size)  # of the room that is left for each node's children
    for j in range(size):
        nodes[j] += 1
        if parent[j] != -1:
            nodes[parent[j]] += nodes[j]
    for j in range(size - 1, -1, -1):
        above = size if parent[j] == -1 else parent[j]
        end[j] = end[above] - 1
        order[end[j]] = j
        end[above] -= nodes[j]
    return to_array(order.data(), size, cnp.NPY_INT32)
