"""One run of a method on one LP, from its starting point until it stops making progress."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field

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
    progress: dict[str, float] = field(default_factory=dict)
    """The run's least error and merit, and the steps since either fell. It is empty before the start."""
    earlier_work: float = 0.0
    """The work that was done before the checkpoint from which the run goes on."""
    on_pause: Callable[["Run", Method, bool], None] | None = None
    """This is called between steps, and with True when a limit or an interrupt stops the run."""
    method: Method | None = None

    def work(self) -> float:
        """The predicted time of the iterations so far."""
        system = self.system
        return self.earlier_work + system.factorizations * system.iteration_time() + system.other_work


@contextmanager
def running(run: Run, monitor: Monitor) -> Iterator[Iterator[Method]]:
    """Gives an iterator that yields the method at its start and after each step."""
    system, clock, counts = run.system, monitor.clock, monitor.counts
    system.reset()
    if isinstance(system.inverse, Absent):
        counts.memory_shortage = system.inverse.reason
    try:
        with clock.phase("iterate"), _blas_limits(system, monitor.options), _reporting_stop(run):
            yield _states(run, monitor)
    finally:
        run.method = None
        counts.factorizations += system.factorizations
        counts.path_work += run.work()
        clock.move_time("iterate", "factorize", system.inverse.factor.factorize_seconds)
        clock.move_time("iterate", "triangular solves", system.inverse.factor.solve_seconds)


@contextmanager
def _reporting_stop(run: Run) -> Iterator[None]:
    """Tell `on_pause`, once, of a stop. A step that is cut short leaves the iterate as it was."""
    try:
        yield
    except (Stop, KeyboardInterrupt):
        on_pause, run.on_pause = run.on_pause, None
        if on_pause and run.method:
            on_pause(run, run.method, True)
        raise


def _blas_limits(system: NewtonSystem, options: Options) -> AbstractContextManager[None]:
    use = system.blas_use() if options.method == "path" else BlasUse.ANY
    if use is BlasUse.NONE:
        return nullcontext()
    system.share_blas()
    return thread_limits(options.threads if system.wants_threads() else 1, use)


def _states(run: Run, monitor: Monitor) -> Iterator[Method]:
    monitor.clock.check()
    monitor.begin_iterations()
    told_to_stop = False
    with _reporting_stop(run):  # The caller may catch a stop before it reaches `running`.
        try:
            run.method = method = run.begin()
            while math.isfinite(sum(method.errors) + method.objective + method.merit):
                yield method
                if told_to_stop:
                    break
                if _has_stalled(run.progress, method):
                    run.cause = Cause.NO_PROGRESS
                    return
                monitor.check_limits()
                if run.on_pause:
                    run.on_pause(run, method, False)
                method.step()
                run.progress["steps"] += 1
                told_to_stop = monitor.report(
                    method.t, run.sense * method.objective, method.errors, method.steps
                )
        except (FactorizationError, ZeroDivisionError, OverflowError) as error:
            monitor.log(f"Numerical breakdown: {error}.")
        if told_to_stop:
            raise Stop(Cause.CALLBACK, "Stopped by the callback.")


def _has_stalled(progress: dict[str, float], method: Method) -> bool:
    """Update `progress` for the present iterate, and return whether the run should end."""
    for name, value in (("error", max(method.errors)), ("merit", method.merit)):
        if value < PROGRESS_FACTOR * progress.get(name, math.inf):
            progress[name], progress["steps"] = value, 0
    return progress.setdefault("steps", 0) > method.stall_limit or 0 < method.t < LEAST_T
