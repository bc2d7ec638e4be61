"""The search for a verified claim about one LP: the main run, then each named fallback, at most once."""

import math
from typing import NamedTuple

import numpy as np

from sparselp import auxiliary
from sparselp.arrays import Floats
from sparselp.logexp.form import Form
from sparselp.lp import LP, Point
from sparselp.monitor import Monitor
from sparselp.presolve.reduction import Presolved, Reduction
from sparselp.result import Errors, Status
from sparselp.stage import Stage, run_stage
from sparselp.verify.optimality import complete, optimality_errors
from sparselp.verify.rays import certify_direction, certify_farkas
from sparselp.workspace import Workspace

PRESOLVE_OFF = "no presolve"


class Claim(NamedTuple):
    status: Status
    point: Point | None = None
    errors: Errors | None = None
    ray: Floats | None = None


class Search:
    """Claims are verified on `lp` itself, whichever stand-in for it produced them."""

    def __init__(self, lp: LP, monitor: Monitor, sense: float = 1.0) -> None:
        self.lp, self.monitor, self.sense, self.tol = lp, monitor, sense, monitor.options.tol
        self._best: tuple[float, Reduction, Form, Floats, Floats] | None = None
        self._least_primal = self._least_dual = math.inf

    def run(self, workspace: Workspace | None = None, start: tuple[Floats, Floats] | None = None) -> Claim | None:
        """`workspace` and `start` belong to `lp` itself, so either one rules out presolve."""
        whole = reduction = Reduction(self.lp)
        if self.monitor.options.presolve and workspace is None and start is None:
            reduction = self._presolve()
            claim = self._claim_by_rays(reduction, reduction.direction, reduction.farkas)
            if claim or (claim := self._claim_if_trivial(reduction)):
                return claim
            if reduction.farkas is not None or reduction.direction is not None or not reduction.lp.A.m:
                reduction = whole
        elif claim := self._claim_if_trivial(whole):
            return claim
        workspace = workspace or Workspace(reduction.lp, self.monitor)
        if start and (claim := self._optimize(Stage("warm start", start=start), reduction, workspace)):
            return claim
        claim = self._optimize(Stage("main"), reduction, workspace) or self._diagnose(reduction, workspace)
        if claim or self.monitor.options.method != "path":
            return claim
        if reduction is not whole or workspace.system.dual:
            workspace = Workspace(self.lp, self.monitor, primal_only=workspace.system.dual)
            if claim := self._optimize(Stage(PRESOLVE_OFF), whole, workspace):
                return claim
        claim = self._optimize(Stage("cautious steps", cautious=True), whole, workspace)
        return claim or (self._diagnose(whole, workspace) if reduction is not whole else None)

    def best_point(self) -> Point:
        """The iterate with the least scaled error so far, or the origin moved inside the bounds."""
        x, y = np.zeros(self.lp.A.n), np.zeros(self.lp.A.m)
        if self._best:
            _, reduction, form, v, scaled_y = self._best
            restored = reduction.restore(*form.unscale(v, scaled_y), self.tol)
            point = complete(self.lp, *restored, self.tol)
            if all(np.isfinite(vector).all() for vector in point):
                return point
        return complete(self.lp, x, y, self.tol)

    def _presolve(self) -> Reduction:
        with self.monitor.phase("presolve"):
            reduction = Presolved(self.lp)
        A = reduction.lp.A
        self.monitor.log(f"Presolved: {A.m} rows, {A.n} columns, {A.nnz} nonzeros")
        return reduction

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

    def _optimize(self, stage: Stage, reduction: Reduction, workspace: Workspace) -> Claim | None:
        direction = None
        with run_stage(stage, reduction.lp, workspace, self.monitor, self.sense) as states:
            for method, errors in states:
                form, (v, y), error = method.form, method.scaled_point(), max(errors)
                self._least_primal = min(self._least_primal, errors.primal)
                self._least_dual = min(self._least_dual, errors.dual)
                if self._best is None or error <= self._best[0]:
                    self._best = error, reduction, form, v.copy(), y.copy()
                if method.is_converged(errors, self.tol) and (claim := self._claim_if_optimal(reduction, *form.unscale(v, y))):
                    return claim
                for dx, dy in method.suspected_rays():
                    if dy is not None and errors.primal > self.tol:
                        if claim := self._claim_by_rays(reduction, None, dy * form.scaling.rows):
                            return claim
                    if dx is not None and direction is None:
                        direction = self._certified_direction(reduction, dx * form.scaling.cols)
                if direction is not None:
                    break
        return None if direction is None else self._claim_with_direction(direction)

    def _diagnose(self, reduction: Reduction, workspace: Workspace) -> Claim | None:
        """After a stall, solve for the ray that the iterates failed to show."""
        lp, scaling = reduction.lp, workspace.scaling
        return self._seek_farkas(reduction, auxiliary.elastic(lp, scaling.rows)) or self._seek_direction(
            reduction, auxiliary.steepest_direction(lp, scaling.cols)
        )

    def _seek_farkas(self, reduction: Reduction, elastic: LP) -> Claim | None:
        with run_stage(Stage("elastic problem", auxiliary=True), elastic, Workspace(elastic, self.monitor), self.monitor) as states:
            for method, errors in states:
                if max(errors) < 1e-3:
                    y = method.form.unscale(*method.scaled_point())[1]
                    if claim := self._claim_by_rays(reduction, None, y):
                        return claim
                    if max(errors) < 1e-12 and abs(method.point.primal_objective) < 1e-13:
                        break
        return None

    def _seek_direction(self, reduction: Reduction, steepest: LP) -> Claim | None:
        direction = None
        if not steepest.c.any():
            return None
        with run_stage(Stage("steepest direction", auxiliary=True), steepest, Workspace(steepest, self.monitor), self.monitor) as states:
            for method, errors in states:
                if max(errors) < 1e-3:
                    direction = self._certified_direction(reduction, method.form.unscale(*method.scaled_point())[0])
                    if direction is not None or (max(errors) < 1e-10 and abs(method.point.primal_objective) < 1e-10):
                        break
        return None if direction is None else self._claim_with_direction(direction)

    def _claim_if_optimal(self, reduction: Reduction, x: Floats, y: Floats) -> Claim | None:
        with self.monitor.phase("verify"):
            point = complete(self.lp, *reduction.restore(x, y, self.tol), self.tol)
            errors = optimality_errors(self.lp, point)
            if errors.primal <= self.tol < errors.gap:
                # Where the columns' bounds alone prove the optimum, as when all penalties vanish, the
                # duals are free to grow until rounding in their objective exceeds the tolerance.
                point = complete(self.lp, point.x, np.zeros(self.lp.A.m), self.tol)
                errors = optimality_errors(self.lp, point)
        if max(errors) > self.tol: self.monitor.log(f"   orig {errors}")
        return Claim(Status.OPTIMAL, point, errors) if max(errors) <= self.tol else None

    def _claim_by_rays(self, reduction: Reduction, d: Floats | None, y: Floats | None) -> Claim | None:
        if y is not None and (ray := certify_farkas(self.lp, reduction.restore_farkas(y))) is not None:
            return Claim(Status.INFEASIBLE, ray=ray)
        direction = None if d is None else self._certified_direction(reduction, d)
        return None if direction is None else self._claim_with_direction(direction)

    def _certified_direction(self, reduction: Reduction, d: Floats) -> Floats | None:
        return certify_direction(self.lp, reduction.restore_direction(d))

    def _claim_with_direction(self, direction: Floats) -> Claim:
        """The LP is unbounded if it is feasible. A diverged iterate is too large to show that."""
        self.monitor.log("Found an improving direction; looking for a feasible point.")
        claim = Search(auxiliary.feasibility(self.lp), self.monitor).run()
        if claim is None:
            return Claim(Status.STALLED)
        if claim.point is None:
            return claim
        return Claim(Status.UNBOUNDED, complete(self.lp, claim.point.x, np.zeros(self.lp.A.m), self.tol), ray=direction)
