"""The stages of a solve. The table at the end gives their order, and docs/statuses.md mirrors it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sparselp.driver.prediction import Sizes, peak_bytes, predict
from sparselp.driver.resuming import checkpointed, saved_presolved, saved_system
from sparselp.driver.runs import Run
from sparselp.driver.state import State
from sparselp.driver.workspace import Workspace, paper_run
from sparselp.linalg.inverses import Absent
from sparselp.logexp.method import Ray, WarmStart
from sparselp.logexp.step_rule import CAUTIOUS
from sparselp.model import auxiliary
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling
from sparselp.repair.candidates import try_optimum
from sparselp.result import Cause
from sparselp.verify.claims import Claim
from sparselp.verify.diagnosis import LARGEST_USABLE_ERROR
from sparselp.verify.optimality import GAP_ROUNDING

Outcome = Claim | Cause


class Stage(NamedTuple):
    """One way to a claim. `run` gives a verified claim, or the cause for which it found none."""

    name: str
    applies: Callable[[State], bool]
    run: Callable[[State], Outcome]
    can_resume: bool = False
    """Whether it follows the path, and so can go on from a checkpoint's iterate."""


def _follows_path(s: State) -> bool:
    return s.options.method == "path" and s.lp.A.nnz > 0


def _has_basis(s: State) -> bool:
    return s.start.basis is not None and s.options.vertex is not False and _follows_path(s)


def _from_basis(s: State) -> Outcome:
    assert s.start.basis is not None
    return _hinted(s, s.pivoting.resume(s.start.basis, s.start.y, s.prepared.path_work))


def _has_own_optimum(s: State) -> bool:
    return s.checkpoints.is_own() and bool(s.checkpoints.found and s.checkpoints.found.is_optimum)


def _may_have_optimum(s: State) -> bool:
    wants_vertex = s.options.vertex is not False and _follows_path(s)
    return _has_own_optimum(s) or (s.start.x is not None and s.start.basis is None and wants_vertex)


def _from_optimum(s: State) -> Outcome:
    """If the start is optimal already, only the crossover is left to do."""
    assert s.start.x is not None and s.start.y is not None
    with s.monitor.clock.phase("verify"):
        claim = try_optimum(s.lp, s.start.x, s.start.y, s.options.tol, not s.options.vertex)
    if not (claim and claim.point):
        if _has_own_optimum(s):
            s.checkpoints.discard_found()
        return Cause.FAILED_VERIFICATION
    if _has_own_optimum(s) and (found := s.checkpoints.found):
        s.monitor.counts.path_work, s.monitor.counts.folding = found.path_work, found.folding
        s.search.best.replace(claim.point)
        s.search.last_candidate = saved_presolved(s)
        return claim
    return _hinted(s, s.pivoting.from_optimum(claim.point, s.prepared.path_work))


def _has_point(s: State) -> bool:
    return s.start.x is not None and _follows_path(s) and not _has_basis(s) and s.prepared.suits_warm_start()


def _from_point(s: State) -> Outcome:
    assert s.start.x is not None and s.start.y is not None
    original, start = s.prepared.original, WarmStart(s.start.x, s.start.y)
    search = partial(s.search.optimize, reduction=original)
    return _hinted(s, _on_path(s, s.lp, s.prepared.workspace(original, saved_system(s)), search, start=start))


def _hinted(s: State, outcome: Outcome) -> Outcome:
    """The outcome of a stage that began from a hint, which must not change the answer."""
    if isinstance(outcome, Claim):
        if not _rests_on_rounding(s.lp, outcome, s.options.tol):
            return outcome
        outcome = Cause.FAILED_VERIFICATION
    s.forget()
    return outcome


def _rests_on_rounding(lp: LP, claim: Claim, tol: float) -> bool:
    """Whether the point is so large that the rounding of the data exceeds the tolerance in its objective.

    A warm start can lead out to a huge finite bound, where a cold solve would have stayed near the origin.
    """
    if claim.point is None or not lp.has_far_bounds():
        return False
    terms = np.abs(lp.c * claim.point.x).sum() + (np.abs(claim.point.y) * lp.A.times(claim.point.x)[1]).sum()
    return bool(GAP_ROUNDING * terms > tol * (1 + abs(lp.objective(claim.point.x))))


def _is_settled_by_presolve(s: State) -> bool:
    return s.prepared.reduction is not s.prepared.original and s.prepared.reduction.is_settled


