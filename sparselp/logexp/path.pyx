"""The default method: secant-Newton steps along the trajectory s = t log(w / g).

This is a primal-dual interior-point method in which that curve replaces the usual g·s = t. The trajectory is
Sun and Zhang's, from "On the Log-exponential Trajectory of Linear Programming". docs/method.md derives the
steps, and `reference.py` has them in one page: read that first. This module adds general bounds, a budget of
correctors that suits the factor's cost, and the safeguards. The symbols are:

    g        the gaps: the distances from the variables to their finite bounds
    s        the multipliers of those bounds; g's is the complementarity
    t        the parameter of the trajectory, which falls to zero
    w, L     w = 1 + sum(g), and L = log(w / g)
    D        the slope -dg/ds of the secant that stands in for the curve during one step
    sigma    the fraction of the complementarity that a step aims to leave

A corrector solves the Newton equations again, with the same factor and another right-hand side, to lengthen
the step. The idea is that of Gondzio's multiple centrality corrections (Computational Optimization and
Applications 6, 1996).
"""

from sparselp.linalg.cost import pivot_time
from sparselp.linalg.norms import root_mean_square
from sparselp.linalg.system import FactorizationError
from sparselp.logexp.method import Snapshot
from sparselp.logexp.projection import projected
from sparselp.logexp.rays import RayFinder
from sparselp.logexp.start import cold_start, resumed_point, warm_start
from sparselp.logexp.step_rule import (
    AGGRESSIVE,
    CORRECTOR_REACH,
    CORRECTOR_WEIGHT,
    CROSSOVER_ERROR,
    EXPONENT_CAP,
    KEEP,
    LEAST_CORRECTOR_GAIN,
    LEAST_CORRECTORS,
    LONG_STEP,
)
from sparselp.result import Errors
from sparselp.support import rounding

cimport cython
from libc.math cimport fabs

from sparselp.logexp.accuracy cimport Accuracy
from sparselp.logexp.iterate cimport Direction, Iterate
from sparselp.logexp.proximal cimport Terms

# A warm start may take this many steps in a row without progress. A higher limit would save a few warm
# starts, but cost more than starting cold.
WARM_STALL_LIMIT = 8

# An LP with no finite bounds has no curve to follow. It uses this t, which only sizes the regularization.
T_WITHOUT_GAPS = 1e-12

# A corrector also aims to keep each product g·s above this fraction of the mean product, times (1 - α)²
# for a step length α. A gap that nears zero too early would block all later steps.
KEEP_PRODUCT = 0.12
# An iteration has at most this many correctors, however expensive its factorization is.
MOST_CORRECTORS = 12
# The limit on correctors rises by one for every this many solves that a factorization costs.
SOLVES_PER_CORRECTOR = 3

# A step is shortened until the g or s that blocks it keeps a product g·s of this fraction of the mean. With a
# smaller product, the same bound would block the next step too.
BLOCKING_PRODUCT_FRACTION = 0.02
# However small the blocking product is, a step goes at least this fraction of the way to the boundary.
LEAST_STEP_FRACTION = 0.9

# A step is tiny if its primal and dual lengths are both below TINY_STEP. After TINY_STEPS_TO_WIDEN of them in
# a row, the iterate is widened: g and s are raised, to move it away from the boundary.
TINY_STEPS_TO_WIDEN, TINY_STEP = 2, 0.05

# An iterate is at its accuracy floor if its primal and dual errors are below FLOOR_FEASIBILITY, and its
# relative complementarity is below FLOOR_COMPLEMENTARITY times its largest error. A smaller t can no longer
# help, so only FLOOR_STALL_LIMIT steps in a row may then pass without progress.
FLOOR_FEASIBILITY, FLOOR_COMPLEMENTARITY, FLOOR_STALL_LIMIT = 1e-5, 1e-2, 2

# A duality gap below this fraction of 1 + |objective| is rounding error, and cannot be closed further.
PATH_GAP_ROUNDING = rounding.SOLVE_ROUNDING

# A bound is settled once its g or its s is below this fraction of the typical size, which is the clean-up's
# first tolerance.
SETTLED = 1e-9
# A bound that is not settled is expected to cost the crossover this many pivots.
PIVOTS_PER_UNSETTLED_BOUND = 0.01


