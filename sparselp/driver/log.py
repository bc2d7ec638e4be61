"""The log of one solve."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from time import monotonic
from typing import Any, TextIO

from sparselp.support.files import PathLike
from sparselp.support.forks import ProcessLock
from sparselp.support.log_file import LogFile
from sparselp.support.text import write_escaping

# After this long without a line, the log says what is under way. A compiled loop that holds the GIL can delay
# that by as long again.
LONGEST_SILENCE_SECONDS = 2.0


class UsersError(Exception):
    """Carries an exception from the user's callback or log stream past the solver's own handlers."""

    def __init__(self, error: Exception) -> None:
        self.error = error


class users_errors_raised:
    """At the end of this block, a `UsersError` gives way to the user's own exception."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, carrier: BaseException | None, traceback: object) -> None:
        if isinstance(carrier, UsersError):
            error, context = carrier.error, carrier.error.__context__
            try:
                raise error
            finally:
                error.__context__ = context  # Raising has chained the carrier, which the user should not see.


class Log:
    """A function object that writes a line to the user's stream, if the option `verbose` asks for a log."""

    def __init__(self, verbose: bool | TextIO = False) -> None:
        stream = verbose if hasattr(verbose, "write") else sys.stdout
        self._streams: list[Any] = [stream] if verbose and stream is not None else []
        self._lock, self._last_line = ProcessLock(), monotonic()

    @property
    def is_on(self) -> bool:
        return bool(self._streams)

    def __call__(self, line: str) -> None:
        if not self._streams:
            return
        with self._lock():
            self._last_line = monotonic()
            try:
                for stream in self._streams:
                    write_escaping(stream, line + "\n")
                    stream.flush()
            except Exception as error:
                raise UsersError(error) from None

    @contextmanager
    def opened(self, file: PathLike | None, activity: Callable[[], str]) -> Iterator[None]:
        """Inside this block, lines are also appended to `file`, and `activity` gives one after each silence.

        A thread writes those, since some steps, such as an ordering, are one call that cannot report.
        """
        with ExitStack() as stack:
            if file is not None:
                self._streams.append(stack.enter_context(closing(LogFile(file))))
                stack.callback(self._streams.pop)
            if self.is_on:
                ended = threading.Event()
                thread = threading.Thread(target=self._break_silences, args=(ended, activity), daemon=True)
                with suppress(RuntimeError):  # No thread could be started.
                    thread.start()
                    stack.callback(thread.join)
                    stack.callback(ended.set)
            yield

    def _break_silences(self, ended: threading.Event, activity: Callable[[], str]) -> None:
        # A stream's error is left to the solve, whose own next line meets it too.
        with suppress(UsersError, MemoryError):
            while not ended.wait(self._last_line + LONGEST_SILENCE_SECONDS - monotonic()):
                if monotonic() - self._last_line >= LONGEST_SILENCE_SECONDS:
                    self(activity())
