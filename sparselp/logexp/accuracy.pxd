from sparselp.logexp.iterate cimport Direction, Iterate
from sparselp.logexp.proximal cimport Proximal, Terms


cdef class Accuracy:
    cdef object system
    cdef Proximal proximal
    cdef double delta, enough, tightness
    cdef double dual_goal, primal_goal
    cdef double roughness, attainable  # The secant direction's excess, unrefined and refined.
    cdef double unsolved  # Its refined excess before the proximal term was last stiffened.

    cdef void set_goals(self, Iterate point, double mean_product, double gap) noexcept
    cdef Terms proximal_terms(self, double t, bint has_factor) noexcept
    cdef int refine_secant(self, Direction d) except -1
    cdef int refine_trial(self, Direction d) except -1
    cdef bint refine_corrected(self, Direction d) except -1
    cdef bint accepts_factor(self, Iterate point) except -1
    cdef int review_step(self, Direction d, double old_primal, double old_dual, Iterate point) except -1
    cdef tuple refine(self, Direction d, double slack)
