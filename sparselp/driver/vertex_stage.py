"""When the crossover or a re-solve from a basis runs, how much work it may do, and what a failure leaves."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial

from sparselp.driver.clock import Clock, Stop
from sparselp.driver.log import Log
from sparselp.driver.monitor import Counts
from sparselp.driver.reuse import Family
from sparselp.linalg.cost import iteration_overhead
from sparselp.linalg.meter import Meter
from sparselp.model.lp import LP, Point
from sparselp.options import Options
from sparselp.presolve.reduction import Reduction
from sparselp.result import Basis, Status
from sparselp.support.arrays import Floats
from sparselp.support.heap import return_free_memory
from sparselp.verify.claims import Claim, claim_optimal
from sparselp.verify.marginal import is_magnified, is_marginal
from sparselp.verify.optimality import Residuals, complete
from sparselp.vertex.crossover import Crossover, estimate_superbasics
from sparselp.vertex.resumption import Resumption
from sparselp.vertex.tableau import SingularBasis

# All work in this file is predicted time, in the rough nanoseconds of `linalg/cost.py`.

# With vertex="auto", the crossover may do this many times the work of the path before it gives up.
CROSSOVER_WORK_RATIO = 4
# The crossover may always do this much work, a tenth of a second, which anyone would wait for a vertex.
LEAST_CROSSOVER_WORK = 1e8
# However much presolve removes, a cold solve costs about the vector operations of this many iterations.
FIXED_COST_ITERATIONS = 4
# Pivots from an earlier basis may do this fraction of the path's predicted work. The prediction is for one
# core, so the fraction is about the path's true time on two.
RESOLVE_WORK_RATIO = 0.55
# The presolved LP gets a crossover of its own first if it has under this fraction of the original's entries,
# and if the original has more superbasic variables than this number plus this many for each row.
PRESOLVED_CROSSOVER_FRACTION = 0.6
MANY_SUPERBASICS, MANY_SUPERBASICS_PER_ROW = 500, 0.05
# An interior answer is confirmed if its objective is within this many times `tol` of a vertex's, relatively.
OBJECTIVE_AGREEMENT_RATIO = 10
# The log gets a line of progress after each such amount of work, about two seconds.
WORK_BETWEEN_LOG_LINES = 2e9

Candidate = tuple[Reduction, Floats, Floats]


class _WorkLimit(Exception):
    """The pivots have done all the work that they were allowed."""


class VertexStage:
    """Runs the crossover or the simplex method on `lp`, and adds their steps to `counts`."""

    def __init__(self, lp: LP, options: Options, clock: Clock, log: Log, counts: Counts) -> None:
        self._lp, self._options, self._clock, self._log, self._counts = lp, options, clock, log, counts
        self.marginal_infeasibility: Claim | None = None
        """A proof of infeasibility that stands only if no point within the tolerance is found."""
        self.rescue_hit_work_limit = False
        self.last_x: Floats | None = None
        """Where the pivots from an earlier basis were when they gave up or were stopped."""

    def finish(self, interior: Claim, presolved: Candidate | None) -> Claim:
        """Take a verified interior optimum to a vertex, or check it against one, as the options ask.

        `presolved` is the same optimum before postsolve.
        """
        lp, vertex = self._lp, self._options.vertex
        if interior.point is None or (vertex is False and not interior.is_marginal):
            return interior
        status = Status.STALLED
        try:
            return_free_memory(lp.A.nnz + lp.A.m + lp.A.n)
            point = self._presolved_vertex(interior.point, presolved) or interior.point
            claim = self._cross_over(lp, point, "crossover" if vertex else "checking against a vertex")
            reason = "the vertex could not be verified"
        except _WorkLimit:
            claim, reason = None, "finding one would take much longer than the solve did; vertex=True insists"
        except Stop as stop:
            claim, reason, status = None, "the time limit came first", stop.status
        except MemoryError:
            claim, reason = None, "there is not enough memory to find one"
            self._counts.memory_shortage = "the crossover does not fit"
        except KeyboardInterrupt:
            if not self._options.catch_interrupt:
                raise
            message = (
                "Interrupted while looking for a vertex. The answer is a verified optimum, but not a vertex."
            )
            return interior._replace(status=Status.INTERRUPTED, message=message)
        if claim is None:
            return self._unconfirmed(interior, reason, status)
        return interior if vertex is False and self._agrees(interior.point, claim) else claim

    def _unconfirmed(self, interior: Claim, reason: str, status: Status) -> Claim:
        """The answer when no vertex was found. It gets `status` if its optimality is in real doubt."""
        assert interior.point is not None
        residuals, tol = Residuals(self._lp, interior.point), self._options.tol
        if not is_marginal(residuals, tol):
            return interior._replace(message=f"Optimal, but not a vertex: {reason}.")
        # Many ordinary answers are marginal without any sign of magnification. Denying them for the sake of a
        # work limit that the user never set would leave large models with no answer.
        if status is Status.STALLED and not is_magnified(residuals, tol):
            return interior._replace(
                message=f"Optimal to the tolerance, but not confirmed by a vertex: {reason}."
            )
        message = (
            "The answer meets the tolerance, but its residuals could hide a different optimum, "
            f"and no vertex confirms it: {reason}."
        )
        return interior._replace(status=status, message=message)

    def rescue(self, best: Point) -> Claim | None:
        """Cross over from the best iterate of a path that has stalled."""
        try:
            return self._cross_over(self._lp, best, "rescue")
        except _WorkLimit:
            self.rescue_hit_work_limit = True
            self._log("The best iterate is too far from a vertex.")
            return None

    def resume(
        self, basis: Basis, y: Floats | None, family: Family | None, predict_path_work: Callable[[], float]
    ) -> Claim | None:
        """Run the simplex method from an earlier answer's basis.

        It gives up, and returns None, after about as much work as a cold interior-point solve would take.
        """
        if family and not family.wants_to_resume():
            return None
        fixed_cost, path_work = (
            FIXED_COST_ITERATIONS * iteration_overhead(self._lp.A),
            cache(predict_path_work),
        )

        def is_over_limit(work: float) -> bool:
            # Predicting the path's work takes a presolve and an analysis, which a few pivots should not wait
            # for.
            return work > fixed_cost and work > fixed_cost + RESOLVE_WORK_RATIO * path_work()

        claim = None
        with self._stage("from the basis"), suppress(_WorkLimit):
            resumption = (family and family.resumption) or Resumption(self._lp, y)
            if family:
                family.resumption = resumption
            run = partial(resumption.run, self._lp, basis, self._options.tol)
            try:
                claim = self._run(self._lp, resumption, run, is_over_limit)
            finally:
                self.last_x = None if claim else resumption.x()
        if claim is None:
            self._log("The basis is too far from an answer; turning to the path.")
        if family:
            family.note_resumed(claim is not None)
        return claim

    def _agrees(self, interior: Point, vertex: Claim) -> bool:
        if vertex.point is None:
            return False
        objective = self._lp.objective(vertex.point.x) + vertex.objective_correction
        allowed = OBJECTIVE_AGREEMENT_RATIO * self._options.tol * (1 + abs(objective))
        return abs(self._lp.objective(interior.x) - objective) <= allowed

    def _presolved_vertex(self, interior: Point, presolved: Candidate | None) -> Point | None:
        """A vertex of the presolved LP, after postsolve, if that is a cheaper way to begin the crossover.

        On a large optimal face, most pushes can be made on the smaller LP, and few are left for the user's.
        """
        if presolved is None:
            return None
        (reduction, x, y), lp, tol = presolved, self._lp, self._options.tol
        if not 0 < reduction.lp.A.nnz < PRESOLVED_CROSSOVER_FRACTION * lp.A.nnz:
            return None
        if estimate_superbasics(lp, interior) < MANY_SUPERBASICS + MANY_SUPERBASICS_PER_ROW * lp.A.m:
            return None
        found = self._cross_over(reduction.lp, complete(reduction.lp, x, y, tol), "crossover after presolve")
        if found is None or found.point is None:
            return None
        restored = claim_optimal(
            lp, *reduction.restore(found.point.x, found.point.y, tol), tol, flags_marginal=False
        )
        return restored.point if restored else None

    def _cross_over(self, lp: LP, point: Point, name: str) -> Claim | None:
        # The limit is based on what the path would have cost without folding by symmetry. Otherwise a model
        # whose path is nearly free would never get its vertex.
        counts = self._counts
        work = counts.path_work * counts.folding**2 + FIXED_COST_ITERATIONS * iteration_overhead(self._lp.A)
        limit = (
            math.inf
            if self._options.vertex is True
            else max(LEAST_CROSSOVER_WORK, CROSSOVER_WORK_RATIO * work)
        )
        with self._stage(name):
            crossover = Crossover(lp, point, self._options.tol, Meter())
            return self._run(lp, crossover, crossover.run, lambda work: work > limit)

    @contextmanager
    def _stage(self, name: str) -> Iterator[None]:
        self._clock.check()
        self._log(f"Stage: {name}")
        with self._clock.phase("vertex"):
            yield

    def _run(
        self,
        lp: LP,
        method: Crossover | Resumption,
        run: Callable[[], None],
        is_over_limit: Callable[[float], bool],
    ) -> Claim | None:
        meter, clock, log, next_line = method.tableau.meter, self._clock, self._log, WORK_BETWEEN_LOG_LINES

        def poll(work: float) -> None:
            nonlocal next_line
            if is_over_limit(work):
                raise _WorkLimit
            if work > next_line and log.is_on:
                next_line += WORK_BETWEEN_LOG_LINES
                log(f"  {method.progress()}, {clock.seconds:.2f} s")

        meter.restart(poll)
        try:
            run()
        except SingularBasis as error:
            log(f"Numerical breakdown: {error}.")
        except (_WorkLimit, Stop):
            # A vertex that has not met the tightest tolerances yet stands only if nothing magnifies its
            # errors.
            claim = method.cleanup.claim
            if claim is None or (claim.point and is_magnified(Residuals(lp, claim.point), self._options.tol)):
                raise
        finally:
            meter.restart(None)  # A family keeps the meter, and `poll` would keep this solve's data alive.
            tableau = method.tableau
            self._counts.pushes += tableau.pushes
            self._counts.pivots += tableau.pivots
            log(f"  {tableau.pushes} pushes and {tableau.pivots} pivots, {clock.seconds:.2f} s")
        self.marginal_infeasibility = self.marginal_infeasibility or method.cleanup.marginal_infeasibility
        return method.cleanup.claim
