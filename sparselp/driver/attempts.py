"""Which attempts are made, and in which order. The table of stages in docs/statuses.md mirrors this file."""

from collections.abc import Iterator
from typing import Any

from sparselp.driver.finish import finish, rescue
from sparselp.driver.search import Search
from sparselp.driver.stage import Stage
from sparselp.driver.workspace import Workspace, paper_stage
from sparselp.logexp.start import WarmStart
from sparselp.model import auxiliary
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling
from sparselp.presolve.reduction import Presolved, Reduction
from sparselp.result import Status
from sparselp.support.arrays import Floats
from sparselp.verify.claims import Claim, claim_unbounded

NEARLY_THERE = 1e-6  # the paper's methods are run for their own sake, so pivots finish only their last digits

Attempts = Iterator[Claim | None]
Start = tuple[Floats, Floats]


def find_claim(search: Search, workspace: Workspace | None = None, start: Start | None = None) -> Claim:
    """`workspace` and `start` belong to the search's own LP, so either one rules out presolve."""
    claim = next(filter(None, _attempts(search, workspace, start)), Claim(Status.STALLED))
    if claim.status is Status.OPTIMAL and claim.basis is None:
        claim = finish(search, claim)
    if not claim.lacks_feasible_point:
        return claim
    # An iterate that has diverged along the direction is too large to show that the LP is feasible.
    search.monitor.log("Found an improving direction; looking for a feasible point.")
    any_point = Search(auxiliary.feasibility(search.lp), search.monitor)
    any_point.vertex = False
    feasible = find_claim(any_point)
    return claim_unbounded(search.lp, claim, feasible.point, search.tol) if feasible.point else feasible


def _attempts(search: Search, workspace: Workspace | None, start: Start | None) -> Attempts:
    lp, monitor = search.lp, search.monitor
    whole = reduction = Reduction(lp)
    if monitor.options.presolve and workspace is None and start is None:
        reduction = _presolve(search) or whole
    if reduction is not whole and reduction.is_settled:
        yield search.try_rays(reduction, (reduction.direction, reduction.farkas))
        yield None if reduction.lp.A.nnz else search.try_bounds(reduction)
        monitor.log("Presolve's answer failed verification; solving without presolve.")
        reduction = whole

    if not lp.A.nnz:
        yield search.try_bounds(whole)
    elif monitor.options.method != "path":
        yield search.optimize(paper_stage(reduction.lp, monitor, search.sense), reduction)
        if search.best.error <= NEARLY_THERE:
            yield rescue(search)
    else:
        yield from _path_attempts(
            search, reduction, whole, workspace or Workspace(reduction.lp, monitor), start
        )


def _path_attempts(
    search: Search, reduction: Reduction, whole: Reduction, workspace: Workspace, start: Start | None
) -> Attempts:
    lp, monitor = search.lp, search.monitor

    def follow(name: str, on: Reduction, using: Workspace, **how: Any) -> Claim | None:
        return search.optimize(using.path_stage(name, on.lp, search.sense, **how), on) or rescue(search)

    if start:
        yield follow("warm start", whole, workspace, start=WarmStart(*start))
    yield follow("main", reduction, workspace)
    yield from _ray_searches(search, reduction, workspace.scaling)
    if reduction.lp.has_far_bounds():
        yield follow("far bounds", reduction, workspace, keep_far_bounds=True)
    if other := workspace.other_side(monitor):
        yield follow("other equations", reduction, other, start=search.best.restart(reduction))
    if reduction is not whole:
        yield follow(
            "original problem", whole, workspace := Workspace(lp, monitor), start=search.best.restart(whole)
        )
    yield follow("cautious steps", whole, workspace, cautious=True, keep_far_bounds=True)


def _ray_searches(search: Search, reduction: Reduction, scaling: Scaling) -> Attempts:
    """After a stall, solve for the ray that the iterates failed to show."""

    def stage(name: str, lp: LP) -> Stage:
        return Workspace(lp, search.monitor).path_stage(name, lp)

    if not search.was_feasible:
        elastic = auxiliary.elastic(reduction.lp, scaling.rows)
        yield search.find_farkas(stage("elastic problem", elastic), reduction)
    if reduction.lp.c.any() and not search.was_dual_feasible:
        steepest = auxiliary.steepest_direction(reduction.lp, scaling.cols)
        yield search.find_direction(stage("steepest direction", steepest), reduction)


def _presolve(search: Search) -> Reduction | None:
    with search.monitor.phase("presolve"):
        reduction = Presolved(search.lp, search.monitor.check_time)
    A = reduction.lp.A
    search.monitor.log(f"Presolved: {A.m} rows, {A.n} columns, {A.nnz} nonzeros")
    return reduction if reduction.is_worthwhile else None
