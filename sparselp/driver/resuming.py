"""Connect the stages to the checkpoint: save their iterates, and let a stage go on from a saved one."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sparselp.driver.best import Candidate
from sparselp.driver.reuse import Start
from sparselp.driver.runs import Run
from sparselp.driver.saved import Saved
from sparselp.driver.state import State
from sparselp.driver.workspace import ChooseSystem
from sparselp.linalg.choice import Choice, rebuild_system
from sparselp.logexp.method import Method, Snapshot
from sparselp.result import Basis, Status
from sparselp.verify.claims import Claim
from sparselp.vertex.crossover import Halfway

# A snapshot's numbers include the run's `progress`, whose keys get this prefix there.
PROGRESS_PREFIX = "run_"


def start_of(saved: Saved) -> Start:
    """The checkpoint as a warm start, with its basis if the solve had ended at one."""
    if saved.is_optimum or saved.halfway is None:
        return Start(saved.x, saved.y)
    status, columns = saved.halfway.status, len(saved.x)
    return Start(saved.x, saved.y, Basis(status[:columns], status[columns:]))


def saved_system(s: State) -> ChooseSystem | None:
    """How to rebuild the system that the present stage had before the checkpoint, if that is known."""
    found = s.checkpoints.found
    if found and found.choice and found.stage == s.monitor.stage and s.checkpoints.is_own():
        return partial(rebuild_system, found.choice)
    return None


def checkpointed(s: State, make_run: Callable[..., Run]) -> Run:
    """A run that saves its iterates. It goes on from the checkpoint's, if that is for the present stage."""
    found = s.checkpoints.found
    if found and found.snapshot and found.stage == s.monitor.stage:
        run = make_run(snapshot=found.snapshot)
        s.checkpoints.discard_found()
        numbers, run.earlier_work = found.snapshot.numbers.items(), found.path_work
        run.progress = {
            key.removeprefix(PROGRESS_PREFIX): one for key, one in numbers if key.startswith(PROGRESS_PREFIX)
        }
    else:
        run = make_run()
    run.on_pause = partial(_on_pause, s) if s.checkpoints.is_on else None
    return run


def _on_pause(s: State, run: Run, method: Method, is_stopped: bool) -> None:
    if is_stopped or s.checkpoints.is_due():
        s.checkpoints.save_iterate(partial(_describe, s, run, method), is_stopped)


def _describe(s: State, run: Run, method: Method) -> Saved | None:
    best, snapshot = s.search.best.candidate, method.snapshot()
    x, y = best.restored(s.options.tol) if best else s.best_point(s.start)[:2]
    if snapshot:
        progress = {PROGRESS_PREFIX + key: one for key, one in run.progress.items()}
        snapshot = Snapshot(snapshot.vectors, snapshot.numbers | progress)
        if not all(map(math.isfinite, snapshot.numbers.values())):
            return None
    work = s.monitor.counts.path_work + run.work()
    return Saved(x, y, path_work=work, snapshot=snapshot, choice=snapshot and Choice.of(run.system))


def saved_presolved(s: State) -> Candidate | None:
    """The checkpoint's optimum before postsolve, if it has that and presolve gives an LP of the same size."""
    found = s.checkpoints.found
    if not (found and found.presolved and found.halfway is None):
        return None
    (x, y), reduction = found.presolved, s.prepared.reduction
    return Candidate(reduction, x, y) if (len(y), len(x)) == (reduction.lp.A.m, reduction.lp.A.n) else None


def save_answer(s: State, claim: Claim) -> None:
    """Replace a checkpoint by the optimal basis, since the job may be killed before it stores its answer."""
    if s.checkpoints.is_in_use and claim.status is Status.OPTIMAL and claim.point and claim.basis:
        status = np.concatenate((claim.basis.columns, claim.basis.rows))
        saved = Saved(claim.point.x, claim.point.y, halfway=Halfway(status))
        s.checkpoints.save(lambda: saved)
