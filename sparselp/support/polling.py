"""Let any long computation look at the clock of the solve that it belongs to.

The clock is found through a context variable, so the linear algebra, which outlives a solve, need not hold
one.
"""

from collections.abc import Callable
from contextvars import ContextVar

# This holds the function that enforces the running solve's limits. It takes the argument of `check_time`.
current_check: ContextVar[Callable[[float], None] | None] = ContextVar("current_check", default=None)


def check_time(needed_seconds: float = 0.0) -> None:
    """Raise if the solve must stop, for its time limit or for Ctrl-C. Outside a solve, do nothing.

    Before a step that cannot be stopped, pass its expected time, so that it is not begun too late to finish.
    """
    if check := current_check.get():
        check(needed_seconds)
