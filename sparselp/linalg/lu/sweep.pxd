from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from sparselp.linalg.lu.storage cimport Lines


cdef class Sweeper:
    cdef vector[double] x
    cdef vector[int] live  # the first `count` include every nonzero of x, perhaps twice
    cdef int count, mirror
    cdef double negligible
    cdef double patience  # entries that a sweep may touch before it gives up, and leaves zeros
    cdef bint gave_up
    cdef vector[uint64_t] bits, summary

    cdef double sweep(self, Lines lines, double* diagonal, int size, bint backwards) noexcept


cdef inline void put(Sweeper sweeper, int slot, double value) noexcept:
    if sweeper.x[slot] == 0:
        sweeper.live[sweeper.count] = slot
        sweeper.count += 1
    sweeper.x[slot] += value


cdef void substitute(Lines lines, double* diagonal, int size, bint backwards, double* x) noexcept
