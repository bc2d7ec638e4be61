"""Hand each job to a worker, unless an earlier run's record can be reused, and record it as it finishes."""

import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from sparselp.batch.cluster import DaskExecutor
from sparselp.batch.jobs import (
    Job,
    JobResult,
    Outcome,
    Returned,
    Scenario,
    Settings,
    Task,
    failure,
    file_digest,
    problem_digest,
)
from sparselp.batch.journal import RECORD_FORMAT, RECORD_VERSION, Journal, Record
from sparselp.batch.local import LocalExecutor
from sparselp.batch.ordering import Backlog, Size, Waiting
from sparselp.batch.resuming import (
    ANSWER_STATUSES,
    ContentKeys,
    file_key,
    is_same_job,
    is_settled,
    last_part,
    recorded_options,
    would_lose_answer,
)
from sparselp.formats.checkpoint import remove_checkpoint
from sparselp.formats.source import MAX_BYTES
from sparselp.problem import Problem
from sparselp.support.digests import digest
from sparselp.support.files import PathLike, replacing
from sparselp.support.version import __version__

# After this many seconds without a finished job, the executor is asked again what workers it has.
WORKER_CHECK_SECONDS = 0.25


class _Entry(NamedTuple):
    """What the dispatcher keeps of a job while it runs.

    `job` is the key of its record, and `fingerprint` is a hash of its data, or None if none was computed.
    """

    position: int
    file: str
    job: str
    fingerprint: str | None


class _Started(NamedTuple):
    """A job with all that is needed to start it again."""

    entry: _Entry
    task: Task
    base: Problem | None
    size: Size


