"""One run of a method on one LP, from its starting point until it stops making progress."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import NamedTuple, Protocol

from sparselp.arrays import Floats
from sparselp.linalg.system import FactorizationError
from sparselp.linalg.threads import thread_limits
from sparselp.logexp.form import Form
from sparselp.logexp.path import PathMethod
from sparselp.lp import LP
from sparselp.monitor import Monitor, Stop
from sparselp.result import Errors, Status
from sparselp.workspace import Workspace


class Stage(NamedTuple):
    name: str
    cautious: bool = False
    """Shorter steps, every bound in place, and more patience."""
    start: tuple[Floats, Floats] | None = None
    auxiliary: bool = False


@contextmanager
def run_stage(stage: Stage, lp: LP, workspace: Workspace, monitor: Monitor, sense: float = 1.0):
    """Yields the iterator over the method's states, the starting point included."""
    system = workspace.system
    system.reset()
    counted = system.factorizations
    try:
        with thread_limits(monitor.options.threads if system.wants_threads() else 1):
            yield _states(stage, lp, workspace, monitor, sense)
    finally:
        monitor.factorizations += system.factorizations - counted


def _states(stage, lp, workspace, monitor, sense):
    monitor.check_time()
    form = Form(lp, workspace.scaling, keep_far_bounds=stage.cautious)
    patience = 30 if stage.cautious else 15
    best_error = best_merit = math.inf
    idle = 0
    try:
        method = PathMethod(form, workspace.system, stage.cautious, stage.start)
        errors, told_to_stop = method.errors, False
        while math.isfinite(sum(errors) + method.objective):
            yield method, errors
            if told_to_stop:
                raise Stop(Status.INTERRUPTED, "Stopped by the callback.")
            error, merit = max(errors), method.merit
            idle += 1
            if error < 0.5 * best_error:
                best_error, idle = error, 0
            if merit < 0.5 * best_merit:
                best_merit, idle = merit, 0
            if idle > patience or 0 < method.t < 1e-40:
                return
            monitor.check_limits()
            method.step()
            errors = method.errors
            import os
            if os.environ.get('DBG'): print('      ref %.0e>%.0e sh %.0e solves %d res %.0e %.0e v %.0e y %.0e eff %.0e'%(*method.system.last,method.system._shift,method.system._refiner.solves,method.point.primal_residual,method.point.dual_residual,abs(method.point.v).max(),abs(method.point.y).max(),method.point.residual_effect),end='')
            told_to_stop = monitor.report(stage.name, method.t, sense * method.objective, errors, method.steps)
    except FactorizationError as error:
        monitor.log(f"Breakdown: {error}.")
