"""Go through the stages until one gives a claim, and then complete that claim."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile

from sparselp.driver.resuming import save_answer, start_of
from sparselp.driver.reuse import Start
from sparselp.driver.stages import STAGES, Stage
from sparselp.driver.state import State
from sparselp.logexp.method import SnapshotMisfit
from sparselp.model import auxiliary
from sparselp.repair.candidates import try_direction, try_unbounded
from sparselp.result import Cause, Status
from sparselp.verify.claims import Claim


def find_claim(state: State) -> Claim:
    claim = _resumed_claim(state) or _first_claim(state, STAGES)
    if claim.status is Status.OPTIMAL and claim.point and claim.basis is None:
        # The presolved LP and the path's iterates are dropped, to leave the crossover their memory.
        state.prepared.release()
        state.search.best.replace(claim.point)
        claim = state.pivoting.finish(claim, state.search.take_last_candidate)
    save_answer(state, claim)
    return _with_feasible_point(state, claim) if claim.lacks_feasible_point else claim


def _resumed_claim(state: State) -> Claim | None:
    """Go on in the stage in which a checkpoint was saved, or else leave the checkpoint as a warm start.

    A checkpoint must not change the answer. So if it leads to no firm claim, the solve begins again.
    """
    checkpoints, given = state.checkpoints, state.start
    if (found := checkpoints.found) is None:
        return None
    if found.direction is not None and checkpoints.direction is None:
        if claim := try_direction(state.lp, found.direction):
            return claim._replace(stage=found.stage)
        checkpoints.discard_found()
        return None
    state.start = start_of(found)
    name, has_iterate = found.stage, bool(found.snapshot) and state.options.method == "path"
    del found  # The crossover should have the memory of the snapshot's vectors.
    remaining = list(dropwhile(lambda stage: stage.name != name, STAGES))
    if not (has_iterate and remaining and remaining[0].can_resume):
        return None
    first, *later = remaining
    with suppress(SnapshotMisfit):
        claim = _first_claim(state, [first._replace(applies=lambda _: True), *later])
        if checkpoints.is_second_try or not (
            claim.status is Status.STALLED or claim is state.marginal_infeasibility
        ):
            return claim
        state.monitor.log("The checkpoint has led to no answer; solving from cold.")
        state.start = given
        checkpoints.begin_second_try()
    state.forget()
    return None


def _first_claim(state: State, stages: Sequence[Stage]) -> Claim:
    for stage in stages:
        if stage.applies(state):
            state.monitor.stage = stage.name
            if isinstance(outcome := stage.run(state), Claim):
                return outcome._replace(stage=stage.name)
            state.causes[stage.name] = outcome
    stage_of_best = state.search.best.stage or state.monitor.stage
    cause = state.causes[stage_of_best]
    return state.marginal_infeasibility or Claim(Status.STALLED, cause=cause, stage=stage_of_best)


def _with_feasible_point(state: State, direction: Claim) -> Claim:
    """Solve for the point that unboundedness needs, since a diverged iterate is too large to serve."""
    state.monitor.log("Found an improving direction; looking for a feasible point.")
    options = replace(state.options, vertex=False, catch_interrupt=False)
    checkpoints = state.checkpoints
    checkpoints.begin_search_for_point(direction.ray)
    lp = auxiliary.feasibility(state.lp)
    found = find_claim(State(lp, options, state.monitor, Start(), None, 1.0, checkpoints))
    if found.status is not Status.OPTIMAL or found.point is None:
        return found._replace(errors=None)
    claim = try_unbounded(state.lp, direction, found.point.x, options.tol)
    return claim or Claim(Status.STALLED, cause=Cause.FAILED_VERIFICATION, stage=direction.stage)
