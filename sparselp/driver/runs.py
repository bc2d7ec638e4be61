"""One run of a method on one LP, from its starting point until it stops making progress."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass

from sparselp.driver.clock import Stop
from sparselp.driver.monitor import Monitor
from sparselp.linalg.factor import BlasUse
from sparselp.linalg.inverses import Absent
from sparselp.linalg.system import FactorizationError, NewtonSystem
from sparselp.linalg.threads import thread_limits
from sparselp.logexp.method import Method
from sparselp.options import Options
from sparselp.result import Cause

# An iteration counts as progress if the largest error, or the merit, falls below this fraction of its best.
PROGRESS_FACTOR = 0.5
# A run ends once the trajectory's parameter t is below this. Its steps are then far beneath rounding.
LEAST_T = 1e-40


@dataclass
class Run:
    """A run that is ready to start. `sense` is -1 if the log should show the objective of a maximization."""

    system: NewtonSystem
    begin: Callable[[], Method]
    sense: float
    cause: Cause = Cause.BREAKDOWN
    """Why the iterates came to an end, once they have."""

    def work(self) -> float:
        """The predicted time of the iterations so far."""
        return self.system.factorizations * self.system.iteration_time() + self.system.other_work


@contextmanager
def running(run: Run, monitor: Monitor) -> Iterator[Iterator[Method]]:
    """Gives an iterator that yields the method at its start and after each step."""
    system, clock, counts = run.system, monitor.clock, monitor.counts
    system.reset()
    if isinstance(system.inverse, Absent):
        counts.memory_shortage = system.inverse.reason
    try:
        with clock.phase("iterate"), _blas_limits(system, monitor.options):
            yield _states(run, monitor)
    finally:
        counts.factorizations += system.factorizations
        counts.path_work += run.work()
        clock.move_time("iterate", "factorize", system.inverse.factor.factorize_seconds)
        clock.move_time("iterate", "triangular solves", system.inverse.factor.solve_seconds)


def _blas_limits(system: NewtonSystem, options: Options) -> AbstractContextManager[None]:
    use = system.blas_use() if options.method == "path" else BlasUse.ANY
    if use is BlasUse.NONE:
        return nullcontext()
    system.share_blas()
    return thread_limits(options.threads if system.wants_threads() else 1, use)


def _states(run: Run, monitor: Monitor) -> Iterator[Method]:
    monitor.clock.check()
    monitor.begin_iterations()
    best_error = best_merit = math.inf
    steps_without_progress, told_to_stop = 0, False
    try:
        method = run.begin()
        while math.isfinite(sum(method.errors) + method.objective + method.merit):
            yield method
            if told_to_stop:
                raise Stop(Cause.CALLBACK, "Stopped by the callback.")
            steps_without_progress += 1
            if max(method.errors) < PROGRESS_FACTOR * best_error:
                best_error, steps_without_progress = max(method.errors), 0
            if method.merit < PROGRESS_FACTOR * best_merit:
                best_merit, steps_without_progress = method.merit, 0
            if steps_without_progress > method.stall_limit or 0 < method.t < LEAST_T:
                run.cause = Cause.NO_PROGRESS
                return
            monitor.check_limits()
            method.step()
            told_to_stop = monitor.report(method.t, run.sense * method.objective, method.errors, method.steps)
    except (FactorizationError, ZeroDivisionError, OverflowError) as error:
        monitor.log(f"Numerical breakdown: {error}.")
    if told_to_stop:
        raise Stop(Cause.CALLBACK, "Stopped by the callback.")
