"""Cut the tree of supernodes into independent subtrees, which can be factorized and solved in parallel.

The supernodes outside all subtrees are the top of the tree, which is factorized afterwards. A subtree's
interface is the set of later rows in which its columns have entries. The critical path is the time of the
slowest subtree plus that of the top.

In a simplicial factor, each column counts as a supernode. If its tree is one long chain, it is cut into
segments instead, which are factorized one after another. That gains no threads, but CHOLMOD then holds only
one segment at a time, beside the compact copy that the solves read.

The cut depends on the matrix alone, so the answer is the same with any number of threads.
"""

cimport numpy as cnp
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from sparselp.linalg.cholmod.supernodes cimport supernode_time
from sparselp.support.pointers cimport doubles, ints, to_array
from sparselp.support.vectors cimport refill

cnp.import_array()

# A cut aims at no more than this many subtrees. That is twice the cores of a large machine, so that unequal
# subtrees still keep them all busy.
MOST_SUBTREES = 128
# A cut aims at subtrees of at least this many nanoseconds an iteration. The solves of a smaller one would not
# repay starting a thread.
LEAST_SUBTREE_TIME = 2e5
# Each subtree also factorizes a block for its interface, which is extra work even on a single thread. A cut
# may add at most this fraction to the work of the uncut tree.
MOST_CUT_EXTRA_WORK = 0.3
# A cut must shorten the critical path to this fraction of the uncut tree's time. Otherwise the threads are
# better left to the BLAS.
LONGEST_CRITICAL_PATH = 0.8
# An entry of an interface's block takes about five times the memory of one in the factor. All the blocks may
# have this fraction of the factor's entries, or this number if that is more.
MOST_INTERFACE_FRACTION, HARMLESS_INTERFACE_ENTRIES = 0.05, 2e6
# A chain is cut into segments of about this many entries.
SEGMENT_ENTRIES = 2e5
# A subtree that takes less than this fraction of the intended time stays in the top of the tree.
cdef double LEAST_SUBTREE_FRACTION = 0.1
# Clearing, copying and subtracting one entry of an interface's block takes about this many nanoseconds.
cdef double TIME_PER_INTERFACE_ENTRY = 6
# A simplicial factor costs an iteration this many nanoseconds for each column, each entry and each flop.
cdef double SIMPLICIAL_COLUMN_TIME = 100, SIMPLICIAL_ENTRY_TIME = 25, SIMPLICIAL_FLOP_TIME = 0.5


cdef class Cut:
    """A choice of subtrees, with its predicted `work` and `critical_path` in nanoseconds.

    `ranges` has each subtree's first column and the one past its last, with the slowest subtree first.
    `top_flops` counts the flops that are left in the top of the tree. If `is_chain` is set, the ranges are
    segments, in order.
    """

    cdef readonly list ranges
    cdef readonly double work, critical_path, top_flops
    cdef readonly bint is_chain
    cdef double interface_entries

    cdef bint is_cheap(self, double uncut_work, double entries) except -1:
        most_entries = max(HARMLESS_INTERFACE_ENTRIES, MOST_INTERFACE_FRACTION * entries)
        return self.work <= (1 + MOST_CUT_EXTRA_WORK) * uncut_work and self.interface_entries <= most_entries


