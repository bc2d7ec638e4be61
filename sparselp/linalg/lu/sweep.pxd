from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from sparselp.linalg.lu.storage cimport Lines


# A sweeper holds the work vector x of a sparse triangular solve, and the positions of its nonzeros.
cdef class Sweeper:
    cdef vector[double] x
    # The first `count` items of `live` include the position of every nonzero of x, some perhaps twice.
    cdef vector[int] live
    cdef int count, mirror
    # A sweep sets an entry of x to zero if its magnitude is at most this value.
    cdef double drop_below
    # A sweep that touches more entries than this limit stops, leaves x all zeros, and sets `gave_up`.
    cdef double entry_limit
    cdef bint gave_up
    # `bits` marks the unknowns still to be visited, and `summary` marks the nonzero words of `bits`.
    cdef vector[uint64_t] bits, summary

    cdef double sweep(self, Lines lines, double* diagonal, int size, bint backwards) noexcept


cdef inline void put(Sweeper sweeper, int slot, double value) noexcept:
    """Add a value to one entry of the work vector, and list that entry as a nonzero."""
    if sweeper.x[slot] == 0:
        sweeper.live[sweeper.count] = slot
        sweeper.count += 1
    sweeper.x[slot] += value
