"""Run a method, and carry its candidates back to the user's LP to be verified."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sparselp.driver.best import BestIterate, Candidate
from sparselp.driver.clock import Stop
from sparselp.driver.monitor import Monitor
from sparselp.driver.pivoting import check_budget
from sparselp.driver.runs import Run, running
from sparselp.logexp.method import Method, Ray
from sparselp.logexp.step_rule import CROSSOVER_ERROR
from sparselp.model.lp import LP
from sparselp.presolve.reduction import Reduction
from sparselp.repair.candidates import try_direction, try_farkas, try_optimum
from sparselp.result import Cause
from sparselp.support.rounding import DATA_ROUNDING
from sparselp.verify.claims import Claim

# A marginal optimum gets this many more iterations once it suits the crossover. A third rarely helps where
# two have not.
EXTRA_ITERATIONS_IF_MARGINAL = 2


class Search:
    """Turns iterates into claims about `lp`, even when they belong to a presolved or an auxiliary LP.

    It also keeps what the stages have learnt, for the later ones. With `flags_marginal`, an optimum that
    may be far from the true one is marked for a check against a vertex; see `verify/marginal.py`.
    """

    def __init__(self, lp: LP, monitor: Monitor, flags_marginal: bool) -> None:
        self._lp, self._monitor, self._tol = lp, monitor, monitor.options.tol
        self._flags_marginal = flags_marginal
        self.best = BestIterate(lp, self._tol)
        self.last_candidate: Candidate | None = None
        self.marginal_infeasibility: Claim | None = None
        """A proof of infeasibility that stands only if no point within the tolerance is found."""
        self.was_feasible = False
        self._rejections = 0

    def optimize(self, run: Run, reduction: Reduction) -> Claim | Cause:
        rejections = self._rejections
        with running(run, self._monitor) as states:
            for method in states:
                self.was_feasible |= method.errors.primal <= self._tol
                self.best.offer(method, reduction, self._monitor.stage)
                if claim := self._optimal_if_converged(method, reduction):
                    if self._flags_marginal:
                        return self._cleared(claim, run, method, states, reduction)
                    return self._sharpened(claim, method, states, reduction)
                for ray in method.candidate_rays():
                    if claim := self.try_ray(reduction, ray):
                        return claim
        return Cause.FAILED_VERIFICATION if self._rejections > rejections else run.cause

    def take_last_candidate(self) -> Candidate | None:
        """The last x and y that were tried as an optimum, before postsolve. They are then forgotten."""
        candidate, self.last_candidate = self.last_candidate, None
        return candidate

    def _sharpened(
        self, claim: Claim, method: Method, states: Iterator[Method], reduction: Reduction
    ) -> Claim:
        """Go on along the path while that costs less than the pivots that it saves the crossover."""
        self.best.is_new = False
        with suppress(Stop):
            while not method.suits_crossover() and next(states, None):
                if method.is_converged(CROSSOVER_ERROR):
                    method.refine_less()
                self.best.offer(method, reduction, self._monitor.stage)
            if self.best.is_new and self.best.candidate:
                method.release()
                return self._optimal(self.best.candidate) or claim
        return claim

    def _cleared(
        self, claim: Claim, run: Run, method: Method, states: Iterator[Method], reduction: Reduction
    ) -> Claim:
        """Go on along the path while the optimum is marginal, since that may spare it a check by a vertex."""
        spare, step_work = EXTRA_ITERATIONS_IF_MARGINAL, run.system.iteration_time()
        budget = check_budget(run.work())
        with suppress(Stop):
            while claim.is_marginal:
                spare -= method.suits_crossover()
                budget -= 2 * step_work  # The step comes with a projection.
                if spare < 0 or (budget < 0 and not claim.is_magnified) or not next(states, None):
                    break
                claim = self._optimal_if_converged(method, reduction) or claim
        return claim

    def _optimal_if_converged(self, method: Method, reduction: Reduction) -> Claim | None:
        if not method.is_converged(self._tol):
            return None
        method.release()
        claim = self._optimal(Candidate(reduction, *method.solution()))
        if claim and claim.is_marginal:
            with suppress(Stop):
                projected = method.projected_solution()
                method.release()
                if projected and (other := self._optimal(Candidate(reduction, *projected))):
                    claim = min(other, claim, key=lambda one: (one.is_magnified, one.is_marginal))
        return claim

    def find_farkas(self, elastic: Run, reduction: Reduction) -> Claim | Cause:
        with running(elastic, self._monitor) as states:
            for method in states:
                if claim := self.try_ray(reduction, Ray(None, method.solution()[1])):
                    return claim
                if max(*method.errors, abs(method.objective)) < DATA_ROUNDING:  # The LP is feasible.
                    return Cause.FAILED_VERIFICATION
        return elastic.cause

    def try_ray(self, reduction: Reduction, ray: Ray) -> Claim | None:
        """The Farkas vector is tried first, because an LP that has both kinds of ray is infeasible."""
        lp, claim = self._lp, None
        if ray.farkas is not None:
            claim = try_farkas(lp, reduction.restore_farkas(ray.farkas), self._tol, ray.is_projected)
            if claim and claim.is_marginal:
                self.marginal_infeasibility, claim = claim._replace(stage=self._monitor.stage), None
        if ray.direction is not None and not claim:
            claim = try_direction(lp, reduction.restore_direction(ray.direction), ray.is_projected)
        return claim

    def try_bounds(self, reduction: Reduction) -> Claim | None:
        """Solve an LP whose matrix has no entries: each column goes to the bound that its cost favours."""
        lp = reduction.lp
        x = np.where(lp.c > 0, lp.col_lower, np.where(lp.c < 0, lp.col_upper, 0.0))
        is_unbounded = np.isinf(x)
        violated = 1.0 * (lp.row_lower > self._tol) - 1.0 * (lp.row_upper < -self._tol)
        if violated.any() or is_unbounded.any():
            return self.try_ray(reduction, Ray(np.sign(x) * is_unbounded, violated))
        return self._optimal(Candidate(reduction, x, np.zeros(lp.A.m)))

    def _optimal(self, candidate: Candidate) -> Claim | None:
        self.last_candidate, tol = candidate, self._tol
        with self._monitor.clock.phase("verify"):
            # One more iteration usually mends a first failure, so only later ones pay for polishing.
            claim = try_optimum(
                self._lp, *candidate.restored(tol), tol, self._flags_marginal, self._rejections > 0
            )
        self._rejections += claim is None
        return claim