class Dispatcher:
    """Feeds jobs to an executor, a few at a time, and writes their records and solution files."""

    def __init__(
        self,
        executor: LocalExecutor | DaskExecutor,
        settings: Settings,
        journal: Journal | None,
        solutions: PathLike | None,
        checkpoints: PathLike | None,
    ) -> None:
        self._executor, self._settings, self._options = executor, settings, recorded_options(settings)
        self._journal, self._solutions, self._checkpoints = journal, solutions, checkpoints
        self._keys = ContentKeys(journal) if journal else None
        self._running: dict[Any, _Started] = {}
        self._returned: list[_Started] = []
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._base: tuple[Problem | None, str] = None, ""

    def run(self, backlog: Backlog) -> Iterator[JobResult]:
        """Yield a result for each job, in the order in which the jobs finish."""
        while True:
            is_ready = self._finished.empty() and len(self._running) < self._executor.capacity()
            if is_ready and self._restart_returned():
                continue
            if is_ready and (waiting := backlog.take(self._fits)):
                yield from self._start(waiting)
            elif self._running:
                yield from self._collect()
            else:
                return

    def record_finished(self) -> None:
        """Record the jobs that have finished but were not collected, because the batch stopped early."""
        for future in [future for future in self._running if future.done()]:
            with suppress(OSError, ImportError):
                self._finish(future)

    def _fits(self, size: Size) -> bool:
        """Whether a job may start beside the running ones. Alone, any job may."""
        return not self._running or self._executor.has_room(
            [size, *(one.size for one in self._running.values())]
        )

    def _start(self, waiting: Waiting) -> Iterator[JobResult]:
        position, job, size = waiting
        entry, task = self._prepare(position, job)
        # A job that is given twice waits for its first copy, whose record it may then reuse.
        while any(other.entry.job == entry.job for other in (*self._running.values(), *self._returned)):
            if not self._restart_returned():
                yield from self._collect()
        if record := self._resumed_record(entry, is_file=isinstance(job, str | os.PathLike)):
            yield JobResult(
                position, entry.file, record["status"], record.get("objective"), True, record, None
            )
        elif isinstance(task, Outcome):
            yield self._record(entry, task)
        else:
            task = task._replace(
                checkpoint=self._checkpoint_path(entry),
                factor_allowance=self._executor.factor_allowance(size),
            )
            self._submit(_Started(entry, task, job.base if isinstance(job, Scenario) else None, size))

    def _restart_returned(self) -> bool:
        """Start the first job that a worker has handed back, if there is one and it fits."""
        if is_due := bool(self._returned) and self._fits(self._returned[0].size):
            self._submit(self._returned.pop(0))
        return is_due

    def _submit(self, started: _Started) -> None:
        future = self._executor.submit(started.task, started.base)
        self._running[future] = started
        future.add_done_callback(self._finished.put)

    def _prepare(self, position: int, job: Job) -> tuple[_Entry, Task | Outcome]:
        """The job's entry, with the task to run, or with a failure if the job is already known to be bad."""
        if isinstance(job, str | os.PathLike):
            return self._prepare_file(position, os.fspath(job))
        if not isinstance(job, Problem | Scenario):
            raise TypeError(
                f"job {position} must be a path, a Problem or a Scenario, not {type(job).__name__}"
            )
        file = job.name or f"job-{position}"
        task: Task | Outcome
        if isinstance(job, Problem):
            is_stored = any(
                place is not None for place in (self._journal, self._solutions, self._checkpoints)
            )
            fingerprint, task = problem_digest(job) if is_stored else None, Task(file, job)
        else:
            fingerprint, task = self._prepare_scenario(file, job)
        key = self._keys.claim(fingerprint, job.name) if self._keys and fingerprint else f"#{position}"
        return _Entry(position, file, key, fingerprint), task

    def _prepare_scenario(self, file: str, job: Scenario) -> tuple[str, Task | Outcome]:
        """The scenario's fingerprint, with its task or a failure. Consecutive scenarios hash `base` once."""
        if self._base[0] is not job.base:
            self._base = job.base, problem_digest(job.base)
        try:
            changed = problem_digest(job.base.replace(**job.changes), with_matrix=False)
        except ValueError as error:
            return digest(self._base[1], str(error)), failure("bad_input", str(error))
        return digest(self._base[1], changed), Task(file, job.changes, self._base[1])

    def _prepare_file(self, position: int, file: str) -> tuple[_Entry, Task | Outcome]:
        home = self._journal.path.parent if self._journal else os.curdir
        entry = _Entry(position, file, file_key(file, home), None)
        try:
            if os.path.getsize(file) > self._settings.read_options.get("max_bytes", MAX_BYTES):
                # An earlier answer outlasts a tighter size limit, so the fingerprint is needed to match it.
                if self._journal and self._journal.find(entry.job):
                    entry = entry._replace(fingerprint=file_digest(file))
                return entry, failure(
                    "bad_input", f"{file}: the file is over the size limit; raise max_bytes (--max-bytes)"
                )
            contents = Path(file).read_bytes()
        except OSError as error:
            return entry, failure("bad_input", f"{file}: {error.strerror}")
        return entry._replace(fingerprint=digest(contents)), Task(file, contents)

    def _resumed_record(self, entry: _Entry, is_file: bool) -> Record | None:
        """The record that makes it unnecessary to solve this job, or None.

        A file is matched by its path and contents. A Problem or Scenario may also take the answer for the
        same data under another name.
        """
        if not (self._journal and self._keys and entry.fingerprint):
            return None
        record = self._usable(self._journal.find(entry.job), entry)
        if is_file:
            return record
        others = (self._usable(other, entry) for other in self._keys.earlier_answers(entry.fingerprint))
        record = record or next(filter(None, others), None)
        # If the job was renamed, or has no name and changed position, its record is written again to say so.
        if record and (record["file"], record["job"]) != (entry.file, entry.job):
            self._journal.append(record := record | {"file": entry.file, "job": entry.job})
        return record

    def _usable(self, record: Record | None, entry: _Entry) -> Record | None:
        """The record, if it is this job's, needs no retry and has any solution file that is wanted."""
        if not (record and is_same_job(record, entry.fingerprint, self._options)):
            return None
        if not is_settled(record, self._options, self._checkpoints is not None):
            return None
        # A record without timings is of a job that never reached a result, so it has no solution file.
        if self._solutions is None or not record.get("timings"):
            return record
        path = os.path.join(self._solutions, last_part(str(record.get("solution"))))
        return record | {"solution": path} if record.get("solution") and os.path.isfile(path) else None

    def _solution_path(self, entry: _Entry) -> str:
        # The name depends on the data, options and limits, so a run with different ones cannot overwrite the
        # file that a record points to.
        identity = digest(entry.job, entry.fingerprint or "", json.dumps(self._options, sort_keys=True))
        return os.path.join(self._solutions or "", f"{_stem(entry)}-{identity[:12]}.json")

    def _checkpoint_path(self, entry: _Entry) -> str | None:
        """The name depends on the data, but not on the results file, so that another shard finds it too."""
        if self._checkpoints is None:
            return None
        identity = digest(entry.fingerprint or "", repr(self._settings.maximize))
        return os.path.abspath(os.path.join(self._checkpoints, f"{_stem(entry)}-{identity[:12]}.checkpoint"))

    def _collect(self) -> Iterator[JobResult]:
        """Wait a moment for a job to finish, and yield its result if one does."""
        try:
            future = self._finished.get(timeout=WORKER_CHECK_SECONDS)
        except Empty:
            future = None
        if future is None:
            self._executor.warn_if_no_workers()
        elif result := self._finish(future):
            yield result

    def _finish(self, future: Any) -> JobResult | None:
        """Record a job that has ended, unless its worker has handed it back."""
        (entry, task, base, size), outcome = self._running.pop(future), self._executor.outcome(future)
        if isinstance(outcome, Returned):
            size = size._replace(in_memory=size.in_memory + outcome.factor_bytes)
            self._returned.append(_Started(entry, task._replace(factor_allowance=math.inf), base, size))
            return None
        result = self._record(entry, outcome)
        if task.checkpoint and result.status in ANSWER_STATUSES:
            remove_checkpoint(task.checkpoint)
        return result

    def _record(self, entry: _Entry, outcome: Outcome) -> JobResult:
        record = {
            "format": RECORD_FORMAT,
            "version": RECORD_VERSION,
            "file": entry.file,
            **outcome.fields,
            "solution": None,
            "job": entry.job,
            "fingerprint": entry.fingerprint,
            "options": self._options,
            "sparselp": outcome.fields.get("sparselp", __version__),
        }
        if not (self._journal and would_lose_answer(self._journal.find(entry.job), record)):
            # The solution file is written first, so that a record never names a file that is missing.
            if outcome.solution is not None:
                record["solution"] = self._solution_path(entry)
                with replacing(record["solution"]) as file:
                    file.write(outcome.solution)
            if self._journal:
                self._journal.append(record)
        return JobResult(
            entry.position, entry.file, record["status"], record["objective"], False, record, outcome.result
        )


def _stem(entry: _Entry) -> str:
    """The job's name, made safe as the beginning of a file's."""
    return re.sub(r"[^\w.-]", "_", os.path.basename(entry.file), flags=re.ASCII)[:100].lstrip(".")
