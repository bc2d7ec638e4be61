"""The time limit, Ctrl-C and the timings of one solve."""

from collections import defaultdict
from time import perf_counter

from sparselp.result import Cause, Status
from sparselp.support.interrupts import Interrupts

# A step that cannot be stopped is not begun if it is expected to end more than this long after the time
# limit.
TOLERATED_OVERRUN_SECONDS = 0.5
# During a silence, the log names the phase with these words.
ACTIVITIES = {
    "presolve": "presolving",
    "scale": "scaling",
    "analyse": "ordering and analysing",
    "iterate": "iterating",
    "verify": "verifying",
    "vertex": "looking for a vertex",
    "checkpoint": "at the checkpoint file",
}


class Stop(Exception):
    """Ends the solve without a claim, because of a limit or the callback."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause
        self.status = Status.INTERRUPTED if cause is Cause.CALLBACK else Status(cause)


class Clock:
    """Measures the time since its creation, in total and by phase, and enforces a limit on it."""

    def __init__(self, time_limit: float | None = None, interrupts: Interrupts | None = None) -> None:
        self._time_limit, self.interrupts = time_limit, interrupts or Interrupts()
        self.timings: dict[str, float] = defaultdict(float)
        self._began = perf_counter()
        self._open_phases = [""]

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    @property
    def seconds_left(self) -> float | None:
        """The time that remains before the limit, or None if there is no limit."""
        return None if self._time_limit is None else max(0.0, self._time_limit - self.seconds)

    def check(self, needed_seconds: float = 0.0) -> None:
        """Raises `Stop` at the time limit, and KeyboardInterrupt if Ctrl-C has been pressed.

        `Stop` is also raised if the next step is a long one, and needs more time than is left.
        """
        self.interrupts.check()
        if self._time_limit is None:
            return
        if self.seconds >= self._time_limit:
            raise Stop(Cause.TIME_LIMIT, f"Stopped at the time limit of {self._time_limit:g} s.")
        if needed_seconds > TOLERATED_OVERRUN_SECONDS + self._time_limit - self.seconds:
            message = (
                f"Stopped at the time limit of {self._time_limit:g} s, which the next step would overrun."
            )
            raise Stop(Cause.TIME_LIMIT, message)

    def phase(self, name: str) -> "_Phase":
        """Add a `with` block's time to `timings[name]`, less the time of any phases inside it."""
        return _Phase(self.timings, self._open_phases, name)

    def describe_activity(self) -> str:
        return f"  still {ACTIVITIES.get(self._open_phases[-1], 'working')}, {self.seconds:.2f} s"

    def move_time(self, source: str, target: str, seconds: float) -> None:
        """Credit part of one phase's time to another, for work that timed itself."""
        self.timings[source] -= seconds
        self.timings[target] += seconds


class _Phase:
    """A timed block. It is a class, because `contextmanager` is slow enough to show on tiny problems."""

    def __init__(self, timings: dict[str, float], open_phases: list[str], name: str) -> None:
        self._timings, self._open_phases, self._name = timings, open_phases, name

    def __enter__(self) -> None:
        self._open_phases.append(self._name)
        self._uncounted = perf_counter() - sum(self._timings.values())

    def __exit__(self, *_: object) -> None:
        self._open_phases.pop()
        self._timings[self._name] += perf_counter() - sum(self._timings.values()) - self._uncounted
