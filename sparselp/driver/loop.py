"""Go through the stages until one gives a claim, and then complete that claim."""

from dataclasses import replace

from sparselp.driver.reuse import Start
from sparselp.driver.stages import STAGES
from sparselp.driver.state import State
from sparselp.model import auxiliary
from sparselp.repair.candidates import try_unbounded
from sparselp.result import Cause, Status
from sparselp.verify.claims import Claim


def find_claim(state: State) -> Claim:
    claim = _first_claim(state)
    if claim.status is Status.OPTIMAL and claim.point and claim.basis is None:
        # The presolved LP and the path's iterates are dropped, to leave the crossover their memory.
        state.prepared.release()
        state.search.best.replace(claim.point)
        claim = state.pivoting.finish(claim, state.search.take_last_candidate)
    return _with_feasible_point(state, claim) if claim.lacks_feasible_point else claim


def _first_claim(state: State) -> Claim:
    for stage in STAGES:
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
    found = find_claim(State(auxiliary.feasibility(state.lp), options, state.monitor, Start(), None, 1.0))
    if found.status is not Status.OPTIMAL or found.point is None:
        return found._replace(errors=None)
    claim = try_unbounded(state.lp, direction, found.point.x, options.tol)
    return claim or Claim(Status.STALLED, cause=Cause.FAILED_VERIFICATION, stage=direction.stage)
