"""Merge results files, such as those of a job array's shards, into one record for each job."""

import os
import warnings
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from sparselp.batch.jobs import file_digest
from sparselp.batch.journal import Journal, Record, read_records
from sparselp.batch.resuming import ANSWER_STATUSES, key_of_path, last_part
from sparselp.support.files import PathLike
from sparselp.support.text import printable


def merged_records(paths: Iterable[PathLike], home: PathLike) -> list[Record]:
    """The records of these files, with the keys that they would have in a file in the folder `home`.

    Of several records for one job, `_supersedes` chooses.
    """
    merged: dict[tuple[str, object], Record] = {}
    for path in paths:
        folder = Path(os.path.realpath(path)).parent
        for record in read_records(path):
            # Earlier releases knew a job from Python by its position, so two files can give one key to
            # different jobs.
            if _is_from_python(record):
                identity: tuple[str, object] = record["job"], str(record.get("fingerprint"))
            else:
                record["job"] = key_of_path(folder / record["job"], home)
                identity = record["job"], None
            if identity not in merged or _supersedes(record, merged[identity], Path(home, record["job"])):
                merged[identity] = record
    keys = set[str]()
    for record in merged.values():
        if record["job"] in keys:
            number, space, name = record["job"].partition(" ")
            record["job"] = f"{number}-{record.get('fingerprint')}{space}{name}"
        keys.add(record["job"])
    return list(merged.values())


def merge_into(out: PathLike, paths: Iterable[PathLike]) -> None:
    """Add the records of these files to the results file `out`, whose own records count as the earliest."""
    with closing(Journal(out)) as journal:
        for record in merged_records([out, *paths], journal.path.parent):
            if journal.find(record["job"]) != record:
                journal.append(record)


def _supersedes(later: Record, earlier: Record, model: Path) -> bool:
    """Whether the later record counts. It must not be for outdated data, nor replace an answer by a failure.

    An edit can move a model to another shard, and its old shard then keeps the outdated record.
    """
    old, new = earlier.get("fingerprint"), later.get("fingerprint")
    if old and new and old != new:
        with suppress(OSError, ValueError):
            if (present := file_digest(os.fspath(model))) in (old, new):
                return present == new
        message = f"{later['file']} has records for different data; taking the last, which may be outdated"
        warnings.warn(printable(message), stacklevel=2)
        return True
    return later["status"] in ANSWER_STATUSES or earlier["status"] not in ANSWER_STATUSES


def _is_from_python(record: Record) -> bool:
    """Whether the key is not a path. The name of a file may begin with "#" too, but then it ends the key."""
    key, file = record["job"], record["file"]
    return key.startswith("#") and last_part(key) != last_part(file)
