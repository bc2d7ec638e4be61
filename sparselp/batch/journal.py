"""The results file: one JSON line per job, safe against crashes, edits and a second run."""

import codecs
import json
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryFile
from time import monotonic
from typing import IO, Any, NamedTuple

from sparselp.batch.locking import RunLock
from sparselp.errors import ModelError
from sparselp.support.files import FileInUse, PathLike, is_stream, naming, replacing

RECORD_FORMAT, RECORD_VERSION = "sparselp-batch", 1
# Every record that sparselp writes begins with these bytes.
RECORD_PREFIX = json.dumps({"format": RECORD_FORMAT})[:-1].encode()
# This pattern matches a JSON string, number or keyword that may have been cut off before its end.
UNFINISHED_VALUE = re.compile(rb'"(?:[^"\\]|\\.)*\\?|\\?[\w.+-]*')
LINE_ENDS = (b"\n", b"\r")
# Each line is flushed to the operating system at once. It is also forced to disk if this many seconds have
# passed since the last fsync, since an fsync for every line would slow a batch of tiny jobs.
SYNC_SECONDS = 1.0

# A place is a line's offset in its file and its length, both in bytes.
Place = tuple[int, int]
Record = dict[str, Any]


class Journal:
    """The open and locked results file. A later line for a job replaces the earlier one.

    Only the position of each job's line is held in memory. An editor may replace or rewrite the file during a
    run. So the run's own lines also go to a temporary file, from which the missing ones are put back.
    """

    def __init__(self, path: PathLike) -> None:
        self._name, self.path = os.fspath(path), Path(os.path.realpath(path))
        self._own_places: dict[str, Place] = {}
        self._synced = monotonic()
        if is_stream(path):
            raise ValueError(f"{self._name}: the results must go to an ordinary file")
        with naming(path), ExitStack() as stack:
            # Opening the file first reports a missing folder, which the lock would silently create.
            open(path, "ab").close()
            self._lock = RunLock(self.path)
            stack.callback(self._lock.close)
            self._own_lines = stack.enter_context(TemporaryFile(dir=self.path.parent))
            self._file = open(self.path, "a+b")  # noqa: SIM115  (A replaced file is reopened.)
            stack.callback(lambda: self._file.close())
            self._scan(is_strict=True)
            self._resources = stack.pop_all()

    def _scan(self, is_strict: bool) -> None:
        """Read the whole file, and note where each job's latest record is.

        The scan at the start of a run is strict: it removes a last line that a crash cut short, and raises
        ModelError for any other line that is not a record. Later scans leave such lines for the next run to
        refuse.
        """
        self._places: dict[str, Place] = {}
        self._superseded = self._has_invalid_line = False
        self._file.seek(0)
        offset, line = 0, b"\n"
        for number, line in _numbered_lines(self._file):
            try:
                if line.strip():
                    self._remember(_checked_record(self._name, number, line)["job"], (offset, len(line)))
            except ModelError:
                if is_strict and not _is_torn(line):
                    raise
                if is_strict:
                    self._file.truncate(offset)
                    line = b"\n"
                    break
                self._has_invalid_line = True
            offset += len(line)
        if not line.endswith(LINE_ENDS):
            self._file.write(b"\n")
            self._file.flush()
        self._state = _state(self._file.fileno())

    def _remember(self, job: str, place: Place) -> None:
        self._superseded |= self._places.pop(job, None) is not None
        self._places[job] = place

    def find(self, job: str) -> Record | None:
        with naming(self._name):
            self._follow_edits()
            return _parse(_line(self._file, self._places[job])) if job in self._places else None

    def records(self, prefix: str) -> Iterator[Record]:
        """The records of the jobs whose keys begin with `prefix`."""
        return filter(None, map(self.find, [job for job in self._places if job.startswith(prefix)]))

    def append(self, record: Record) -> None:
        line = json.dumps(record).encode() + b"\n"
        with naming(self._name):
            self._follow_edits()
            self._write(record["job"], line)
            self._own_places[record["job"]] = _add(self._own_lines, line)
            if monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = monotonic()

    def _write(self, job: str, line: bytes) -> None:
        expected_size = self._state.size + len(line)
        self._remember(job, _add(self._file, line))
        # The expected size is stored, not the actual one, so that an edit during this write is noticed too.
        self._state = _state(self._file.fileno())._replace(size=expected_size)

    def _follow_edits(self) -> None:
        """If the file was changed from outside, reopen it and put back this run's missing records."""
        self._lock.check()
        with suppress(FileNotFoundError):
            if _state(self.path) == self._state:
                return
        replaced, self._file = self._file, open(self.path, "a+b")  # noqa: SIM115
        replaced.close()
        self._scan(is_strict=False)
        for job, place in self._own_places.items():
            line = _line(self._own_lines, place)
            found = _parse(_line(self._file, self._places[job])) if job in self._places else {}
            if not _is_same_record(found, _parse(line)):
                self._write(job, line)

    def close(self) -> None:
        """Sync and unlock the file. Replaced records are dropped, unless some line is not a record."""
        with naming(self._name), self._resources:
            self._file.flush()
            # If Ctrl-C came between writing a line and noting its place, the rescan finds that line too.
            self._follow_edits()
            os.fsync(self._file.fileno())
            if self._superseded and not self._has_invalid_line:
                # If a viewer has the file open on Windows, the replaced records stay, which does no harm.
                with suppress(FileInUse), replacing(self.path, keeps_spare=False) as fresh, self._file:
                    fresh.writelines(_line(self._file, place) for place in self._places.values())


