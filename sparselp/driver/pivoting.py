"""When the crossover or a re-solve from a basis runs, how much work it may do, and what a failure leaves."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from sparselp.driver.best import Candidate
from sparselp.driver.checkpoints import Checkpoints
from sparselp.driver.clock import Stop
from sparselp.driver.monitor import Monitor
from sparselp.driver.reuse import Family
from sparselp.linalg.cost import EXPECTED_PATH_ITERATIONS, iteration_overhead, least_crossover_time
from sparselp.model.lp import LP, Point
from sparselp.options import Options
from sparselp.repair.candidates import try_optimum
from sparselp.repair.points import complete
from sparselp.result import Basis, Cause, Status
from sparselp.support.arrays import Floats
from sparselp.support.heap import return_free_memory
from sparselp.verify.claims import Claim
from sparselp.verify.marginal import HARMLESS_EFFECT, has_large_residuals, is_magnified
from sparselp.verify.optimality import Residuals
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.crossover import Crossover, Halfway, estimate_superbasics
from sparselp.vertex.resumption import Resumption
from sparselp.vertex.tableau import SingularBasis

# All work in this file is predicted time, in the rough nanoseconds of `linalg/cost.py`.

# With vertex="auto", the crossover may do this many times the work of the path before it gives up.
CROSSOVER_WORK_RATIO = 4
# The crossover may always do this much work, a tenth of a second, which anyone would wait for a vertex.
LEAST_CROSSOVER_WORK = 1e8
# The limit is this many times higher if the interior answer's residuals are magnified, since giving up would
# then leave no answer at all.
DOUBTFUL_WORK_RATIO = 10
# With vertex=False, a marginal answer with no sign of magnification gets this fraction of the path's work
# for more iterations, and as much again for a check against a vertex. It always gets the second amount.
CHECK_WORK_RATIO, LEAST_CHECK_WORK = 0.05, 3e8
# However much presolve removes, a cold solve costs about the vector operations of this many iterations.
FIXED_COST_ITERATIONS = 4
# Pivots from an earlier basis may do this fraction of the path's predicted work. The prediction is for one
# core, so the fraction is about the path's true time on two.
RESOLVE_WORK_RATIO = 0.55
# The presolved LP gets a crossover of its own first if it has under this fraction of the original's entries,
# and if the original has more superbasic variables than this number plus this many for each row.
PRESOLVED_CROSSOVER_FRACTION = 0.6
MANY_SUPERBASICS, MANY_SUPERBASICS_PER_ROW = 500, 0.05
# The log gets a line of progress after each such amount of work, about two seconds.
WORK_BETWEEN_LOG_LINES = 2e9

# A message gives one of these reasons why an optimum is no vertex.
NO_VERTEX_REASONS = {
    Cause.FAILED_VERIFICATION: "the vertex could not be verified",
    Cause.NO_PROGRESS: "the pivots made no progress",
    Cause.BREAKDOWN: "no basis could be factorized",
    Cause.WORK_LIMIT: "finding one would take much longer than the solve did; vertex=True insists",
    Cause.TIME_LIMIT: "the time limit came first",
    Cause.MEMORY: "there is not enough memory to find one",
}


def check_budget(path_work: float) -> float:
    return max(LEAST_CHECK_WORK, CHECK_WORK_RATIO * path_work)


class _WorkLimit(Exception):
    """The pivots have done all the work that they were allowed."""


class Pivoting:
    """Runs the crossover or the simplex method on `lp`. A family keeps the basis that they leave."""

    def __init__(
        self, lp: LP, options: Options, monitor: Monitor, family: Family | None, checkpoints: Checkpoints
    ) -> None:
        self._lp, self._options, self._monitor, self._family = lp, options, monitor, family
        self._clock, self._log, self._counts = monitor.clock, monitor.log, monitor.counts
        self._checkpoints = checkpoints
        self._presolved: Candidate | None = None
        self.marginal_infeasibility: Claim | None = None
        """A proof of infeasibility that stands only if no point within the tolerance is found."""
        self.last_x: Floats | None = None
        """Where the pivots from an earlier basis were when they gave up or were stopped."""

    def finish(self, interior: Claim, take_presolved: Callable[[], Candidate | None]) -> Claim:
        """Take a verified interior optimum to a vertex, or check it against one, as the options ask.

        `take_presolved` gives the same optimum before postsolve, and lets go of it.
        """
        lp, vertex = self._lp, self._options.vertex
        if interior.point is None:
            return interior
        is_final = vertex is False and not interior.is_marginal
        self._presolved = None if is_final else self._if_worth_crossing(interior.point, take_presolved())
        halfway = self._checkpoints.keep_optimum(interior.point, self._presolved)
        if is_final:
            return interior
        limit = self._work_limit()
        if vertex is False and not interior.is_magnified:
            limit = min(limit, check_budget(self._counts.path_work))
            if limit < least_crossover_time(lp.A):
                return self._unconfirmed(
                    interior._replace(no_basis_cause=Cause.NOT_REQUESTED), Cause.WORK_LIMIT
                )
        try:
            return_free_memory(lp.A.nnz + lp.A.m + lp.A.n)
            found = self._find_vertex(interior.point, limit, halfway)
        except Stop as stop:
            found = stop.cause
        except MemoryError:
            found, self._counts.memory_shortage = Cause.MEMORY, "the crossover does not fit"
        except KeyboardInterrupt:
            if not self._options.catch_interrupt:
                raise
            cause = Cause.INTERRUPTED
            message = (
                f"{self._clock.interrupts.describe()} while looking for a vertex. "
                "The answer is a verified optimum, but not a vertex."
            )
            return interior._replace(
                status=Status.INTERRUPTED, message=message, cause=cause, no_basis_cause=cause
            )
        if isinstance(found, Cause):
            why = Cause.NOT_REQUESTED if vertex is False else found
            return self._unconfirmed(interior._replace(no_basis_cause=why), found)
        if not self._agrees(interior.point, found):
            return found._replace(stage="crossover")
        return interior if vertex is False else found._replace(stage=interior.stage)

    def _find_vertex(self, interior: Point, limit: float, halfway: Halfway | None) -> Claim | Cause:
        """A checkpoint's state is only a hint, so a crossover that fails from there begins again."""
        lp, name = self._lp, "crossover" if self._options.vertex else "checking against a vertex"
        if halfway:
            found = self._cross_over(lp, interior, name, limit, interior, halfway)
            if isinstance(found, Claim) or found is Cause.WORK_LIMIT:
                return found
        point = self._presolved_vertex(interior, limit)
        return point if isinstance(point, Cause) else self._cross_over(lp, point, name, limit, interior)

    def _unconfirmed(self, interior: Claim, cause: Cause) -> Claim:
        """The answer when no vertex was found. It is no longer `optimal` if that is in real doubt."""
        assert interior.point is not None
        residuals, tol = Residuals(self._lp, interior.point), self._options.tol
        reason, magnified = NO_VERTEX_REASONS[cause], is_magnified(residuals, tol)
        if cause is Cause.WORK_LIMIT and self._options.vertex is False and not magnified:
            reason = "a check would add too much to the time of the solve"
        if not (magnified or has_large_residuals(residuals, tol)):
            return interior._replace(message=f"Optimal, but not a vertex: {reason}.")
        # Many ordinary answers are marginal without any sign of magnification. Denying them for the sake of a
        # work limit that the user never set would leave large models with no answer.
        if cause is not Cause.TIME_LIMIT and not magnified:
            return interior._replace(
                message=f"Optimal to the tolerance, but not confirmed by a vertex: {reason}."
            )
        message = (
            "The answer meets the tolerance, but its residuals could hide a different optimum, "
            f"and no vertex confirms it: {reason}."
        )
        status = Status.TIME_LIMIT if cause is Cause.TIME_LIMIT else Status.STALLED
        return interior._replace(status=status, cause=cause, message=message)

    def rescue(self, best: Point) -> Claim | Cause:
        if (found := self._cross_over(self._lp, best, "rescue", self._work_limit())) is Cause.WORK_LIMIT:
            self._log("The best iterate is too far from a vertex.")
        return found

    def from_optimum(self, point: Point, predict_path_work: Callable[[], float]) -> Claim | Cause:
        """Cross over from a start that is optimal, with the work limit that the path would have earned."""
        least = CROSSOVER_WORK_RATIO * EXPECTED_PATH_ITERATIONS * iteration_overhead(self._lp.A)
        path_work = cache(predict_path_work)

        def is_over_limit(work: float) -> bool:
            # Predicting the path's work takes a presolve and an analysis, which most crossovers can spare.
            return work > max(least, LEAST_CROSSOVER_WORK) and work > CROSSOVER_WORK_RATIO * path_work()

        if isinstance(found := self._crossed(self._lp, point, "crossover", is_over_limit), Cause):
            self._log("The start is too far from a vertex; turning to the path.")
        return found

    def resume(self, basis: Basis, y: Floats | None, predict_path_work: Callable[[], float]) -> Claim | Cause:
        """Run the simplex method from an earlier answer's basis.

        It gives up after about as much work as a cold interior-point solve would take.
        """
        lp, family = self._lp, self._family or Family(self._lp.A)
        if not family.wants_to_resume():
            return Cause.WORK_LIMIT
        fixed_cost, path_work = FIXED_COST_ITERATIONS * iteration_overhead(lp.A), cache(predict_path_work)

        def is_over_limit(work: float) -> bool:
            # Predicting the path's work takes a presolve and an analysis, which a few pivots should not wait
            # for.
            return work > fixed_cost and work > fixed_cost + RESOLVE_WORK_RATIO * path_work()

        with self._phase("from the basis"):
            family.basis = kept = family.basis or KeptBasis(lp, y)
            try:
                found = self._run(Resumption(lp, kept, basis, self._options.tol), is_over_limit)
            except BaseException:
                self.last_x = kept.x()
                raise
        if isinstance(found, Cause):
            self.last_x = kept.x()
            self._log("The basis is too far from an answer; turning to the path.")
        family.note_resumed(isinstance(found, Claim))
        return found

    def _agrees(self, interior: Point, vertex: Claim) -> bool:
        if vertex.point is None:
            return False
        objective = self._lp.objective(vertex.point.x) + vertex.objective_correction
        allowed = HARMLESS_EFFECT * self._options.tol * (1 + abs(objective))
        return abs(self._lp.objective(interior.x) - objective) <= allowed

    def _if_worth_crossing(self, interior: Point, presolved: Candidate | None) -> Candidate | None:
        """The presolved optimum, if its own crossover would save more than it costs.

        On a large optimal face, most pushes can be made on the smaller LP, and few are left for the user's.
        """
        lp = self._lp
        if not (presolved and 0 < presolved.reduction.lp.A.nnz < PRESOLVED_CROSSOVER_FRACTION * lp.A.nnz):
            return None
        has_many = estimate_superbasics(lp, interior) >= MANY_SUPERBASICS + MANY_SUPERBASICS_PER_ROW * lp.A.m
        return presolved if has_many else None

    def _presolved_vertex(self, interior: Point, limit: float) -> Point | Cause:
        """The crossover's start: a vertex of the presolved LP if there is that, and otherwise `interior`."""
        presolved, self._presolved = self._presolved, None
        if presolved is None:
            return interior
        (reduction, x, y), lp, tol = presolved, self._lp, self._options.tol
        found = self._cross_over(
            reduction.lp, complete(reduction.lp, x, y, tol), "crossover after presolve", limit
        )
        if found is Cause.WORK_LIMIT:
            return found
        if isinstance(found, Cause) or found.point is None:
            return interior
        restored = try_optimum(lp, *reduction.restore(found.point.x, found.point.y, tol), tol)
        return (restored and restored.point) or interior

    def _work_limit(self) -> float:
        if self._options.vertex is True:
            return math.inf
        # The limit is based on what the path would have cost without folding by symmetry. Otherwise a model
        # whose path is nearly free would never get its vertex.
        counts = self._counts
        work = counts.path_work * counts.folding**2 + FIXED_COST_ITERATIONS * iteration_overhead(self._lp.A)
        return max(LEAST_CROSSOVER_WORK, CROSSOVER_WORK_RATIO * work)

    def _cross_over(
        self,
        lp: LP,
        point: Point,
        name: str,
        limit: float,
        interior: Point | None = None,
        halfway: Halfway | None = None,
    ) -> Claim | Cause:
        """`interior` is the verified optimum that the vertex is to confirm, if there is one."""
        tol = self._options.tol
        is_doubtful = cache(lambda: interior is not None and is_magnified(Residuals(lp, interior), tol))

        def is_over_limit(work: float) -> bool:
            return work > limit and (work > DOUBTFUL_WORK_RATIO * limit or not is_doubtful())

        return self._crossed(lp, point, name, is_over_limit, halfway)

    def _crossed(
        self,
        lp: LP,
        point: Point,
        name: str,
        is_over_limit: Callable[[float], bool],
        halfway: Halfway | None = None,
    ) -> Claim | Cause:
        family = self._family if lp is self._lp else None
        if family:
            family.basis = None  # The new basis takes its place, and memory should not hold both.
        with self._phase(name):
            crossover = Crossover(lp, point, self._options.tol, halfway)
            found = self._run(crossover, is_over_limit)
        # Units that were stretched along one LP's ray would not suit the next LP.
        if family and not crossover.kept.tableau.is_graded:
            family.basis = crossover.kept
        return found

    @contextmanager
    def _phase(self, name: str) -> Iterator[None]:
        self._clock.check()
        self._log(f"Stage: {name}")
        with self._clock.phase("vertex"):
            yield

    def _save_halfway(self, method: Crossover | Resumption, may_lag: bool = False) -> None:
        if isinstance(method, Crossover) and method.lp is self._lp:
            self._checkpoints.save_halfway(method.halfway, may_lag)

    def _run(self, method: Crossover | Resumption, is_over_limit: Callable[[float], bool]) -> Claim | Cause:
        meter, clock, log, next_line = (
            method.kept.tableau.meter,
            self._clock,
            self._log,
            WORK_BETWEEN_LOG_LINES,
        )

        def poll(work: float) -> None:
            nonlocal next_line
            if is_over_limit(work):
                raise _WorkLimit
            if self._checkpoints.is_due():
                self._save_halfway(method, may_lag=True)
            if meter.work > next_line and log.is_on:
                next_line += WORK_BETWEEN_LOG_LINES
                log(f"  {method.progress()}, {clock.seconds:.2f} s")

        cause = Cause.FAILED_VERIFICATION
        meter.restart(poll)
        try:
            method.run()
            if method.cleanup.has_stalled:
                cause = Cause.NO_PROGRESS
        except SingularBasis as error:
            cause = Cause.BREAKDOWN
            log(f"Numerical breakdown: {error}.")
        except KeyboardInterrupt:
            self._save_halfway(method)
            raise
        except (_WorkLimit, Stop) as limit:
            # A vertex that has not met the tightest tolerances yet stands only if nothing magnifies its
            # errors.
            claim, tol = method.cleanup.claim, self._options.tol
            if claim is None or (claim.point and is_magnified(Residuals(method.lp, claim.point), tol)):
                if isinstance(limit, Stop):
                    self._save_halfway(method)
                    raise
                return Cause.WORK_LIMIT
        finally:
            meter.restart(None)  # A family keeps the meter, and `poll` would keep this solve's data alive.
            tableau = method.kept.tableau
            self._counts.pushes += tableau.pushes
            self._counts.pivots += tableau.pivots
            log(f"  {tableau.pushes} pushes and {tableau.pivots} pivots, {clock.seconds:.2f} s")
        if (
            method.lp is self._lp
            and not self.marginal_infeasibility
            and (proof := method.cleanup.marginal_infeasibility)
        ):
            self.marginal_infeasibility = proof._replace(stage=self._monitor.stage)
        return method.cleanup.claim or cause