cdef class PathMethod:
    """The path-following iteration on one `Form`. It implements the protocol `Method`.

    A subclass may override `find_direction` and `solve`, to solve the Newton equations in another way.
    """

    cdef readonly object form, system, step_rule, errors
    cdef readonly Iterate point
    cdef readonly Direction direction
    cdef readonly double t, sigma, to_boundary, objective, merit, mean_product
    cdef readonly tuple steps
    cdef readonly int stall_limit, correctors
    cdef Direction spare  # A corrector is computed here, and swapped with `direction` if it succeeds.
    cdef Accuracy accuracy
    cdef object ray_finder
    cdef double duality_gap, relative_gap
    cdef int usual_stall_limit, first_stall_limit, tiny_steps

    def __init__(self, form, system, step_rule=AGGRESSIVE, start=None, snapshot=None):
        self.form, self.system, self.step_rule, self.accuracy = form, system, step_rule, Accuracy(system)
        self.usual_stall_limit = self.first_stall_limit = WARM_STALL_LIMIT if start else step_rule.stall_limit
        if snapshot:
            self.point = resumed_point(form, snapshot)
        else:
            self.point = Iterate(form, *(warm_start(form, *start) if start else cold_start(form, system)))
        self.new_directions()
        self.merit = 1
        ratio = system.factorization_over_solve()
        self.correctors = min(MOST_CORRECTORS, LEAST_CORRECTORS + int(ratio / SOLVES_PER_CORRECTOR))
        if snapshot:
            self.restore(snapshot.numbers)
        else:
            self.measure()

    def snapshot(self):
        cdef Iterate point = self.point
        numbers = self.accuracy.numbers() | {
            "primal_objective": point.primal_objective,
            "dual_objective": point.dual_objective,
            "primal_step": self.steps[0],
            "dual_step": self.steps[1],
            "merit": self.merit,
            "tiny_steps": self.tiny_steps,
            "has_widened": self.usual_stall_limit > self.first_stall_limit,
            "shift": self.system.shift,
        }
        return Snapshot((point.v, point.y, point.g, point.s), numbers)

    cdef restore(self, numbers):
        self.direction.primal, self.direction.dual = numbers["primal_step"], numbers["dual_step"]
        self.merit, self.tiny_steps = numbers["merit"], numbers["tiny_steps"] > 0
        self.usual_stall_limit *= 2 if numbers["has_widened"] else 1
        self.system.shift = max(self.system.shift, numbers["shift"])
        self.measure()
        self.accuracy.restore(numbers)

    cdef new_directions(self):
        self.direction = self.point.new_direction()
        self.spare = self.point.new_direction(self.direction)

    def step(self, t=None):
        """Do one iteration, as listed in docs/method.md.

        If `t` is given, it is used as it is, so repeated steps converge to the trajectory's point for that t.
        """
        self.choose_t(t)
        self.find_direction()
        if self.needs_widening():
            self.point.widen(self.direction)
        else:
            self.advance()
        self.measure()

    cpdef find_direction(self):
        """Factorize, solve and correct. If the solve is too inaccurate, regularize more and start again."""
        while True:
            self.set_weights(True)
            self.system.update(self.point.theta, self.point.delta)
            self.solve_secant()
            if self.accuracy.accepts_factor(self.point):
                break
        self.correct(self.correctors)

    cdef choose_t(self, given):
        """Set t so that the step aims at sigma times the present complementarity.

        On the curve g's = t g'L, so t = sigma g's / g'L.
        """
        cdef double entropy = self.point.entropy()
        self.sigma, self.to_boundary = self.step_rule.after(min(self.steps))
        self.t = given or (self.sigma * self.point.complementarity / entropy if entropy else T_WITHOUT_GAPS)

    cpdef set_weights(self, bint has_factor):
        """Set the diagonals of the Newton equations, with their regularization, for the present t."""
        cdef Terms terms = self.accuracy.proximal_terms(self.t, has_factor)
        self.point.secant(self.t, EXPONENT_CAP, terms.rho, terms.delta, terms.free_rho)

    cpdef solve_secant(self):
        """Find the first direction: solve dg + D ds = D (t L - s) with the primal and dual equations."""
        self.point.aim(self.direction, self.t)
        self.solve(self.direction, False)

    cpdef correct(self, int most):
        """Try up to `most` correctors, until the step is long enough or they stop helping."""
        cdef bint is_corrected = False
        for _ in range(most):
            if min(self.direction.primal, self.direction.dual) > LONG_STEP or not self.try_corrector():
                break
            is_corrected = True
        if is_corrected and self.accuracy.refine_corrected(self.direction):
            self.point.recover(self.direction, self.to_boundary)

    cdef bint try_corrector(self) except -1:
        """Compute one corrector, and adopt it if it lengthens the step. Returns whether it did.

        The corrector aims past the projection onto the curve of a trial point beyond the step.
        """
        cdef Direction old = self.direction, trial = self.spare
        cdef double shortness = 1 - min(old.primal, old.dual)
        least_product = KEEP_PRODUCT * self.mean_product * (shortness * shortness)
        self.point.aim_corrected(trial, old, self.t, CORRECTOR_REACH, KEEP, CORRECTOR_WEIGHT, least_product)
        cdef bint is_better = False
        try:
            self.solve(trial, True)
            is_better = trial.primal + trial.dual >= old.primal + old.dual + LEAST_CORRECTOR_GAIN
        finally:
            if is_better:
                self.direction, self.spare = trial, old
            else:  # The trial has overwritten the arrays that the two directions share.
                self.point.eliminate(old, 1 - self.sigma)
                self.point.recover(old, self.to_boundary)
        return is_better

    cpdef solve(self, Direction d, bint is_trial):
        """Solve the Newton equations for the target in d, and fill in its step and step lengths."""
        # The step removes only 1 - sigma of the dual residual. Removing all of it would let x drift along
        # rays of zero cost.
        self.point.eliminate(d, 1 - self.sigma)
        self.system.solve(d.f, d.r, d.dx, d.dy)
        if is_trial:
            self.accuracy.refine_trial(d)
        else:
            self.accuracy.refine_secant(d)
        self.point.recover(d, self.to_boundary)

    cdef bint needs_widening(self) except -1:
        """Count the tiny steps, and return whether there have been enough in a row to widen the iterate.

        Steps stay tiny when the solution is far larger than the starting point.
        """
        is_tiny = max(self.direction.primal, self.direction.dual) < TINY_STEP
        self.tiny_steps = self.tiny_steps + 1 if is_tiny else 0
        if self.tiny_steps < TINY_STEPS_TO_WIDEN:
            return False
        self.tiny_steps = 0
        # Widening raises the residuals, so the method needs longer to beat its best errors.
        self.usual_stall_limit = 2 * self.first_stall_limit
        return True

    cpdef advance(self):
        """Take the step, and let the regularization respond to how far the residuals fell."""
        cdef double old_primal = self.point.primal_residual, old_dual = self.point.dual_residual
        self.point.hold_back(self.direction, BLOCKING_PRODUCT_FRACTION, LEAST_STEP_FRACTION)
        self.point.advance(self.direction)
        self.accuracy.review_step(self.direction, old_primal, old_dual, self.point)

    @cython.cdivision(False)
    cdef measure(self):
        """Update the errors, the merit, the stall limit and the goals of refinement for a new iterate."""
        cdef Iterate point = self.point
        cdef double primal = point.primal_objective
        cdef double unit = self.form.objective_unit, offset = self.form.offset
        self.mean_product = point.complementarity / max(point.gaps, 1)
        self.duality_gap = fabs(primal - point.dual_objective)
        # The duality gap must be small both in the scaled problem's units and in the user's.
        cdef double size = min(1 + fabs(primal), 1 / unit + fabs(primal + offset))
        self.objective, self.relative_gap = (primal + offset) * unit, self.duality_gap / size
        self.errors = Errors(point.primal_error, point.dual_error, self.relative_gap)
        cdef double infeasibility = max(point.primal_error, point.dual_error)
        is_complementary = point.gaps and (
            point.complementarity / size < FLOOR_COMPLEMENTARITY * max(infeasibility, self.relative_gap)
        )
        is_at_floor = is_complementary and infeasibility < FLOOR_FEASIBILITY
        self.stall_limit = FLOOR_STALL_LIMIT if is_at_floor else self.usual_stall_limit
        # At the accuracy floor the mean product goes on falling, which must not count as progress.
        if not is_at_floor:
            self.merit = max(point.primal_residual, point.dual_residual, self.mean_product)
        self.steps = self.direction.primal, self.direction.dual
        self.accuracy.set_goals(point, self.mean_product, self.relative_gap)

    def is_converged(self, double tol):
        is_feasible = max(self.point.primal_error, self.point.dual_error) <= tol
        return is_feasible and (
            self.relative_gap <= tol
            or self.duality_gap <= PATH_GAP_ROUNDING * (1 + fabs(self.point.primal_objective))
        )

    def suits_crossover(self):
        """Whether another iteration would cost more than the pivots that it could save the crossover.

        The crossover begins by setting g or s to zero for each bound. Where neither is tiny, the choice may
        be wrong, and an ill-conditioned basis magnifies that into violations all over the LP.
        """
        if not self.is_converged(CROSSOVER_ERROR):
            return False
        if not len(self.system.inverse.dense):  # Without dense lines, most pivots are hypersparse and cheap.
            return True
        point = self.point
        is_unsettled = (point.s > SETTLED) & (point.g > SETTLED * (root_mean_square(point.v) or 1.0))
        pivots = PIVOTS_PER_UNSETTLED_BOUND * is_unsettled.sum()
        return pivots * pivot_time(self.form.A) <= self.system.iteration_time()

    def refine_less(self):
        self.accuracy.is_lenient = True

    def solution(self):
        return self.form.unscale(self.point.v, self.point.y)

    def projected_solution(self):
        """The solution without its residuals, at the price of a factorization; see `projection.py`."""
        self.choose_t(None)
        self.set_weights(True)
        try:
            self.system.update(self.point.theta, self.point.delta)
        except FactorizationError:
            return None
        return self.form.unscale(*projected(self.form, self.system, self.point))

    def release(self):
        # The next step overwrites both directions anyway, and new arrays of zeros take no physical memory
        # until they are written.
        self.new_directions()
        self.system.release()

    def candidate_rays(self):
        """The rays to try. There are none until the dual objective passes the primal, as in divergence."""
        if not self.point.dual_objective > self.point.primal_objective:
            return ()
        self.ray_finder = self.ray_finder or RayFinder(self.form, self.system)
        return self.ray_finder.candidate_rays(self.point, self.direction, any(self.steps))
