"""How accurately the path method solves its Newton equations, and what it does when it cannot.

A residual left in those equations becomes a residual of the next iterate. So the goal of iterative
refinement, the largest residual that it may leave, falls with the iterate's own residuals and duality gap.

The "excess" of a solve is its residual divided by that goal, so an excess of at most 1 meets the goal. The
"secant direction" is an iteration's first direction, before any corrector. Its excess decides whether the
correctors are refined, and whether the regularization (`proximal.pyx`) changes.
"""

from sparselp.support import rounding

from libc.math cimport INFINITY

# The goal of refinement is this fraction of the iterate's own residual, or of its mean product g·s if that is
# larger. Tighter goals cost solves, and looser ones cost iterations.
cdef double GOAL_PER_RESIDUAL = 1e-2
# The goal of refinement is at least this fraction of the relative duality gap.
cdef double GOAL_PER_GAP = 1e-3
# In setting the goal, the relative duality gap is capped at this value, so that the large gaps of early
# iterations do not loosen it.
cdef double GOAL_GAP_CAP = 1e-5
# The goal normally stops falling here, which is accurate enough for the default tolerance.
cdef double USUAL_LEAST_GOAL = 1e-12
# The goal is divided by this factor whenever the residuals left by refinement keep the duality gap open. A
# smaller factor would take several iterations to have the same effect.
cdef double GOAL_TIGHTENING = 100
# The goal never falls below this, however often it is tightened. Smaller residuals are rounding error.
cdef double TIGHTEST_GOAL = rounding.SOLVE_ROUNDING
# If a few steps of refinement miss the goal, a larger residual is accepted, since the last digits cost the
# most. It must be below this fraction of the relative duality gap, and of any residual that keeps that
# gap open, and below this absolute limit.
cdef double ACCEPTABLE_FRACTION = 0.1, LARGEST_ACCEPTABLE = 1e-9

# If refinement leaves more than this excess, the next iteration gets more regularization. A lower value makes
# the solves easier, and the steps less exact.
cdef double REGULARIZE_EXCESS = 3
# If refinement leaves this excess, the regularization is raised at once, at the price of a new factorization.
cdef double REFACTORIZE_EXCESS = 1e2
# Above this excess before refinement, the factor is too inaccurate to judge a corrector by a plain solve, so
# each corrector is refined.
cdef double INACCURATE_EXCESS = 1e3

# Regularization is blamed for a residual that fails to fall only after a step longer than this. A shorter
# step leaves most of the residual anyway.
cdef double LEAST_REVIEWED_STEP = 0.3
# A residual below this is rounding error, so regularization is not blamed for it.
cdef double ROUNDING_RESIDUAL = rounding.SHORT_SUM_ROUNDING