cdef class Tree:
    """The tree of the supernodes in the first `own` columns, numbered in postorder.

    `listed` is a pattern in the factor's order, which must outlive this object. For a supernodal factor it is
    the supernodes' rows, as `group_columns` returns them. For a simplicial one it is the matrix itself, and
    `columns` has the factor's column counts and elimination tree.
    """

    cdef int* start
    cdef int* rows
    cdef int size
    cdef bint is_simplicial
    # Each supernode has a first column, a parent (or -1), and a lowest-numbered supernode in its subtree.
    cdef vector[int] first, parent, lowest
    # Item k of each running total is the sum over the supernodes before k.
    cdef vector[double] time_before, flops_before

    def __init__(self, tuple listed, int own, tuple columns):
        cdef int j, k
        self.size, self.is_simplicial = len(listed[0]) - 1, columns is not None
        self.start = ints(listed[0], self.size + 1)
        self.rows = ints(listed[1], self.start[self.size])
        for j in range(own):
            if self.start[j + 1] > self.start[j]:
                self.lowest.push_back(self.first.size())
                self.first.push_back(j)
        self.first.push_back(own)
        self.time_before.push_back(0)
        self.flops_before.push_back(0)
        if self.is_simplicial:
            self.add_columns(own, doubles(columns[0], self.size), ints(columns[1], self.size))
        else:
            self.add_supernodes()
        for k in range(<int>self.lowest.size()):
            if self.parent[k] != -1:
                self.lowest[self.parent[k]] = min(self.lowest[self.parent[k]], self.lowest[k])

    cdef int add_columns(self, int own, double* count, int* parent) except -1:
        cdef int j
        cdef double time, flops
        for j in range(own):
            flops = count[j] * count[j]
            time = SIMPLICIAL_COLUMN_TIME + SIMPLICIAL_ENTRY_TIME * count[j] + SIMPLICIAL_FLOP_TIME * flops
            self.add(parent[j] if parent[j] < own else -1, time, flops)
        return 0

    cdef int add_supernodes(self) except -1:
        cdef int j, k, width, height, above
        cdef vector[int] node_of = vector[int](self.size, -1)
        for k in range(<int>self.lowest.size()):
            for j in range(self.first[k], self.first[k + 1]):
                node_of[j] = k
        for k in range(<int>self.lowest.size()):
            j, width = self.first[k], self.first[k + 1] - self.first[k]
            height, above = self.start[j + 1] - self.start[j], -1
            if height > width:
                above = node_of[self.rows[self.start[j] + width]]
            self.add(above, supernode_time(width, height - width), width * (height - width / 2.0) ** 2)
        return 0

    cdef int add(self, int parent, double time, double flops) except -1:
        self.parent.push_back(parent)
        self.time_before.push_back(self.time_before.back() + time)
        self.flops_before.push_back(self.flops_before.back() + flops)
        return 0

    cdef inline double interface_time(self, double rows) noexcept:
        """The time to factorize the full block of an interface."""
        return SIMPLICIAL_FLOP_TIME * rows**3 / 3 if self.is_simplicial else supernode_time(rows, 0)

    cdef inline double time(self, int first, int last) noexcept:
        return self.time_before[last + 1] - self.time_before[first]

    cdef Cut cut(self, double intended):
        """Cut the tree into subtrees that each take at most the intended time.

        Small adjacent subtrees are combined. In a supernodal factor they must be siblings, or their joint
        interface would add fill-in to a top that is expensive already. A subtree that is too small to repay
        its interface stays in the top.
        """
        cdef Cut cut = Cut()
        cdef vector[int] seen_by = vector[int](self.size, -1)
        cdef int p, first, last, past, interface, k = <int>self.parent.size() - 1
        cdef double time, extra, block, top = self.time_before.back(), longest = 0
        cut.ranges, cut.work, cut.top_flops = [], top, self.flops_before.back()
        while k >= 0:
            if self.time(self.lowest[k], k) > intended:
                k -= 1
                continue
            last, past, interface = k, self.first[k + 1], 0
            while k >= 0 and (self.is_simplicial or self.parent[k] == self.parent[last]):
                if self.time(self.lowest[k], last) > intended:
                    break
                k = self.lowest[k] - 1
            first, time = k + 1, self.time(k + 1, last)
            for p in range(self.start[self.first[first]], self.start[past]):
                if self.rows[p] >= past and seen_by[self.rows[p]] != last:
                    interface, seen_by[self.rows[p]] = interface + 1, last
            extra = TIME_PER_INTERFACE_ENTRY * interface * interface / 2
            block = self.interface_time(interface)
            if time >= max(LEAST_SUBTREE_FRACTION * intended, 2 * (extra + block)):
                cut.ranges.append((time, self.first[first], past))
                cut.work += extra + block
                cut.interface_entries += 0.5 * interface * interface
                cut.top_flops -= self.flops_before[last + 1] - self.flops_before[first]
                top, longest = top + extra - time, max(longest, time + block)
        cut.ranges = [(first, past) for _, first, past in sorted(cut.ranges, reverse=True)]
        cut.critical_path = top + longest
        return cut

    cdef Cut segments(self, double intended):
        """Cut the columns into ranges of the intended time. An interface has each later row met so far."""
        cdef Cut cut = Cut()
        cdef vector[char] is_met = vector[char](self.size)
        cdef int j, p, first = 0
        cdef double rows = 0
        cut.ranges, cut.work, cut.is_chain = [], self.time_before.back(), True
        for j in range(<int>self.parent.size()):
            for p in range(self.start[j], self.start[j + 1]):
                rows += not is_met[self.rows[p]]
                is_met[self.rows[p]] = True
            rows -= 1
            if self.time(first, j) >= intended:
                cut.ranges.append((first, j + 1))
                cut.work += TIME_PER_INTERFACE_ENTRY * rows * rows / 2 + self.interface_time(rows)
                cut.interface_entries += rows * rows / 2
                first = j + 1
        cut.critical_path = cut.work
        return cut


