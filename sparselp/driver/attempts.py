"""Which attempts are made, and in which order. The table of stages in docs/statuses.md mirrors this file."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sparselp.driver.monitor import Monitor
from sparselp.driver.preparation import Preparation
from sparselp.driver.reuse import Family, Start
from sparselp.driver.search import Search
from sparselp.driver.vertex_stage import VertexStage
from sparselp.driver.workspace import Workspace, paper_stage
from sparselp.linalg.inverses import Absent
from sparselp.logexp.method import Ray, WarmStart
from sparselp.model import auxiliary
from sparselp.model.lp import LP, Point, clip
from sparselp.model.scaling import Scaling
from sparselp.options import Options
from sparselp.presolve.reduction import Reduction, quick_infeasibility_check
from sparselp.result import Status
from sparselp.support.arrays import Floats
from sparselp.verify.claims import Claim, claim_unbounded
from sparselp.verify.optimality import GAP_ROUNDING

# The paper's two methods are run in order to study them, so the crossover rescues one that has stalled only
# if its largest scaled error is already below this.
PAPER_RESCUE_ERROR = 1e-6


class Attempts:
    """Tries one way after another until a claim about `lp` is verified. `sense` is -1 for a maximization.

    If none is, `best_point` gives what there is.
    """

    def __init__(self, lp: LP, options: Options, monitor: Monitor, sense: float = 1.0) -> None:
        self._lp, self._options, self._monitor, self._sense = lp, options, monitor, sense
        self._clock, self._log = monitor.clock, monitor.log
        self._resumed_x: Floats | None = None
        self._forget()

    def _forget(self) -> None:
        """Drop all that earlier attempts have found."""
        self.search = Search(self._lp, self._monitor, flags_marginal=not self._options.vertex)
        self.vertex_stage = VertexStage(self._lp, self._options, self._clock, self._log, self._monitor.counts)

    def find_claim(self, start: Start, family: Family | None = None) -> Claim:
        # Only the generator refers to the Cholesky factor, which is therefore freed before the crossover.
        claim = next(filter(None, self._in_order(start, family)), None)
        claim = claim or self.marginal_infeasibility or Claim(Status.STALLED)
        if claim.status is Status.OPTIMAL and claim.basis is None:
            claim = self.vertex_stage.finish(claim, self.search.last_candidate)
        if not claim.lacks_feasible_point:
            return claim
        # An iterate that has diverged along the direction is too large to show that the LP is feasible.
        self._log("Found an improving direction; looking for a feasible point.")
        options = replace(self._options, vertex=False, catch_interrupt=False)
        feasible = Attempts(auxiliary.feasibility(self._lp), options, self._monitor).find_claim(Start())
        if feasible.status is Status.OPTIMAL and feasible.point:
            return claim_unbounded(self._lp, claim, feasible.point, options.tol)
        return feasible._replace(errors=None)

    @property
    def marginal_infeasibility(self) -> Claim | None:
        return self.search.marginal_infeasibility or self.vertex_stage.marginal_infeasibility

    def best_point(self, start: Start) -> Point:
        """The answer of a solve that was stopped: its best iterate, its start, or where its pivots ended."""
        resumed = self.vertex_stage.last_x if self._resumed_x is None else self._resumed_x
        return self.search.best.point([x for x in (start.x, resumed) if x is not None], start.y)

    def _in_order(self, start: Start, family: Family | None) -> Iterator[Claim | None]:
        """Yields each attempt's outcome. The caller stops at the first that is not None."""
        lp, options = self._lp, self._options
        prepared = Preparation(lp, family, options, self._clock, self._log)
        if options.method == "path" and lp.A.nnz:
            claim = self._from_warm_start(prepared, start)
            yield None if claim and _rests_on_rounding(lp, claim, options.tol) else claim
            if start.x is not None or start.basis is not None:
                self._resumed_x = self.vertex_stage.last_x
                self._forget()  # What a failed warm start has found must not steer the cold solve.

        reduction, original = prepared.reduction, prepared.original
        self._monitor.counts.folding = reduction.folding
        if reduction is not original and reduction.is_settled:
            yield self.search.try_ray(reduction, Ray(reduction.direction, reduction.farkas))
            yield None if reduction.lp.A.nnz else self.search.try_bounds(reduction)
            self._log("Presolve's answer failed verification; solving without presolve.")
            reduction = original

        if not lp.A.nnz:
            yield self.search.try_bounds(original)
        elif options.method == "path":
            yield from self._path_and_fallbacks(prepared, reduction)
        else:
            stage = paper_stage(reduction.lp, options, self._clock, self._log, self._sense)
            yield self.search.optimize(stage, reduction)
            if self.search.best.error <= PAPER_RESCUE_ERROR:
                yield self._rescue()

    def _from_warm_start(self, prepared: Preparation, start: Start) -> Claim | None:
        if start.basis is not None and self._options.vertex is not False:
            return self._evident_infeasibility(start.x) or self.vertex_stage.resume(
                start.basis, start.y, prepared.family, prepared.path_work
            )
        if start.x is not None and start.y is not None and prepared.suits_warm_start():
            original, warm = prepared.original, WarmStart(start.x, start.y)
            return self._follow_path("warm start", original, prepared.workspace(original), start=warm)
        return None

    def _path_and_fallbacks(self, prepared: Preparation, reduction: Reduction) -> Iterator[Claim | None]:
        original, workspace, best = prepared.original, prepared.workspace(reduction), self.search.best
        yield self._follow_path("main", reduction, workspace)
        if not self.search.was_feasible:
            yield self._solve_for_farkas_vector(reduction, workspace.scaling)
        if reduction.lp.has_far_bounds():
            yield self._follow_path("far bounds", reduction, workspace, keep_far_bounds=True)
        if other := workspace.other_side(self._clock, self._log):
            yield self._follow_path("other equations", reduction, other, start=best.restart(reduction))
        workspace = prepared.workspace(original)
        if reduction is not original:
            yield self._follow_path("original problem", original, workspace, start=best.restart(original))
        yield self._follow_path("cautious steps", original, workspace, cautious=True, keep_far_bounds=True)

    def _evident_infeasibility(self, last_x: Floats | None) -> Claim | None:
        """If new bounds cut off the last optimum, presolve may find a contradiction sooner than pivots."""
        lp, tol = self._lp, self._options.tol
        if last_x is None or not self._options.presolve:
            return None
        with self._clock.phase("presolve"):
            (lower, upper), values = lp.bounds(), np.concatenate((last_x, lp.A @ last_x))
            if np.allclose(values, clip(values, lower, upper), tol, tol):
                return None
            reduction = quick_infeasibility_check(lp)
        return self.search.try_ray(reduction, Ray(None, reduction.farkas)) if reduction else None

    def _follow_path(self, name: str, on: Reduction, using: Workspace, **how: Any) -> Claim | None:
        stage = partial(using.path_stage, name, on.lp, self._clock, self._log, self._sense, **how)
        return self._within_memory(using, lambda: self.search.optimize(stage(), on)) or self._rescue()

    def _within_memory(self, workspace: Workspace, run: Callable[[], Claim | None]) -> Claim | None:
        """Run a stage, and run it again without the factor if an allocation fails."""
        try:
            return run()
        except MemoryError as error:
            if isinstance(workspace.system.inverse, Absent):
                raise
            reason = str(error) or "an allocation failed beside the factor"
        # Only outside the handler has the traceback let go of the factor.
        workspace.drop_factor(reason, self._log)
        return run()

    def _rescue(self) -> Claim | None:
        """Cross over from the best iterate, unless that was tried already."""
        best = self.search.best
        return self.vertex_stage.rescue(best.point()) if best.take_if_new() else None

    def _solve_for_farkas_vector(self, reduction: Reduction, scaling: Scaling) -> Claim | None:
        """Minimize the rows' total violation. If that is positive, the duals prove infeasibility."""
        elastic = auxiliary.elastic(reduction.lp, scaling.rows)
        workspace = Workspace(elastic, self._options.scale, self._clock, self._log)
        stage = partial(workspace.path_stage, "elastic problem", elastic, self._clock, self._log)
        return self._within_memory(workspace, lambda: self.search.find_farkas(stage(), reduction))


def _rests_on_rounding(lp: LP, claim: Claim, tol: float) -> bool:
    """Whether the point is so large that the rounding of the data exceeds the tolerance in its objective.

    A warm start can lead out to a huge finite bound, where a cold solve would have stayed near the origin.
    """
    if claim.point is None or not lp.has_far_bounds():
        return False
    terms = np.abs(lp.c * claim.point.x).sum() + (np.abs(claim.point.y) * lp.A.times(claim.point.x)[1]).sum()
    return bool(GAP_ROUNDING * terms > tol * (1 + abs(lp.objective(claim.point.x))))
