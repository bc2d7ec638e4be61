from sparselp.logexp.iterate cimport Direction, Iterate
from sparselp.logexp.proximal cimport Proximal, Terms


# The control of refinement and regularization. accuracy.pyx defines "goal", "excess" and "secant direction".
cdef class Accuracy:
    # If this is set, the residual that is accepted after a few steps no longer falls with the duality gap.
    cdef bint is_lenient
    cdef object system
    cdef Proximal proximal
    # `delta` is the regularization of y in use. `acceptable` is the residual that will do if the goals are
    # hard to reach. `goal_factor` starts at 1, and falls each time that the goals are tightened.
    cdef double delta, acceptable, goal_factor
    cdef double dual_goal, primal_goal
    # These are the excesses of the secant direction, before and after refinement.
    cdef double unrefined_excess, refined_excess
    # This is the refined excess with the last rejected factor of this iteration, or infinity if none was.
    cdef double rejected_excess

    cdef dict numbers(self)
    cdef restore(self, numbers)
    cdef void set_goals(self, Iterate point, double mean_product, double gap) noexcept
    cdef Terms proximal_terms(self, double t, bint has_factor) noexcept
    cdef int refine_secant(self, Direction d) except -1
    cdef int refine_trial(self, Direction d) except -1
    cdef bint refine_corrected(self, Direction d) except -1
    cdef bint accepts_factor(self, Iterate point) except -1
    cdef int review_step(self, Direction d, double old_primal, double old_dual, Iterate point) except -1
    cdef tuple refine(self, Direction d, double goal_multiple)
