from libcpp.vector cimport vector

from sparselp.linalg.lu.storage cimport Packed
from sparselp.vertex.ratio cimport Block
from sparselp.vertex.simplex cimport Simplex
from sparselp.vertex.tableau cimport Tableau


# The dual simplex method. See dual.pyx.
cdef class DualSimplex(Simplex):
    cdef Packed breakpoints, work
    cdef vector[int] flips
    # The ratio test ignores an entry below this fraction of the largest in its row of B⁻¹.
    cdef double least_pivot_ratio

    cdef Block long_step(self, int leaving, double direction, double least) except *
    cdef int pivot(self, int leaving, double direction, Block block) except -1
    cdef int move_basics(self, double rise) except -1
    cdef int flip_bounds(self) except -1
    cdef int update_weights(self, int leaving, int entering, double pivot) except -1


cdef inline void shift_cost(Tableau t, int j, double amount) noexcept:
    t.cost_shift[j] += amount
    t.z[j] += amount
    t.is_shifted = True
