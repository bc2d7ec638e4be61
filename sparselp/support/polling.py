"""Let any long computation look at the clock of the solve that it belongs to.

The clock is found through a context variable, so the linear algebra, which outlives a solve, need not hold
one.
"""

from collections.abc import Callable
from contextvars import ContextVar

# A check enforces the running solve's limits. It takes the argument of `check_time`.
Check = Callable[[float], None]
current_check: ContextVar[Check | None] = ContextVar("current_check", default=None)


class checked_by:
    """Inside this block, `check_time` calls `check`. None lifts the limits of an enclosing solve."""

    def __init__(self, check: Check | None) -> None:
        self._check = check

    def __enter__(self) -> None:
        self._token = current_check.set(self._check)

    def __exit__(self, *_: object) -> None:
        current_check.reset(self._token)


def check_time(needed_seconds: float = 0.0) -> None:
    """Raise if the solve must stop, for its time limit or for Ctrl-C. Outside a solve, do nothing.

    Before a step that cannot be stopped, pass its expected time, so that it is not begun too late to finish.
    """
    if check := current_check.get():
        check(needed_seconds)