def read_records(path: PathLike) -> Iterator[Record]:
    """The records of a results file in its order, without a lock. A live run may leave the last line torn."""
    with open(path, "rb") as file:
        for number, line in _numbered_lines(file):
            try:
                if line.strip():
                    yield _checked_record(os.fspath(path), number, line)
            except ModelError:
                if not _is_torn(line):
                    raise


def _numbered_lines(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    return enumerate((line for block in file for line in block.splitlines(keepends=True)), 1)


def _checked_record(name: str, number: int, line: bytes) -> Record:
    """The record on a line of the file `name`. Raises ModelError if the line is not a valid record."""
    cause = "not a record of sparselp batch; mend or remove the line, or choose another results file"
    try:
        record = _parse(line)
    except (ValueError, RecursionError):
        record = None
        if line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            cause = "the file is in UTF-16; save it as UTF-8"
    if isinstance(record, dict) and record.get("format") == RECORD_FORMAT:
        if record.get("version") != RECORD_VERSION:
            cause = f"this release cannot read version {record.get('version')}"
        elif all(isinstance(record.get(key), str) for key in ("job", "file", "status")):
            return record
    raise ModelError(f"{name}, line {number}: {cause}")


class _State(NamedTuple):
    """A file's inode, size and modification time, one of which changes if it is replaced or written to."""

    inode: int
    size: int
    modified: int


def _state(file: Path | int) -> _State:
    status = os.stat(file)
    return _State(status.st_ino, status.st_size, status.st_mtime_ns)


def _line(file: IO[bytes], place: Place) -> bytes:
    """The line at `place`, without a byte order mark and with a plain newline at its end."""
    file.seek(place[0])
    return file.read(place[1]).removeprefix(codecs.BOM_UTF8).strip() + b"\n"


def _add(file: IO[bytes], line: bytes) -> Place:
    offset = file.seek(0, os.SEEK_END)
    file.write(line)
    file.flush()
    return offset, len(line)


def _is_same_record(found: Record, written: Record) -> bool:
    """Whether `found` is the record that was written, perhaps with the user's additions, not an older one."""
    return all(found.get(key) == written.get(key) for key in ("status", "fingerprint", "options", "timings"))


def _parse(line: bytes) -> Any:
    return json.loads(line.decode("utf-8-sig"))


def _is_torn(line: bytes) -> bool:
    """Whether a line is the beginning of one record and nothing else, as a crash can leave the last line.

    A crash can also pad the line with zero bytes.
    """
    start = line.rstrip(b"\0")
    if line.endswith(LINE_ENDS) or not start.isascii() or start.count(RECORD_PREFIX) > 1:
        return False
    if not start.startswith(RECORD_PREFIX):
        return RECORD_PREFIX.startswith(start)
    try:
        _parse(start)
    except json.JSONDecodeError as error:
        return error.msg != "Extra data" and UNFINISHED_VALUE.fullmatch(start, error.pos) is not None
    except RecursionError:
        return False
    # A complete record counts as torn only if zero bytes stand where its line end should be.
    return start != line
