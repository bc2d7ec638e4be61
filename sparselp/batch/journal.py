"""The results file: one JSON line per job, safe against crashes and against a second run."""

import codecs
import errno
import json
import os
import re
from contextlib import ExitStack
from pathlib import Path
from time import monotonic
from typing import Any

from filelock import FileLock, Timeout

from sparselp.errors import ModelError
from sparselp.support.files import PathLike, is_stream, naming, replacing

FORMAT, VERSION = "sparselp-batch", 1
OPENING = json.dumps({"format": FORMAT})[:-1].encode()
UNFINISHED_VALUE = re.compile(rb'"(?:[^"\\]|\\.)*\\?|\\?[\w.+-]*')
LINE_ENDS = (b"\n", b"\r")
SYNC_SECONDS = 1.0  # each line reaches the system at once, and the disk at least this often

Place = tuple[int, int]  # a line's offset and length


class Journal:
    """Holds only each job's place in the file. A later line for a job replaces the earlier one."""

    def __init__(self, path: PathLike) -> None:
        self._name, self.path = os.fspath(path), Path(os.path.realpath(path))
        self._places: dict[str, Place] = {}
        self._superseded = False
        self._synced = monotonic()
        if is_stream(path):
            raise ValueError(f"{self._name}: the results must go to an ordinary file")
        with naming(path), ExitStack() as stack:
            open(path, "ab").close()  # the lock would create a missing folder
            try:
                stack.enter_context(FileLock(f"{self.path}.lock", timeout=0, thread_local=False))
            except Timeout:
                raise OSError(errno.EBUSY, "another run is writing to this file") from None
            self._file = stack.enter_context(open(self.path, "a+b"))
            self._scan()
            self._resources = stack.pop_all()

    def _scan(self) -> None:
        self._file.seek(0)
        offset = 0
        lines = (line for block in self._file for line in block.splitlines(keepends=True))
        for number, line in enumerate(lines, 1):
            if line.strip():
                try:
                    record = _parse(line)
                except ValueError:
                    if not _is_torn(line):
                        raise self._foreign(number, line) from None
                    self._file.truncate(offset)
                    return
                self._remember(self._checked(record, number), (offset, len(line)))
            offset += len(line)
        if offset and not line.endswith(LINE_ENDS):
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

    def _foreign(self, number: int, line: bytes = b"") -> ModelError:
        cause = "not a record of sparselp batch; mend or remove the line, or choose another results file"
        if line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            cause = "the file is in UTF-16; save it as UTF-8"
        return ModelError(f"{self._name}, line {number}: {cause}")

    def _remember(self, job: str, place: Place) -> None:
        self._superseded |= self._places.pop(job, None) is not None
        self._places[job] = place

    def _line(self, place: Place) -> bytes:
        self._file.seek(place[0])
        return self._file.read(place[1]).removeprefix(codecs.BOM_UTF8).strip() + b"\n"

    def find(self, job: str) -> dict[str, Any] | None:
        with naming(self._name):
            return _parse(self._line(self._places[job])) if job in self._places else None

    def append(self, record: dict[str, Any]) -> None:
        line = json.dumps(record).encode() + b"\n"
        with naming(self._name):
            offset = self._file.seek(0, os.SEEK_END)
            self._file.write(line)
            self._file.flush()
            self._remember(record["job"], (offset, len(line)))
            if monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = monotonic()

    def close(self) -> None:
        with naming(self._name), self._resources:
            self._file.flush()
            os.fsync(self._file.fileno())
            if self._superseded:
                self._scan()  # an interrupt may have come between writing a line and noting it
                with replacing(self.path) as fresh:
                    fresh.writelines(map(self._line, self._places.values()))


def _parse(line: bytes) -> Any:
    return json.loads(line.decode("utf-8-sig"))


def _is_torn(line: bytes) -> bool:
    """Whether it is the beginning of one record and nothing else, as a crash leaves the last line."""
    start = line.rstrip(b"\0")
    if line.endswith(LINE_ENDS) or not start.isascii() or start.count(OPENING) > 1:
        return False
    if not start.startswith(OPENING):
        return OPENING.startswith(start)
    try:
        _parse(start)
    except json.JSONDecodeError as error:
        return error.msg != "Extra data" and UNFINISHED_VALUE.fullmatch(start, error.pos) is not None
    return True  # the zeros stand where its line end should
