"""The clock, the counts, the log and the callback of one solve, shared by all its stages."""

import sys
from collections import defaultdict
from time import perf_counter
from typing import TextIO

from sparselp.options import Options
from sparselp.result import Errors, Progress, Status
from sparselp.support.interrupts import Interrupts

DEFAULT_ITERATIONS = {"path": 1000, "newton": 20_000, "damped": 20_000}
HEADER = " iter        t        objective   primal     dual      gap      steps  seconds"


class Stop(Exception):
    """Ends the solve without a claim."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


class UsersError(Exception):
    """Carries an exception from the user's callback or log stream past the solver's own handlers."""

    def __init__(self, error: Exception) -> None:
        self.error = error


class _Phase:
    def __init__(self, timings: dict[str, float], name: str) -> None:
        self._timings, self._name = timings, name

    def __enter__(self) -> None:
        self._uncounted = perf_counter() - sum(self._timings.values())

    def __exit__(self, *_: object) -> None:
        self._timings[self._name] += perf_counter() - sum(self._timings.values()) - self._uncounted


class Monitor:
    def __init__(self, options: Options, interrupts: Interrupts | None = None) -> None:
        self.options, self._interrupts = options, interrupts or Interrupts()
        self.iterations = self.factorizations = self.pushes = self.pivots = 0
        self.work = 0.0
        """The predicted time of the iterations so far, which sets the budget for a vertex."""
        self.shortage = ""
        """Why there is no factor, if there is none."""
        self.folding = 1.0
        """By what factor symmetry has shrunk the LP that the iterations work on."""
        self.timings: dict[str, float] = defaultdict(float)
        self._began = perf_counter()
        self._stage = ""
        self._stream: TextIO | None = None
        if options.verbose:
            self._stream = options.verbose if hasattr(options.verbose, "write") else sys.stdout  # type: ignore[assignment]
        limit = options.max_iterations
        self._most_iterations = DEFAULT_ITERATIONS[options.method] if limit is None else limit

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    @property
    def is_logging(self) -> bool:
        return self._stream is not None

    def log(self, line: str) -> None:
        if self._stream is not None:
            try:
                self._stream.write(line + "\n")
                self._stream.flush()
            except Exception as error:
                raise UsersError(error) from None

    def phase(self, name: str) -> "_Phase":
        """Time a phase. One that runs inside another is not counted twice."""
        return _Phase(self.timings, name)

    def move_time(self, source: str, target: str, seconds: float) -> None:
        self.timings[source] -= seconds
        self.timings[target] += seconds

    def begin_stage(self, name: str) -> None:
        self._stage = name
        self.log(HEADER if name == "main" else f"Stage: {name}\n{HEADER}")

    def check_time(self) -> None:
        """Raises for the time limit, and for Ctrl-C."""
        self._interrupts.check()
        limit = self.options.time_limit
        if limit is not None and self.seconds >= limit:
            raise Stop(Status.TIME_LIMIT, f"Stopped at the time limit of {limit:g} s.")

    def check_limits(self) -> None:
        self.check_time()
        if self.iterations >= self._most_iterations:
            raise Stop(Status.ITERATION_LIMIT, f"Stopped at the limit of {self._most_iterations} iterations.")

    def report(self, t: float, objective: float, errors: Errors, steps: tuple[float, float]) -> bool:
        """Count an iteration. Returns whether the callback asks to stop."""
        self.iterations += 1
        if self._stream is not None:
            figures = " ".join(f"{error:8.1e}" for error in errors)
            lengths = f"{steps[0]:5.2f} {steps[1]:4.2f}"
            self.log(
                f"{self.iterations:5} {t:8.1e} {objective:16.8e} {figures} {lengths} {self.seconds:8.2f}"
            )
        if self.options.callback is None:
            return False
        progress = Progress(self.iterations, self._stage, t, objective, errors, *steps, self.seconds)
        try:
            with self._interrupts.allowed():
                return bool(self.options.callback(progress))
        except Exception as error:
            raise UsersError(error) from None