def cut_tree(tuple listed, int own, double entries, tuple columns=None):
    """The cut with the shortest critical path among those that add little work. It may have no subtrees."""
    cdef Tree tree = Tree(listed, own, columns)
    cdef Cut best = tree.cut(0), cut
    cdef double whole = best.work, count = 1.5
    while count <= MOST_SUBTREES and whole / count >= LEAST_SUBTREE_TIME:
        cut, count = tree.cut(whole / count), 2 * count
        if cut.is_cheap(whole, entries):
            if cut.critical_path < min(best.critical_path, LONGEST_CRITICAL_PATH * whole):
                best = cut
    return best


def cut_chain(tuple listed, int own, double entries, tuple columns):
    """A simplicial factor's cut into segments, or None if that adds too much work or memory."""
    cdef Tree tree = Tree(listed, own, columns)
    cdef Cut cut = tree.segments(tree.time_before.back() * SEGMENT_ENTRIES / entries)
    return cut if cut.is_cheap(tree.time_before.back(), entries) else None


def with_interfaces_listed(tuple listed, Cut cut, int own):
    """Extend `listed`, so that the matrix has a place for each entry of each task's update.

    A column in a subtree's interface gets its supernode's rows, and the later rows of each such interface.
    The border becomes full.
    """
    cdef int j, k, p, row, size = len(listed[0]) - 1, leader = 0
    cdef int* start = ints(listed[0], size + 1)
    cdef int* rows = ints(listed[1], start[size])
    # Each row after a subtree lists the interfaces that it is in. Item k of `interfaces` lists its rows.
    cdef vector[vector[int]] interfaces = vector[vector[int]](len(cut.ranges)), containing
    cdef vector[int] place = vector[int](size, -1), seen_by = vector[int](size, -1)
    cdef int first, past
    for k, (first, past) in enumerate(cut.ranges):
        if cut.is_chain and k:
            for row in interfaces[k - 1]:
                if row >= past:
                    seen_by[row] = k
                    interfaces[k].push_back(row)
                    containing[place[row]].push_back(k)
        for p in range(start[first], start[past]):
            if (row := rows[p]) >= past and seen_by[row] != k:
                seen_by[row] = k
                interfaces[k].push_back(row)
                if place[row] == -1:
                    place[row] = containing.size()
                    containing.resize(containing.size() + 1)
                containing[place[row]].push_back(k)
    refill(seen_by, size, -1)
    cdef vector[int] starts = vector[int](1), longer
    for j in range(size):
        leader = j if start[j + 1] > start[j] else leader
        if j >= own:
            for row in range(j, size):
                longer.push_back(row)
        elif leader == j or place[j] != -1:
            for p in range(start[leader] + j - leader, start[leader + 1]):
                longer.push_back(rows[p])
                seen_by[rows[p]] = j
        if j < own and place[j] != -1:
            for k in containing[place[j]]:
                for row in interfaces[k]:
                    if row > j and seen_by[row] != j:
                        seen_by[row] = j
                        longer.push_back(row)
            sort(longer.begin() + starts.back(), longer.end())
        if longer.size() >= 2**30:
            raise MemoryError("the separators of the factor have more than 2**30 entries")
        starts.push_back(longer.size())
    indptr = to_array(starts.data(), size + 1, cnp.NPY_INT32)
    return indptr, to_array(longer.data(), longer.size(), cnp.NPY_INT32)
