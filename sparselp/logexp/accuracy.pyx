"""How accurately the path method solves its Newton equations, and what it does when it cannot.

A residual left in those equations becomes a residual of the next iterate. So refinement's goals follow
the iterate's own residuals and gap down. "Excess" is a residual over its goal.
"""

from libc.math cimport INFINITY

# A solve's goal is this share of the iterate's own residual, or of its mean product g·s.
# Tighter goals cost solves, and looser ones cost iterations.
cdef double PER_RESIDUAL = 1e-2
# The goal is at least this share of the relative gap.
cdef double PER_GAP = 1e-3
# For that the gap counts as at most this, so that an early gap loosens nothing.
cdef double LARGEST_GAP = 1e-5
# This goal is enough for the default tolerance, unless the residuals keep the gap open.
cdef double LEAST_GOAL = 1e-12
# Each time they do, the goals fall by this factor. A smaller one would take several iterations.
cdef double TIGHTENING = 100
# Below this goal, refinement only stirs rounding errors.
cdef double TIGHTEST = 1e-14
# Where a goal is hard to reach, a residual this far below the gap will do. The last digits cost the most.
cdef double ENOUGH_PER_GAP = 0.1, MOST_ENOUGH = 1e-9
# But while the iterate's residuals are what keeps the gap open, a step must leave at most this share of them.
cdef double ENOUGH_PER_RESIDUAL = 0.1

# With this excess left after refinement, the next iteration gets a larger proximal term.
# A lower value makes the solves easier, and the steps less exact.
cdef double BARELY_SOLVED = 3
# With this excess left, the term is raised at once, at the price of another factorization.
cdef double UNSOLVED = 1e2
# With this excess before refinement, the factor is too rough for a trial, so each corrector is refined.
cdef double ROUGH = 1e3
# Below this excess before refinement, the factor is so accurate that the corrected direction needs no check.
cdef double SMOOTH = 0.3

# A shorter step than this leaves most of a residual anyway, so it cannot blame a proximal term.
cdef double TELLING_STEP = 0.3
# A residual below this is rounding, and cannot blame one either.
cdef double ROUNDING_RESIDUAL = 1e-15


cdef class Accuracy:
    """Sets the goals of refinement and the proximal terms, from how the solves have gone."""

    def __init__(self, system):
        self.system, self.proximal, self.tightness = system, Proximal(system.dual), 1
        self.dual_goal = self.primal_goal = self.unsolved = INFINITY

    cdef void set_goals(self, Iterate point, double mean_product, double gap) noexcept:
        cdef double floor = max(LEAST_GOAL, PER_RESIDUAL * mean_product, PER_GAP * min(gap, LARGEST_GAP))
        cdef double residual = max(point.primal_residual, point.dual_residual)
        cdef bint holds_gap_open = point.residual_effect > 0.1 * point.complementarity
        if holds_gap_open and residual < 10 * floor * self.tightness:
            self.tightness /= TIGHTENING  # The residuals that refinement leaves keep the gap open.
        self.enough = min(MOST_ENOUGH, ENOUGH_PER_GAP * gap)
        if holds_gap_open:
            self.enough = min(self.enough, ENOUGH_PER_RESIDUAL * residual)
        floor = max(floor * self.tightness, TIGHTEST)
        self.dual_goal = max(floor, PER_RESIDUAL * point.dual_residual)
        self.primal_goal = max(floor, PER_RESIDUAL * point.primal_residual)

    cdef Terms proximal_terms(self, double t, bint has_factor) noexcept:
        cdef Terms terms = self.proximal.terms(t, has_factor and self.proximal.dual_form)
        self.delta = terms.delta
        return terms

    cdef int refine_secant(self, Direction d) except -1:
        self.roughness, self.attainable = self.refine(d, 1)
        return 0

    cdef int refine_trial(self, Direction d) except -1:
        if self.roughness > ROUGH:
            self.refine(d, ROUGH * max(1.0, self.attainable))
        return 0

    cdef bint refine_corrected(self, Direction d) except -1:
        """Returns whether the direction changed."""
        return self.roughness > SMOOTH and self.refine(d, max(1.0, 2 * self.attainable))[0] > 1

    cdef bint accepts_factor(self, Iterate point) except -1:
        """If refinement failed, a stiffer proximal term is tried for as long as it helps."""
        if self.attainable > BARELY_SOLVED:
            weakest = point.delta.min(initial=1.0) if self.system.dual else 1 / point.theta.max(initial=1.0)
            self.proximal.start_from(weakest)
        if UNSOLVED <= self.attainable <= self.unsolved / 3 and self.proximal.stiffen(100):
            self.unsolved = self.attainable
            return False
        self.unsolved = INFINITY
        if self.attainable > BARELY_SOLVED:
            self.proximal.stiffen(10)
        elif self.roughness < ROUGH:
            self.proximal.relax()
        return True

    cdef int review_step(self, Direction d, double old_primal, double old_dual, Iterate point) except -1:
        """A residual that falls by less than half its due is held up by a proximal term.

        The step d led from the old residuals to `point`.
        """
        if self.attainable > 1:
            return 0
        cdef double primal_due = max(ROUNDING_RESIDUAL, (1 - d.primal / 2) * old_primal)
        cdef double dual_due = max(ROUNDING_RESIDUAL, (1 - d.dual / 2) * old_dual)
        if d.dual > TELLING_STEP and point.dual_residual > dual_due:
            self.proximal.yield_rho()
        cdef bint is_held_up = d.primal > TELLING_STEP and point.primal_residual > primal_due
        if is_held_up and self.delta * abs(d.dy).max() > point.primal_residual / 4:
            self.proximal.yield_delta()
        return 0

    cdef tuple refine(self, Direction d, double slack):
        """Returns the excess before and after."""
        return self.system.refine(
            d.f, d.r, d.dx, d.dy, slack * self.dual_goal, slack * self.primal_goal, self.enough
        )
