"""Which attempts are made, and in which order. The table of stages in docs/statuses.md mirrors this file."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sparselp.driver.finish import finish, rescue, resume
from sparselp.driver.route import Family, Route, Start
from sparselp.driver.search import Search
from sparselp.driver.workspace import Workspace, paper_stage
from sparselp.logexp.method import Ray, WarmStart
from sparselp.model import auxiliary
from sparselp.model.lp import LP, clip
from sparselp.model.scaling import Scaling
from sparselp.presolve.reduction import Reduction, evident_contradiction
from sparselp.result import Status
from sparselp.support.arrays import Floats
from sparselp.verify.claims import Claim, claim_unbounded
from sparselp.verify.optimality import GAP_ROUNDING

NEARLY_THERE = 1e-6  # the paper's methods are run for their own sake, so pivots finish only their last digits

Attempts = Iterator[Claim | None]


def find_claim(search: Search, start: Start, family: Family | None = None) -> Claim:
    # Only the attempts hold the route, so its factor is freed before the crossover needs the memory.
    claim = next(filter(None, _attempts(search, Route(search.lp, search.monitor, family), start)), None)
    claim = claim or search.narrow_contradiction or Claim(Status.STALLED)
    if claim.status is Status.OPTIMAL and claim.basis is None:
        claim = finish(search, claim)
    if not claim.lacks_feasible_point:
        return claim
    # An iterate that has diverged along the direction is too large to show that the LP is feasible.
    search.monitor.log("Found an improving direction; looking for a feasible point.")
    any_point = Search(auxiliary.feasibility(search.lp), search.monitor)
    any_point.vertex = False
    feasible = find_claim(any_point, Start())
    return claim_unbounded(search.lp, claim, feasible.point, search.tol) if feasible.point else feasible


def _attempts(search: Search, route: Route, start: Start) -> Attempts:
    lp, monitor, whole = search.lp, search.monitor, route.whole
    is_path = monitor.options.method == "path"
    if is_path and lp.A.nnz:
        claim = _from_hint(search, route, start)
        yield None if claim and _rests_on_rounding(lp, claim, search.tol) else claim
        search.forget()  # What a failed hint has found must not steer the cold solve.

    reduction = route.reduction
    if reduction is not whole and reduction.is_settled:
        yield search.try_ray(reduction, Ray(reduction.direction, reduction.farkas))
        yield None if reduction.lp.A.nnz else search.try_bounds(reduction)
        monitor.log("Presolve's answer failed verification; solving without presolve.")
        reduction = whole

    if not lp.A.nnz:
        yield search.try_bounds(whole)
    elif is_path:
        yield from _path_attempts(search, route, reduction)
    else:
        yield search.optimize(paper_stage(reduction.lp, monitor, search.sense), reduction)
        if search.best.error <= NEARLY_THERE:
            yield rescue(search)


def _from_hint(search: Search, route: Route, start: Start) -> Claim | None:
    if start.basis is not None and search.vertex is not False:
        return _screen(search, start.x) or resume(search, route, start.basis, start.y)
    if start.x is not None and start.y is not None and route.suits_warm_start():
        warm = WarmStart(start.x, start.y)
        return _follow(search, "warm start", route.whole, route.workspace(route.whole), start=warm)
    return None


def _rests_on_rounding(lp: LP, claim: Claim, tol: float) -> bool:
    """A hint can lead out to a far bound, which multiplies the data's rounding into the objective."""
    if claim.point is None or not lp.has_far_bounds():
        return False
    terms = np.abs(lp.c * claim.point.x).sum() + (np.abs(claim.point.y) * lp.A.times(claim.point.x)[1]).sum()
    return bool(GAP_ROUNDING * terms > tol * (1 + abs(lp.objective(claim.point.x))))


def _path_attempts(search: Search, route: Route, reduction: Reduction) -> Attempts:
    whole, workspace = route.whole, route.workspace(reduction)
    yield _follow(search, "main", reduction, workspace)
    if not search.was_feasible:
        yield _find_farkas(search, reduction, workspace.scaling)
    if reduction.lp.has_far_bounds():
        yield _follow(search, "far bounds", reduction, workspace, keep_far_bounds=True)
    if other := workspace.other_side(search.monitor):
        yield _follow(search, "other equations", reduction, other, start=search.best.restart(reduction))
    workspace = route.workspace(whole)
    if reduction is not whole:
        yield _follow(search, "original problem", whole, workspace, start=search.best.restart(whole))
    yield _follow(search, "cautious steps", whole, workspace, cautious=True, keep_far_bounds=True)


def _screen(search: Search, x: Floats | None) -> Claim | None:
    """New bounds that plainly contradict each other are found out sooner by presolve than by pivots."""
    lp, monitor = search.lp, search.monitor
    if x is None or not monitor.options.presolve:
        return None
    with monitor.phase("presolve"):
        (lower, upper), values = lp.bounds(), np.concatenate((x, lp.A @ x))
        if np.allclose(values, clip(values, lower, upper), search.tol, search.tol):
            return None
        reduction = evident_contradiction(lp, monitor.check_time)
    return search.try_ray(reduction, Ray(None, reduction.farkas)) if reduction else None


def _follow(search: Search, name: str, on: Reduction, using: Workspace, **how: Any) -> Claim | None:
    return search.optimize(using.path_stage(name, on.lp, search.monitor, search.sense, **how), on) or rescue(
        search
    )


def _find_farkas(search: Search, reduction: Reduction, scaling: Scaling) -> Claim | None:
    """After a stall, solve for the Farkas vector that the iterates failed to show."""
    elastic, monitor = auxiliary.elastic(reduction.lp, scaling.rows), search.monitor
    return search.find_farkas(
        Workspace(elastic, monitor).path_stage("elastic problem", elastic, monitor), reduction
    )