cdef class Accuracy:
    """Sets the goals of iterative refinement and the regularization, from how the solves have gone."""

    def __init__(self, system):
        self.system, self.proximal, self.goal_factor = system, Proximal(system.dual), 1
        self.dual_goal = self.primal_goal = self.rejected_excess = INFINITY

    cdef dict numbers(self):
        """What lasts from one iteration to the next, for a snapshot."""
        return {
            "is_lenient": self.is_lenient,
            "acceptable": self.acceptable,
            "goal_factor": self.goal_factor,
            "dual_goal": self.dual_goal,
            "primal_goal": self.primal_goal,
            "rho_fraction": self.proximal.rho_fraction,
            "delta_fraction": self.proximal.delta_fraction,
            "term_floor": self.proximal.term_floor,
        }

    cdef restore(self, numbers):
        self.is_lenient, self.acceptable = numbers["is_lenient"] > 0, numbers["acceptable"]
        self.goal_factor = numbers["goal_factor"]
        self.dual_goal, self.primal_goal = numbers["dual_goal"], numbers["primal_goal"]
        self.proximal.rho_fraction = numbers["rho_fraction"]
        self.proximal.delta_fraction = numbers["delta_fraction"]
        self.proximal.term_floor = numbers["term_floor"]

    cdef void set_goals(self, Iterate point, double mean_product, double gap) noexcept:
        """Set the goals of refinement for the step from `point`, whose relative duality gap is `gap`."""
        cdef double floor = max(
            USUAL_LEAST_GOAL, GOAL_PER_RESIDUAL * mean_product, GOAL_PER_GAP * min(gap, GOAL_GAP_CAP)
        )
        cdef double residual = max(point.primal_residual, point.dual_residual)
        cdef bint holds_gap_open = point.residual_effect > 0.1 * point.complementarity
        if holds_gap_open and residual < 10 * floor * self.goal_factor:
            # The residual is about as small as the goal asks, so only a tighter goal can close the gap.
            self.goal_factor /= GOAL_TIGHTENING
        self.acceptable = min(LARGEST_ACCEPTABLE, ACCEPTABLE_FRACTION * gap)
        if holds_gap_open:
            self.acceptable = min(self.acceptable, ACCEPTABLE_FRACTION * residual)
        if self.is_lenient:
            self.acceptable = LARGEST_ACCEPTABLE
        floor = max(floor * self.goal_factor, TIGHTEST_GOAL)
        self.dual_goal = max(floor, GOAL_PER_RESIDUAL * point.dual_residual)
        self.primal_goal = max(floor, GOAL_PER_RESIDUAL * point.primal_residual)

    cdef Terms proximal_terms(self, double t, bint has_factor) noexcept:
        cdef Terms terms = self.proximal.terms(t, has_factor and self.proximal.dual_form)
        self.delta = terms.delta
        return terms

    cdef int refine_secant(self, Direction d) except -1:
        self.unrefined_excess, self.refined_excess = self.refine(d, 1)
        return 0

    cdef int refine_trial(self, Direction d) except -1:
        """Refine a corrector, only as far as is needed to judge its step lengths."""
        if self.unrefined_excess > INACCURATE_EXCESS:
            self.refine(d, INACCURATE_EXCESS * max(1.0, self.refined_excess))
        return 0

    cdef bint refine_corrected(self, Direction d) except -1:
        """Refine the direction that the correctors ended with. Returns whether it changed."""
        return self.unrefined_excess > 1 and self.refine(d, max(1.0, 2 * self.refined_excess))[0] > 1

    cdef bint accepts_factor(self, Iterate point) except -1:
        """Adjust the regularization after the secant solve, and return whether the factor can be kept.

        False means that refinement failed, and that the caller must factorize again with the larger term.
        That repeats for as long as each attempt cuts the excess to a third.
        """
        if self.refined_excess > REGULARIZE_EXCESS:
            smallest = point.delta.min(initial=1.0) if self.system.dual else 1 / point.theta.max(initial=1.0)
            self.proximal.start_from(smallest)
        if (
            REFACTORIZE_EXCESS <= self.refined_excess <= self.rejected_excess / 3
            and self.proximal.raise_floor(100)
        ):
            self.rejected_excess = self.refined_excess
            return False
        self.rejected_excess = INFINITY
        if self.refined_excess > REGULARIZE_EXCESS:
            self.proximal.raise_floor(10)
        elif self.unrefined_excess < INACCURATE_EXCESS:
            self.proximal.lower_floor()
        return True

    cdef int review_step(self, Direction d, double old_primal, double old_dual, Iterate point) except -1:
        """Cut a regularization term if it kept a residual from falling in the step d, which led to `point`.

        A step of length α should remove about the fraction α of a residual. If an accurate solve removed less
        than half of that, the regularization is the likely cause.
        """
        if self.refined_excess > 1:
            return 0
        cdef double primal_limit = max(ROUNDING_RESIDUAL, (1 - d.primal / 2) * old_primal)
        cdef double dual_limit = max(ROUNDING_RESIDUAL, (1 - d.dual / 2) * old_dual)
        if d.dual > LEAST_REVIEWED_STEP and point.dual_residual > dual_limit:
            self.proximal.cut_rho()
        cdef bint primal_lags = d.primal > LEAST_REVIEWED_STEP and point.primal_residual > primal_limit
        if primal_lags and self.delta * abs(d.dy).max() > point.primal_residual / 4:
            self.proximal.cut_delta()
        return 0

    cdef tuple refine(self, Direction d, double goal_multiple):
        """Refine d until it meets `goal_multiple` times the goals. Returns the excess before and after."""
        return self.system.refine(
            d.f, d.r, d.dx, d.dy,
            goal_multiple * self.dual_goal, goal_multiple * self.primal_goal, self.acceptable
        )
