"""Hold Ctrl-C back until the code reaches a point where it can stop cleanly.

Python raises KeyboardInterrupt between any two instructions. There it could leave a thread limit in
force, turn into an ImportError, or be lost in a destructor.
"""

import os
import signal
import threading

# The wrappers of these two in `signal` would take 3% of the time of a small solve.
from _signal import getsignal as get_handler  # type: ignore[import-not-found]
from _signal import signal as set_handler
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupts:
    """Inside its `with` block Ctrl-C only sets `is_pending`, which the owner must look at afterwards.

    A second Ctrl-C raises at once, for code that is stuck, as in a write to a full pipe.
    The block does nothing outside the main thread, or where the program has its own handler for SIGINT.
    """

    def __init__(self) -> None:
        self.is_pending = self._is_installed = self._is_allowed = False

    def __enter__(self) -> "Interrupts":
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and get_handler(signal.SIGINT) is signal.default_int_handler:
            try:
                set_handler(signal.SIGINT, self._note)
                self._is_installed = True
            except ValueError:  # A subinterpreter, or a program that embeds Python, may have no signals.
                pass
        return self

    def __exit__(self, *_: object) -> None:
        # A callback may have set a handler of its own in the meantime.
        if self._is_installed and get_handler(signal.SIGINT) == self._note:
            set_handler(signal.SIGINT, signal.default_int_handler)

    def check(self) -> None:
        """Raise the KeyboardInterrupt that was held back, if there is one."""
        if self.is_pending:
            self.is_pending = False
            raise KeyboardInterrupt

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """For the user's own code, which may block and never calls `check`."""
        self._is_allowed = True
        try:
            yield
        finally:
            self._is_allowed = False

    def _note(self, *_: object) -> None:
        is_repeated, self.is_pending = self.is_pending, True
        if self._is_allowed or is_repeated:
            self._is_allowed = False
            self.check()


def _in_child() -> None:
    """A child that another thread forked would never leave the block that holds its Ctrl-C back."""
    if isinstance(getattr(get_handler(signal.SIGINT), "__self__", None), Interrupts):
        set_handler(signal.SIGINT, signal.default_int_handler)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_in_child)
