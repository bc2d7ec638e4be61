"""Cut the tree of supernodes into independent subtrees, which can be factorized and solved at once.

The cut depends on the matrix alone, so the answer is the same with any number of threads.
"""

import numpy as np

cimport numpy as cnp
from libcpp.vector cimport vector

from sparselp.linalg.cholmod.supernodes cimport supernode_time
from sparselp.support.pointers cimport ints, to_array

cnp.import_array()

# Twice the cores of a large machine, so that unequal subtrees still keep them all busy.
MOST_SUBTREES = 128
# A subtree should take this many nanoseconds in each iteration, or its solves do not repay starting a thread.
LEAST_TIME = 2e5
# Each subtree repeats the factorization of its interface. One thread pays too, so it is held to this share.
MOST_EXTRA_WORK = 0.3
# A cut must shorten the critical path to this share of the whole, or the threads are better left to the BLAS.
LONGEST_CRITICAL_PATH = 0.8
# A subtree below this share of the intended size stays with the top of the tree.
cdef double LEAST_SHARE = 0.1
# Nanoseconds to clear, copy and subtract an entry of an interface.
cdef double PER_INTERFACE_ENTRY = 6


cdef class Cut:
    """`ranges` has each subtree's first column and the one past its last. Times are predicted nanoseconds."""

    cdef readonly list ranges
    cdef readonly double work, critical_path, top_flops


cdef class Tree:
    """The supernodes of the first `own` columns, in a postorder, from what `group_columns` lists."""

    cdef int* start
    cdef int* rows
    cdef int size
    cdef vector[int] first, parent, lowest  # Each one's first column, its parent, and its first descendant.
    cdef vector[double] time_before, flops_before

    def __init__(self, tuple listed, int own):
        cdef int j, k, width, height, above
        self.size = len(listed[0]) - 1
        self.start = ints(listed[0], self.size + 1)
        self.rows = ints(listed[1], self.start[self.size])
        cdef vector[int] node_of = vector[int](self.size, -1)
        for j in range(own):
            if self.start[j + 1] > self.start[j]:
                self.lowest.push_back(self.first.size())
                self.first.push_back(j)
            node_of[j] = self.first.size() - 1
        self.first.push_back(own)
        self.time_before.push_back(0)
        self.flops_before.push_back(0)
        for k in range(<int>self.lowest.size()):
            j, width = self.first[k], self.first[k + 1] - self.first[k]
            height = self.start[j + 1] - self.start[j]
            above = -1
            if height > width:
                above = node_of[self.rows[self.start[j] + width]]
            if above != -1:
                self.lowest[above] = min(self.lowest[above], self.lowest[k])
            self.parent.push_back(above)
            self.time_before.push_back(self.time_before[k] + supernode_time(width, height - width))
            self.flops_before.push_back(self.flops_before[k] + width * (height - width / 2.0) ** 2)

    cdef inline double time(self, int first, int last) noexcept:
        return self.time_before[last + 1] - self.time_before[first]

    cdef Cut cut(self, double intended):
        """Subtrees that take at most the intended time. Small siblings share one."""
        cdef Cut cut = Cut()
        cdef vector[int] seen_by = vector[int](self.size, -1)
        cdef int p, first, last, past, interface, k = <int>self.parent.size() - 1
        cdef double time, extra, top = self.time_before.back(), longest = 0
        cut.ranges, cut.work, cut.top_flops = [], top, self.flops_before.back()
        while k >= 0:
            if self.time(self.lowest[k], k) > intended:
                k -= 1
                continue
            last, past, interface = k, self.first[k + 1], 0
            while k >= 0 and self.parent[k] == self.parent[last]:
                if self.time(self.lowest[k], last) > intended:
                    break
                for p in range(self.start[self.first[k]], self.start[self.first[k] + 1]):
                    interface += self.rows[p] >= past and seen_by[self.rows[p]] != last
                    seen_by[self.rows[p]] = last
                k = self.lowest[k] - 1
            first, time = k + 1, self.time(k + 1, last)
            extra = PER_INTERFACE_ENTRY * interface * interface / 2
            if time >= max(LEAST_SHARE * intended, 2 * (extra + supernode_time(interface, 0))):
                cut.ranges.append((time, self.first[first], past))
                cut.work += extra + supernode_time(interface, 0)
                cut.top_flops -= self.flops_before[last + 1] - self.flops_before[first]
                top, longest = top + extra - time, max(longest, time + supernode_time(interface, 0))
        cut.ranges = [(first, past) for _, first, past in sorted(cut.ranges, reverse=True)]
        cut.critical_path = top + longest
        return cut


def cut_tree(tuple listed, int own):
    """The cut with the shortest critical path among those that add little work. It may have no subtrees."""
    cdef Tree tree = Tree(listed, own)
    cdef Cut best = tree.cut(0), cut
    cdef double whole = best.work, count = 1.5
    while count <= MOST_SUBTREES and whole / count >= LEAST_TIME:
        cut, count = tree.cut(whole / count), 2 * count
        if cut.work <= (1 + MOST_EXTRA_WORK) * whole:
            if cut.critical_path < min(best.critical_path, LONGEST_CRITICAL_PATH * whole):
                best = cut
    return best


def with_interfaces_listed(tuple listed, list ranges, int own):
    """The same lists, with all the rows of each column that an earlier task updates."""
    cdef int j, p, first, past, size = len(listed[0]) - 1, leader = 0
    cdef int* start = ints(listed[0], size + 1)
    cdef int* rows = ints(listed[1], start[size])
    is_updated_array = (np.arange(size) >= own).astype(np.int32)
    cdef int* is_updated = ints(is_updated_array, size)
    for first, past in ranges:
        for p in range(start[first], start[past]):
            is_updated[rows[p]] |= rows[p] >= past
    cdef vector[int] starts = vector[int](1), longer
    for j in range(size):
        leader = j if start[j + 1] > start[j] else leader
        if leader == j or is_updated[j]:
            for p in range(start[leader] + j - leader, start[leader + 1]):
                longer.push_back(rows[p])
        if longer.size() >= 2**30:
            raise MemoryError("the separators of the factor have more than 2**30 entries")
        starts.push_back(longer.size())
    indptr = to_array(starts.data(), size + 1, cnp.NPY_INT32)
    return indptr, to_array(longer.data(), longer.size(), cnp.NPY_INT32)
