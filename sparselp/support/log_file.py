"""A log file whose failure, as on a full disk, does not cost the solve that writes it."""

import os
import warnings
from contextlib import suppress

from sparselp.support.files import PathLike
from sparselp.support.text import printable


class LogFile:
    """Appends text to a file. Opening may raise OSError, but a failed write only warns, and ends the log."""

    def __init__(self, path: PathLike) -> None:
        self._name, self._file = os.fspath(path), open(path, "a", encoding="utf-8", errors="replace")  # noqa: SIM115

    def write(self, text: str) -> None:
        if self._file.closed:
            return
        try:
            self._file.write(text)
            self._file.flush()
        except OSError as error:
            self.close()
            warnings.warn(
                printable(f"the log {self._name} ends here ({error.strerror}); solving on"), stacklevel=2
            )

    def flush(self) -> None:
        """Do nothing, since each write is flushed."""

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()
