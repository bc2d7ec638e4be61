"""The results file: one JSON line per job, safe against crashes and against a second run."""

import errno
import json
import os
from contextlib import ExitStack
from pathlib import Path
from time import monotonic
from typing import Any

from filelock import FileLock, Timeout

from sparselp.errors import ModelError
from sparselp.support.files import PathLike, replacing

FORMAT, VERSION = "sparselp-batch", 1
OPENING = json.dumps({"format": FORMAT})[:-1].encode()
SYNC_SECONDS = 1.0  # each line reaches the system at once, and the disk at least this often


class Journal:
    """Holds only each job's place in the file. A later line for a job replaces the earlier one."""

    def __init__(self, path: PathLike) -> None:
        self._name, self.path = os.fspath(path), Path(os.path.realpath(path))
        self._offsets: dict[str, int] = {}
        self._superseded = False
        self._synced = monotonic()
        if self.path.exists() and not self.path.is_file():
            raise ValueError(f"{self._name}: the results must go to an ordinary file")
        with ExitStack() as stack:
            open(path, "ab").close()  # so that a bad path is reported under its own name
            try:
                stack.enter_context(FileLock(f"{self.path}.lock", timeout=0, thread_local=False))
            except Timeout:
                raise OSError(errno.EBUSY, "another run is writing to this file", self._name) from None
            self._file = stack.enter_context(open(self.path, "a+b"))
            self._scan()
            self._resources = stack.pop_all()

    def _scan(self) -> None:
        self._file.seek(0)
        offset = 0
        for number, line in enumerate(self._file, 1):
            if line.strip():
                try:
                    record = json.loads(line)
                except ValueError:
                    torn = line.rstrip(b"\0")
                    if line.endswith(b"\n") or not (torn.startswith(OPENING) or OPENING.startswith(torn)):
                        raise self._foreign(number) from None
                    self._file.truncate(offset)
                    return
                self._remember(self._checked(record, number), offset)
            offset += len(line)
        if offset and not line.endswith(b"\n"):
            self._file.write(b"\n")

    def _checked(self, record: Any, line: int) -> str:
        if not isinstance(record, dict) or record.get("format") != FORMAT:
            raise self._foreign(line)
        if record.get("version") != VERSION:
            raise ModelError(
                f"{self._name}, line {line}: this release cannot read version {record.get('version')}"
            )
        if not all(isinstance(record.get(key), str) for key in ("job", "file", "status")):
            raise self._foreign(line)
        return record["job"]

    def _foreign(self, line: int) -> ModelError:
        cause = "not a record of sparselp batch; remove the line, or choose another results file"
        return ModelError(f"{self._name}, line {line}: {cause}")

    def _remember(self, job: str, offset: int) -> None:
        self._superseded |= self._offsets.pop(job, None) is not None
        self._offsets[job] = offset

    def _line(self, offset: int) -> bytes:
        self._file.seek(offset)
        return self._file.readline()

    def find(self, job: str) -> dict[str, Any] | None:
        return json.loads(self._line(self._offsets[job])) if job in self._offsets else None

    def append(self, record: dict[str, Any]) -> None:
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()
        self._remember(record["job"], offset)
        if monotonic() - self._synced > SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = monotonic()

    def close(self) -> None:
        with self._resources:
            self._file.flush()
            os.fsync(self._file.fileno())
            if self._superseded:
                self._scan()  # an interrupt may have come between writing a line and noting it
                with replacing(self.path) as fresh:
                    fresh.writelines(map(self._line, self._offsets.values()))
