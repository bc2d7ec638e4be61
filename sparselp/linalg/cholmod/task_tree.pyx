"""A factor as a tree of CHOLMOD factorizations, run without the GIL. `task.h` has the method."""

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_Occurred

from sparselp.linalg.cholmod.interface cimport Library, as_library, has_known_layout, has_supernodal_module
from sparselp.support.pointers cimport doubles, ints
from sparselp.support.pool cimport Pool, current_pool

cnp.import_array()

cdef extern from "sparselp/linalg/cholmod/task_tree.h" nogil:
    # The C++ `Front` points into the arrays of a `fronts.Front`.
    struct Front:
        int own, size
        double sign
        const int* rank
        const int* original
        const int* source
        const int* start
        const int* index

    enum Outcome "Task::Outcome":
        FACTORIZED "Task::FACTORIZED"
        NO_MEMORY "Task::NO_MEMORY"

    # `Tasks` is the C++ class that does the work.
    cppclass Tasks "TaskTree":
        Tasks(Library, int subtrees, bint is_chain, bint is_supernodal) except +
        void add(Front) except +
        Outcome factorize_subtrees(const double* whole, Pool*) except +
        Outcome factorize_rest(const double* whole) except +
        void solve(const double* rhs, double* solution, Pool*) except +


def is_usable(addresses):
    """Whether this copy of CHOLMOD lays out its settings as `interface.h` declares them."""
    return has_known_layout(as_library(addresses))


def makes_supernodes(addresses):
    return has_supernodal_module(as_library(addresses))


cdef class TaskTree:
    """A factor with one task for each front.

    The first `subtrees` fronts are independent of each other, or with `is_chain` are segments.
    `entries` counts the whole matrix's values.
    """

    cdef Tasks* tasks
    # The fronts are kept alive here because they own the arrays that the tasks read.
    cdef object fronts
    cdef int size, entries
    cdef bint has_subtrees, is_factorized

    def __cinit__(self, addresses, list fronts, int subtrees, bint is_chain, bint is_supernodal, int entries):
        self.tasks = new Tasks(as_library(addresses), subtrees, is_chain, is_supernodal)
        self.fronts, self.entries = fronts, entries
        cdef int* start
        cdef int size
        for front in fronts:
            size, start = len(front.rank), ints(front.indptr, front.own + 1)
            self.tasks.add(Front(
                front.own, size, front.sign, ints(front.rank, size), ints(front.original, size),
                ints(front.source, start[front.own]), start, ints(front.indices, start[front.own]),
            ))
            self.size += front.own

    def __dealloc__(self):
        del self.tasks

    def factorize_subtrees(self, values, bint in_parallel):
        """Factorize the subtrees, and return whether all of them are positive definite.

        The caller must have limited the BLAS to one thread.
        """
        cdef double* whole = doubles(values, self.entries)
        cdef Outcome outcome
        self.has_subtrees = self.is_factorized = False
        with nogil:
            outcome = self.tasks.factorize_subtrees(whole, current_pool() if in_parallel else NULL)
        self.has_subtrees = succeeded(outcome)
        return self.has_subtrees

    def factorize_rest(self, values):
        """Factorize the top of the tree and the border, and return whether the whole factor is now valid."""
        cdef double* whole = doubles(values, self.entries)
        cdef Outcome outcome
        if self.has_subtrees:
            with nogil:
                outcome = self.tasks.factorize_rest(whole)
            self.is_factorized = succeeded(outcome)
        return self.is_factorized

    def solve(self, rhs):
        if not self.is_factorized:
            raise ArithmeticError("the last factorization failed")
        solution = np.empty(self.size)
        cdef double* source = doubles(rhs, self.size)
        cdef double* target = doubles(solution, self.size)
        with nogil:
            self.tasks.solve(source, target, current_pool())
        return solution


cdef int succeeded(Outcome outcome) except -1:
    if PyErr_Occurred():  # One of the functions in `stand_ins.pyx` has failed.
        return -1
    if outcome == NO_MEMORY:
        raise MemoryError
    return outcome == FACTORIZED