def _from_presolve(s: State) -> Outcome:
    reduction = s.prepared.reduction
    claim = s.search.try_ray(reduction, Ray(reduction.direction, reduction.farkas))
    if claim := claim or (None if reduction.lp.A.nnz else s.search.try_bounds(reduction)):
        return claim
    s.monitor.log("Presolve's answer failed verification; solving without presolve.")
    s.prepared.reduction = s.prepared.original
    return Cause.FAILED_VERIFICATION


def _from_bounds(s: State) -> Outcome:
    return s.search.try_bounds(s.prepared.original) or Cause.FAILED_VERIFICATION


def _main(s: State) -> Outcome:
    reduction = s.prepared.reduction
    s.monitor.counts.folding = reduction.folding
    if s.options.method != "path":
        return s.search.optimize(paper_run(reduction.lp, s.options, s.monitor, s.sense), reduction)
    search = partial(s.search.optimize, reduction=reduction)
    outcome = _on_path(
        s, reduction.lp, workspace := s.prepared.take_workspace(reduction, saved_system(s)), search
    )
    s.main_had_factor = not isinstance(workspace.system.inverse, Absent)
    return outcome


def _has_new_best(s: State) -> bool:
    # The paper's two methods are run in order to study them, so they are rescued only when nearly done.
    best = s.search.best
    return best.is_new and (s.options.method == "path" or best.error <= LARGEST_USABLE_ERROR)


def _rescue(s: State) -> Outcome:
    """Cross over from the best iterate of a path that has stalled."""
    s.search.best.is_new = False
    return s.pivoting.rescue(s.search.best.point())


def _may_be_infeasible(s: State) -> bool:
    return _follows_path(s) and not s.search.was_feasible


def _elastic(s: State) -> Outcome:
    """Minimize the rows' total violation. If that is positive, the duals prove infeasibility."""
    reduction = s.prepared.reduction
    lp = auxiliary.elastic(reduction.lp, Scaling(reduction.lp, s.options.scale).rows)
    workspace = Workspace(lp, s.options.scale, s.monitor.clock, s.monitor.log, saved_system(s))
    return _on_path(s, lp, workspace, partial(s.search.find_farkas, reduction=reduction), sense=1.0)


def _may_differ_from_main(s: State) -> bool:
    """Conjugate gradients take no cautious steps, so where no factor fits, the LP itself must differ."""
    is_other_lp = s.prepared.reduction is not s.prepared.original or s.lp.has_far_bounds()
    return _follows_path(s) and (is_other_lp or s.main_had_factor)


def _retry(s: State) -> Outcome:
    """Change at once each choice of the main stage that can cost accuracy."""
    original = s.prepared.original
    workspace = s.prepared.take_workspace(original).other_side(s.monitor.clock, s.monitor.log)
    search = partial(s.search.optimize, reduction=original)
    return _on_path(s, s.lp, workspace, search, rule=CAUTIOUS, keep_far_bounds=True)


def _on_path(s: State, lp: LP, workspace: Workspace, search: Callable[[Run], Outcome], **how: Any) -> Outcome:
    """Search along the path of `lp`, and do so again without the factor if an allocation fails."""
    how = {"sense": s.sense} | how
    sizes, counts = Sizes.of(s.lp.A), s.monitor.counts
    counts.needed_bytes = max(counts.needed_bytes, peak_bytes(sizes, workspace.system, s.options))
    if s.monitor.log.is_on:
        s.monitor.log(f"Estimate: {predict(sizes, workspace.system, s.options)}")
    try:
        return search(checkpointed(s, partial(workspace.path_run, lp, s.monitor.log, **how)))
    except MemoryError as error:
        if isinstance(workspace.system.inverse, Absent):
            raise
        reason = str(error) or "an allocation failed beside the factor"
    # Only outside the handler has the traceback let go of the factor.
    workspace.drop_factor(reason, s.monitor.log)
    return search(checkpointed(s, partial(workspace.path_run, lp, s.monitor.log, **how)))


STAGES = (
    Stage("from the basis", _has_basis, _from_basis),
    Stage("from the optimum", _may_have_optimum, _from_optimum),
    Stage("warm start", _has_point, _from_point, can_resume=True),
    Stage("presolve", _is_settled_by_presolve, _from_presolve),
    Stage("bounds", lambda s: s.lp.A.nnz == 0, _from_bounds),
    Stage("main", lambda s: s.lp.A.nnz > 0, _main, can_resume=True),
    Stage("rescue", _has_new_best, _rescue),
    Stage("elastic problem", _may_be_infeasible, _elastic, can_resume=True),
    Stage("retry", _may_differ_from_main, _retry, can_resume=True),
    Stage("rescue", _has_new_best, _rescue),
)
