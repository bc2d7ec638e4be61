"""Which record of a results file belongs to a job, and whether it spares the job another solve."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from sparselp.batch.jobs import Settings
from sparselp.batch.journal import Journal, Record
from sparselp.formats.source import MAX_BYTES, MAX_LINE_LENGTH
from sparselp.options import Options
from sparselp.support.files import PathLike

ANSWER_STATUSES = ("optimal", "infeasible", "unbounded")
# A limit decides whether a job gets an answer, but not what the answer is. So these options are ignored when
# a record is matched to a job.
DEFAULT_LIMITS = {
    "time_limit": math.inf,
    "memory_limit": math.inf,
    "max_iterations": None,
    "max_bytes": MAX_BYTES,
    "max_line_length": MAX_LINE_LENGTH,
}


def recorded_options(settings: Settings) -> dict[str, Any]:
    """The options to store in a record, as plain Python values.

    Solver options at their defaults are left out, so that adding an option does not make old records stale.
    So is `threads`, which is no part of a job's identity.
    """
    defaults = Options()
    given = {name: value for name, value in settings.options.items() if value != getattr(defaults, name)}
    given["time_limit"] = None if given.get("time_limit") == math.inf else given.get("time_limit")
    given |= settings.read_options | {"memory_limit": settings.memory_limit, "threads": None}
    given["maximize"] = settings.maximize or None
    return {name: getattr(v, "item", lambda v=v: v)() for name, v in given.items() if v is not None}


def file_key(file: str, home: PathLike) -> str:
    """The key of a file's record: its path from the folder `home` of the results file.

    So it does not depend on where the command is run.
    """
    return key_of_path(os.path.join(os.path.realpath(os.path.dirname(file)), os.path.basename(file)), home)


def key_of_path(absolute: PathLike, home: PathLike) -> str:
    """The path from `home`, with forward slashes, so that a results file can move between systems."""
    try:
        return os.path.relpath(absolute, home).replace(os.sep, "/")
    except ValueError:  # On Windows, no relative path leads to another drive.
        return os.fspath(absolute).replace(os.sep, "/")


def last_part(path: str) -> str:
    """The file's own name in a path from a record, which any system may have written."""
    return re.split(r"[/\\]", path)[-1]


def is_same_job(record: Record, fingerprint: str | None, options: dict[str, Any]) -> bool:
    """Whether the data and the options are the same, whatever the limits."""
    earlier = record.get("options")
    if not isinstance(earlier, dict) or record.get("fingerprint") != fingerprint:
        return False
    return all(earlier.get(name) == options.get(name) for name in {*earlier, *options} - {*DEFAULT_LIMITS})


def would_lose_answer(earlier: Record | None, new: Record) -> bool:
    """Whether the new record is a failure that must not replace the earlier record.

    A file that cannot be opened now keeps its record. So does a job with an answer whose re-solve fails.
    """
    if earlier is None or new["status"] in ANSWER_STATUSES:
        return False
    if new.get("fingerprint") is None:
        return earlier.get("fingerprint") is not None
    return earlier["status"] in ANSWER_STATUSES and is_same_job(earlier, new["fingerprint"], new["options"])


def is_settled(record: Record, options: dict[str, Any], has_checkpoints: bool = False) -> bool:
    """Whether a job has a verified answer, or would fail in the same way again."""
    if record["status"] in ANSWER_STATUSES:
        return True
    if has_checkpoints and record["status"] in ("time_limit", "iteration_limit"):
        return False
    is_transient = record["status"] in ("crashed", "interrupted") or _lacked_memory(record)
    return not is_transient and not any(
        _may_be_looser(name, record["options"], options) for name in DEFAULT_LIMITS
    )


def _lacked_memory(record: Record) -> bool:
    """Whether the machine ran short of memory. Records of earlier releases say so only in their message."""
    if "cause" in record:
        return bool(record["cause"] == "memory")
    status, message = record["status"], str(record.get("message"))
    if status == "memory_limit":
        return "over the memory limit" not in message
    return status == "stalled" and ("Not enough memory" in message or "More memory would help" in message)


def _may_be_looser(limit: str, earlier: dict[str, Any], options: dict[str, Any]) -> bool:
    """Whether a limit is looser than it was. If the two values cannot be compared, any change counts."""
    old, new = (given.get(limit, DEFAULT_LIMITS[limit]) for given in (earlier, options))
    return new > old if isinstance(old, int | float) and new is not None else new != old


class ContentKeys:
    """Gives each Problem and Scenario the key of its record, so that it is recognized by its content.

    A new key is "#FINGERPRINT-N NAME", where N tells identical jobs apart and the name may be absent. Earlier
    releases put the job's position after the "#". So records are looked up by their fingerprints, and keep
    whatever key they have.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._earlier: dict[str, list[str]] = {}
        self._unclaimed: dict[tuple[str, str], list[str]] = {}
        self._repeats: Counter[tuple[str, str]] = Counter()
        for record in journal.records(prefix="#"):
            if isinstance(fingerprint := record.get("fingerprint"), str):
                self._unclaimed.setdefault((fingerprint, record["job"].partition(" ")[2]), []).append(
                    record["job"]
                )
                if record["status"] in ANSWER_STATUSES:
                    self._earlier.setdefault(fingerprint, []).append(record["job"])
        for keys in self._unclaimed.values():
            keys.reverse()

    def claim(self, fingerprint: str, name: str) -> str:
        """The key for a job: that of an earlier record with the same data and name, or else a new one.

        A job that is given several times gets a different key each time.
        """
        identity = fingerprint, name.rstrip()
        self._repeats[identity] += 1
        if unclaimed := self._unclaimed.get(identity):
            return unclaimed.pop()
        while True:
            key = f"#{fingerprint}-{self._repeats[identity]} {name}".rstrip()
            if (self._journal.find(key) or {}).get("fingerprint") is None:
                return key
            self._repeats[identity] += 1

    def earlier_answers(self, fingerprint: str) -> Iterator[Record | None]:
        """The records of earlier runs' answers for the same data, under any name."""
        return map(self._journal.find, self._earlier.get(fingerprint, ()))
