"""One run of a method on one LP, from its starting point until it stops making progress."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import NamedTuple

from sparselp.driver.monitor import Monitor, Stop
from sparselp.linalg.factor import BlasUse
from sparselp.linalg.system import FactorizationError, NewtonSystem
from sparselp.linalg.threads import thread_limits
from sparselp.logexp.method import Method
from sparselp.options import Options
from sparselp.result import Status

PROGRESS = 0.5  # an error or merit must fall to this share of its best to count as progress
LEAST_T = 1e-40


class Stage(NamedTuple):
    name: str
    system: NewtonSystem
    begin: Callable[[], Method]
    sense: float = 1.0


@contextmanager
def running(stage: Stage, monitor: Monitor) -> Iterator[Iterator[Method]]:
    """Gives an iterator that yields the method at its start and after each step."""
    system = stage.system
    system.reset()
    try:
        with monitor.phase("iterate"), _blas_limits(system, monitor.options):
            yield _states(stage, monitor)
    finally:
        monitor.factorizations += system.factorizations
        monitor.work += system.factorizations * system.iteration_time() + system.other_work
        monitor.move_time("iterate", "factorize", system.inverse.factor.factorize_seconds)
        monitor.move_time("iterate", "triangular solves", system.inverse.factor.solve_seconds)


def _blas_limits(system: NewtonSystem, options: Options) -> AbstractContextManager[None]:
    use = system.blas_use() if options.method == "path" else BlasUse.ANY
    if use is BlasUse.NONE:
        return nullcontext()
    system.share_blas()
    return thread_limits(options.threads if system.wants_threads() else 1, use)


def _states(stage: Stage, monitor: Monitor) -> Iterator[Method]:
    monitor.check_time()
    monitor.begin_stage(stage.name)
    best_error = best_merit = math.inf
    idle, told_to_stop = 0, False
    try:
        method = stage.begin()
        while math.isfinite(sum(method.errors) + method.objective + method.merit):
            yield method
            if told_to_stop:
                raise Stop(Status.INTERRUPTED, "Stopped by the callback.")
            idle += 1
            if max(method.errors) < PROGRESS * best_error:
                best_error, idle = max(method.errors), 0
            if method.merit < PROGRESS * best_merit:
                best_merit, idle = method.merit, 0
            if idle > method.patience or 0 < method.t < LEAST_T:
                return
            monitor.check_limits()
            method.step()
            told_to_stop = monitor.report(
                method.t, stage.sense * method.objective, method.errors, method.steps
            )
    except (FactorizationError, ZeroDivisionError, OverflowError) as error:
        monitor.log(f"Numerical breakdown: {error}.")
    if told_to_stop:
        raise Stop(Status.INTERRUPTED, "Stopped by the callback.")
