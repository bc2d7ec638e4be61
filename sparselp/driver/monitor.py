"""Counts the iterations of one solve across its stages, and shows each to the log and the callback."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from sparselp.driver.clock import Clock, Stop
from sparselp.driver.log import Log, UsersError
from sparselp.options import Options
from sparselp.result import Cause, Errors, Progress
from sparselp.support.polling import checked_by

# These limits apply without `max_iterations`. The paper's two methods need far more steps than the default.
DEFAULT_ITERATION_LIMITS = {"path": 1000, "newton": 20_000, "damped": 20_000}
LOG_HEADER = " iter        t        objective   primal     dual      gap      steps  seconds"


@dataclass
class Counts:
    """The work that a solve has done so far."""

    iterations: int = 0
    factorizations: int = 0
    pushes: int = 0
    pivots: int = 0
    path_work: float = 0.0
    """The predicted time of the iterations, in the units of `linalg/cost.py`. Unlike the measured time, it
    is the same in every run, so the limits that depend on it keep the solve deterministic."""
    folding: float = 1.0
    """By what factor symmetry has shrunk the LP that the iterations work on."""
    memory_shortage: str = ""
    """If a stage had to run without a Cholesky factor, the reason that it did not fit."""
    needed_bytes: int = 0
    """The predicted peak of the memory, once an analysis has shown it."""


class Monitor:
    """Enforces the iteration limit, and reports each iteration."""

    def __init__(self, options: Options, clock: Clock, log: Log) -> None:
        self.options, self.clock, self.log, self.counts = options, clock, log, Counts()
        self.stage = ""
        self._callers_errstate = np.geterr()
        limit = options.max_iterations
        self._iteration_limit = DEFAULT_ITERATION_LIMITS[options.method] if limit is None else limit

    def logging(self) -> AbstractContextManager[None]:
        """The context in which the log has its file, and is never silent for long."""
        if not self.log.is_on and self.options.log_file is None:
            return nullcontext()
        return self.log.opened(self.options.log_file, self.clock.describe_activity)

    def begin_iterations(self) -> None:
        self.log(LOG_HEADER if self.stage == "main" else f"Stage: {self.stage}\n{LOG_HEADER}")

    def check_limits(self) -> None:
        self.clock.check()
        if self.counts.iterations >= self._iteration_limit:
            raise Stop(Cause.ITERATION_LIMIT, f"Stopped at the limit of {self._iteration_limit} iterations.")

    def report(self, t: float, objective: float, errors: Errors, steps: tuple[float, float]) -> bool:
        """Count an iteration. Returns whether the callback asks to stop."""
        self.counts.iterations += 1
        iteration = self.counts.iterations
        if self.log.is_on:
            figures = " ".join(f"{error:8.1e}" for error in errors)
            lengths = f"{steps[0]:5.2f} {steps[1]:4.2f}"
            self.log(
                f"{iteration:5} {t:8.1e} {objective:16.8e} {figures} {lengths} {self.clock.seconds:8.2f}"
            )
        if self.options.callback is None:
            return False
        progress = Progress(iteration, self.stage, t, objective, errors, *steps, self.clock.seconds)
        return bool(self.call_user(self.options.callback, progress))

    def call_user(self, function: Callable[..., object], *arguments: object) -> object:
        # The function may use sparselp for work of its own, which this solve's limits must not stop.
        try:
            with checked_by(None), self.clock.interrupts.allowed(), np.errstate(**self._callers_errstate):
                return function(*arguments)
        except Exception as error:
            raise UsersError(error) from None
