"""The search for a verified claim about one LP: the main run, then each named fallback, at most once."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from sparselp import auxiliary
from sparselp.arrays import Floats
from sparselp.logexp.method import Method
from sparselp.lp import LP, Point
from sparselp.monitor import Monitor
from sparselp.presolve.reduction import Presolved, Reduction
from sparselp.result import Errors, Status
from sparselp.stage import Stage, running
from sparselp.verify.optimality import complete, optimality_errors
from sparselp.verify.rays import certify_direction, certify_farkas
from sparselp.workspace import Workspace, paper_stage

NEARLY_SOLVED = 1e-3  # from here on an auxiliary problem's iterates are tried as rays
NOTHING_TO_FIND = 1e-12  # its errors and objective when it has no ray to give


class Claim(NamedTuple):
    status: Status
    point: Point | None = None
    errors: Errors | None = None
    ray: Floats | None = None


class Search:
    """Claims are verified on `lp` itself, whichever stand-in for it produced them."""

    def __init__(self, lp: LP, monitor: Monitor, sense: float = 1.0) -> None:
        self.lp, self.monitor, self.sense, self.tol = lp, monitor, sense, monitor.options.tol
        self._best: tuple[float, Reduction, Floats, Floats] | None = None
        self._was_feasible = self._was_dual_feasible = False

    def run(
        self, workspace: Workspace | None = None, start: tuple[Floats, Floats] | None = None
    ) -> Claim | None:
        """`workspace` and `start` belong to `lp` itself, so either one rules out presolve."""
        return next((claim for claim in self._attempts(workspace, start) if claim), None)

    def best_point(self) -> Point:
        """The iterate with the least scaled error so far, or the origin moved inside the bounds."""
        if self._best:
            _, reduction, x, y = self._best
            point = complete(self.lp, *reduction.restore(x, y, self.tol), self.tol)
            if math.isfinite(sum(optimality_errors(self.lp, point))):
                return point
        return complete(self.lp, np.zeros(self.lp.A.n), np.zeros(self.lp.A.m), self.tol)

    def _attempts(
        self, workspace: Workspace | None, start: tuple[Floats, Floats] | None
    ) -> Iterator[Claim | None]:
        lp, monitor, sense = self.lp, self.monitor, self.sense
        whole = reduction = Reduction(lp)
        if monitor.options.presolve and workspace is None and start is None:
            reduction = self._presolve() or whole
        if reduction is not whole:
            yield self._claim_by_rays(reduction, reduction.direction, reduction.farkas)
            yield self._claim_if_trivial(reduction)
            if reduction.farkas is not None or reduction.direction is not None or not reduction.lp.A.nnz:
                monitor.log("Presolve's answer failed verification; solving without presolve.")
                reduction = whole
        if reduction is whole:
            yield self._claim_if_trivial(whole)
            if not lp.A.nnz:
                return
        if monitor.options.method != "path":
            yield self._optimize(paper_stage(reduction.lp, monitor, sense), reduction)
            return

        workspace = workspace or Workspace(reduction.lp, monitor)
        if start:
            yield self._optimize(workspace.path_stage("warm start", lp, sense, start=start), whole)
        yield self._optimize(workspace.path_stage("main", reduction.lp, sense), reduction)
        yield from self._diagnose(reduction, workspace)
        yield from self._fallbacks(reduction, whole, workspace)

    def _fallbacks(
        self, reduction: Reduction, whole: Reduction, workspace: Workspace
    ) -> Iterator[Claim | None]:
        lp, monitor = self.lp, self.monitor

        def attempt(name: str, on: Reduction, using: Workspace, **how: Any) -> Claim | None:
            return self._optimize(using.path_stage(name, on.lp, self.sense, **how), on)

        if reduction.lp.has_far_bounds():
            yield attempt("far bounds", reduction, workspace, keep_far_bounds=True)
        if other := workspace.other_side(monitor):
            yield attempt("other equations", reduction, other)
        if reduction is not whole:
            yield attempt("original problem", whole, workspace := Workspace(lp, monitor))
        if monitor.options.scale:
            yield attempt("rescaled", whole, Workspace(lp, monitor, scale="exact"))
            yield attempt("unscaled", whole, Workspace(lp, monitor, scale="none"))
        yield attempt("cautious steps", whole, workspace, cautious=True, keep_far_bounds=True)
        yield from self._diagnose(whole, workspace, thorough=True)

    def _presolve(self) -> Reduction | None:
        with self.monitor.phase("presolve"):
            reduction = Presolved(self.lp)
        A = reduction.lp.A
        self.monitor.log(f"Presolved: {A.m} rows, {A.n} columns, {A.nnz} nonzeros")
        return reduction if reduction.is_worthwhile else None

    def _optimize(self, stage: Stage, reduction: Reduction) -> Claim | None:
        direction = None
        with running(stage, self.monitor) as states:
            for method in states:
                errors = method.errors
                self._was_feasible |= errors.primal <= self.tol
                self._was_dual_feasible |= errors.dual <= self.tol
                if self._best is None or max(errors) <= self._best[0]:
                    self._best = max(errors), reduction, *method.solution()
                if method.is_converged(self.tol) and (
                    claim := self._claim_if_optimal(reduction, *method.solution())
                ):
                    return claim
                for d, y in method.suspected_rays():
                    if claim := self._claim_by_rays(reduction, None, y):
                        return claim
                    direction = self._certified_direction(reduction, d) if direction is None else direction
                if direction is not None:
                    break
        return self._claim_with_direction(direction)

    def _diagnose(
        self, reduction: Reduction, workspace: Workspace, thorough: bool = False
    ) -> Iterator[Claim | None]:
        """After a stall, solve for the ray that the iterates failed to show."""
        lp, scaling = reduction.lp, workspace.scaling
        if thorough or not self._was_feasible:
            with self._auxiliary(
                "elastic problem", auxiliary.elastic(lp, scaling.rows), thorough
            ) as solutions:
                claim = next(
                    filter(None, (self._claim_by_rays(reduction, None, y) for _, y in solutions)), None
                )
            yield claim
        if lp.c.any() and (thorough or not self._was_dual_feasible):
            with self._auxiliary(
                "steepest direction", auxiliary.steepest_direction(lp, scaling.cols), thorough
            ) as solutions:
                certified = (self._certified_direction(reduction, d) for d, _ in solutions)
                direction = next((d for d in certified if d is not None), None)
            yield self._claim_with_direction(direction)

    @contextmanager
    def _auxiliary(self, name: str, lp: LP, cautious: bool) -> Iterator[Iterator[tuple[Floats, Floats]]]:
        """Gives an iterator over the LP's nearly optimal iterates."""

        def nearly_optimal(states: Iterator[Method]) -> Iterator[tuple[Floats, Floats]]:
            for method in states:
                if max(method.errors) < NEARLY_SOLVED:
                    yield method.solution()
                    if max(*method.errors, abs(method.objective)) < NOTHING_TO_FIND:
                        return

        workspace = Workspace(lp, self.monitor)
        if cautious:
            workspace = workspace.other_side(self.monitor) or workspace
        stage = workspace.path_stage(name, lp, cautious=cautious)
        with running(stage, self.monitor) as states:
            yield nearly_optimal(states)

    def _claim_if_trivial(self, reduction: Reduction) -> Claim | None:
        """With no entries in the matrix, each column goes to its best bound."""
        lp = reduction.lp
        if lp.A.nnz:
            return None
        x = np.where(lp.c > 0, lp.col_lower, np.where(lp.c < 0, lp.col_upper, 0.0))
        endless = np.isinf(x)
        violated = 1.0 * (lp.row_lower > self.tol) - 1.0 * (lp.row_upper < -self.tol)
        if violated.any() or endless.any():
            return self._claim_by_rays(reduction, np.sign(x) * endless, violated)
        return self._claim_if_optimal(reduction, x, np.zeros(lp.A.m))

    def _claim_if_optimal(self, reduction: Reduction, x: Floats, y: Floats) -> Claim | None:
        with self.monitor.phase("verify"):
            point = complete(self.lp, *reduction.restore(x, y, self.tol), self.tol)
            errors = optimality_errors(self.lp, point)
            if errors.primal <= self.tol < errors.gap:
                # Where the columns' bounds alone prove the optimum, as when all penalties vanish, the
                # duals are free to grow until rounding in their objective exceeds the tolerance.
                point = complete(self.lp, point.x, np.zeros(self.lp.A.m), self.tol)
                errors = optimality_errors(self.lp, point)
        return Claim(Status.OPTIMAL, point, errors) if max(errors) <= self.tol else None

    def _claim_by_rays(self, reduction: Reduction, d: Floats | None, y: Floats | None) -> Claim | None:
        if y is not None and (ray := certify_farkas(self.lp, reduction.restore_farkas(y))) is not None:
            return Claim(Status.INFEASIBLE, ray=ray)
        return self._claim_with_direction(self._certified_direction(reduction, d))

    def _certified_direction(self, reduction: Reduction, d: Floats | None) -> Floats | None:
        return None if d is None else certify_direction(self.lp, reduction.restore_direction(d))

    def _claim_with_direction(self, direction: Floats | None) -> Claim | None:
        """The LP is unbounded if it is feasible. A diverged iterate is too large to show that."""
        if direction is None:
            return None
        self.monitor.log("Found an improving direction; looking for a feasible point.")
        claim = Search(auxiliary.feasibility(self.lp), self.monitor).run() or Claim(Status.STALLED)
        if claim.point is None:
            return claim
        point = complete(self.lp, claim.point.x, np.zeros(self.lp.A.m), self.tol)
        return Claim(Status.UNBOUNDED, point, ray=direction)
