"""Defer Ctrl-C until the code reaches a point where it can stop cleanly.

Python can raise KeyboardInterrupt between any two instructions. At the wrong moment, the exception could
leave a thread limit in force, turn into an ImportError, or be lost in a destructor.

A cluster's scheduler stops a job with SIGTERM, and can warn it with SIGUSR1. On Windows, one program stops
another with Ctrl-Break. Each of those counts as Ctrl-C if the program has given it Python's handler of
Ctrl-C, as the command does.
"""

import os
import signal
import threading

# These two functions come from `_signal`, since their wrappers in `signal` would take 3% of a small solve.
from _signal import getsignal as get_handler  # type: ignore[import-not-found]
from _signal import signal as set_handler
from collections.abc import Iterator
from contextlib import contextmanager

SCHEDULER_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGTERM", "SIGUSR1", "SIGBREAK") if hasattr(signal, name)
)
STOPPING_SIGNALS = (signal.SIGINT, *SCHEDULER_SIGNALS)


class Interrupts:
    """A context manager inside which Ctrl-C only sets `is_pending`. The owner must check that afterwards.

    A second Ctrl-C raises at once, so that code which is stuck, as in a write to a full pipe, can be stopped.
    The block does nothing outside the main thread, or where the program has its own handler for the signal.
    """

    def __init__(self) -> None:
        self.is_pending = self._is_allowed = False
        self._installed: list[int] = []
        self._last_signal: int = signal.SIGINT

    def __enter__(self) -> "Interrupts":
        if threading.current_thread() is threading.main_thread():
            for number in STOPPING_SIGNALS:
                if get_handler(number) is signal.default_int_handler:
                    try:
                        set_handler(number, self._note)
                    # A subinterpreter, or a program that embeds Python, may have no signals.
                    except ValueError:
                        break
                    self._installed.append(number)
        return self

    def __exit__(self, *_: object) -> None:
        for number in self._installed:
            if get_handler(number) == self._note:  # A callback may have set a handler of its own.
                set_handler(number, signal.default_int_handler)

    def describe(self) -> str:
        """The opening of a message, which names the signal unless that was Ctrl-C."""
        is_ctrl_c = self._last_signal == signal.SIGINT
        return "Interrupted" if is_ctrl_c else f"Interrupted by {signal.Signals(self._last_signal).name}"

    def check(self) -> None:
        """Raise the KeyboardInterrupt that was held back, if there is one."""
        if self.is_pending:
            self.is_pending = False
            raise KeyboardInterrupt

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Let Ctrl-C raise at once. This is for the user's code, which may block and never calls `check`."""
        self._is_allowed = True
        try:
            yield
        finally:
            self._is_allowed = False

    def _note(self, number: int, _: object) -> None:
        # A scheduler's signal can arrive twice, from the scheduler and from the job's script. Raising at the
        # second would lose the answer that the first was sent to save.
        is_repeated = self.is_pending and number == signal.SIGINT
        self.is_pending, self._last_signal = True, number
        if self._is_allowed or is_repeated:
            self._is_allowed = False
            self.check()


@contextmanager
def scheduler_signals_as_ctrl_c() -> Iterator[None]:
    """Give the scheduler's signals the handler of Ctrl-C inside this block, if it runs in the main thread."""
    is_main = threading.current_thread() is threading.main_thread()
    earlier = {one: signal.signal(one, signal.default_int_handler) for one in SCHEDULER_SIGNALS if is_main}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _in_child() -> None:
    """Restore the default handler of Ctrl-C in a forked child.

    A child that another thread forked would never leave the `Interrupts` block that it inherits.
    """
    for number in STOPPING_SIGNALS:
        if isinstance(getattr(get_handler(number), "__self__", None), Interrupts):
            set_handler(number, signal.default_int_handler)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_in_child)
