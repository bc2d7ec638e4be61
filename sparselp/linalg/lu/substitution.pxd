from libcpp.vector cimport vector

from sparselp.linalg.lu.factor cimport LU


# A Substitution solves with a fresh LU for dense vectors in pivot order. See substitution.pyx.
cdef class Substitution:
    cdef LU lu
    # The slots from `first` on are the dense block. A solve reads `entries`, if a dense one counts as a part.
    cdef int first
    cdef double entries
    # Line k of the block has its row of U and then its column of L, both without the diagonal.
    cdef vector[double] block

    cdef void solve(self, double* x) noexcept
    cdef void solve_transposed(self, double* x) noexcept
