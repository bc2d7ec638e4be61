"""Hand each job to a worker, unless an earlier run's record can be reused, and record it as it finishes."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from sparselp.batch.cluster import DaskExecutor
from sparselp.batch.jobs import (
    Job,
    JobResult,
    Outcome,
    Scenario,
    Settings,
    Task,
    digest,
    failure,
    file_digest,
    problem_digest,
)
from sparselp.batch.journal import RECORD_FORMAT, RECORD_VERSION, Journal, Record
from sparselp.batch.local import LocalExecutor
from sparselp.batch.resuming import ANSWER_STATUSES, ContentKeys, is_same_job, is_settled, recorded_options
from sparselp.formats.source import MAX_BYTES
from sparselp.problem import Problem
from sparselp.support.files import PathLike, replacing
from sparselp.support.version import __version__

# After this many seconds without a finished job, the executor is asked whether it has any workers.
WORKER_CHECK_SECONDS = 1.0


class _Entry(NamedTuple):
    """What the dispatcher keeps of a job while it runs.

    `job` is the key of its record, and `fingerprint` is a hash of its data, or None if none was computed.
    """

    position: int
    file: str
    job: str
    fingerprint: str | None


class Dispatcher:
    """Feeds jobs to an executor, a few at a time, and writes their records and solution files."""

    def __init__(
        self,
        executor: LocalExecutor | DaskExecutor,
        settings: Settings,
        journal: Journal | None,
        solutions: PathLike | None,
    ) -> None:
        self._executor, self._settings, self._options = executor, settings, recorded_options(settings)
        self._journal, self._solutions = journal, solutions
        self._keys = ContentKeys(journal) if journal else None
        self._running: dict[Any, _Entry] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._base: tuple[Problem | None, str] = None, ""

    def run(self, jobs: Iterable[tuple[int, Job]]) -> Iterator[JobResult]:
        """Yield a result for each (position, job) pair, in the order in which the jobs finish."""
        for position, job in jobs:
            entry, task = self._prepare(position, job)
            # A job that is given twice waits for its first copy, whose record it may then reuse.
            while any(other.job == entry.job for other in self._running.values()):
                yield self._collect()
            if record := self._resumed_record(entry, is_file=isinstance(job, str | os.PathLike)):
                yield JobResult(
                    position, entry.file, record["status"], record.get("objective"), True, record, None
                )
            elif isinstance(task, Outcome):
                yield self._record(entry, task)
            else:
                future = self._executor.submit(task, job.base if isinstance(job, Scenario) else None)
                self._running[future] = entry
                future.add_done_callback(self._finished.put)
            while not self._finished.empty() or len(self._running) >= self._executor.capacity():
                yield self._collect()
        while self._running:
            yield self._collect()

    def record_finished(self) -> None:
        """Record the jobs that have finished but were not collected, because the batch stopped early."""
        for future in [future for future in self._running if future.done()]:
            with suppress(OSError):
                self._record(self._running.pop(future), self._executor.outcome(future))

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
            is_stored = self._journal is not None or self._solutions is not None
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
        # A file's key is its path from the results file's folder, so it does not depend on where the command
        # is run.
        home = self._journal.path.parent if self._journal else os.curdir
        absolute = os.path.join(os.path.realpath(os.path.dirname(file)), os.path.basename(file))
        entry = _Entry(position, file, os.path.relpath(absolute, home), None)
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
        if not is_settled(record, self._options):
            return None
        # A record without timings is of a job that never reached a result, so it has no solution file.
        if self._solutions is None or not record.get("timings"):
            return record
        path = os.path.join(self._solutions, os.path.basename(str(record.get("solution"))))
        return record | {"solution": path} if record.get("solution") and os.path.isfile(path) else None

    def _solution_path(self, entry: _Entry) -> str:
        stem = re.sub(r"[^\w.-]", "_", os.path.basename(entry.file), flags=re.ASCII)[:100].lstrip(".")
        # The name depends on the data, options and limits, so a run with different ones cannot overwrite the
        # file that a record points to.
        identity = digest(entry.job, entry.fingerprint or "", json.dumps(self._options, sort_keys=True))
        return os.path.join(self._solutions or "", f"{stem}-{identity[:12]}.json")

    def _collect(self) -> JobResult:
        """Wait for the next job to finish, record it, and return its result."""
        while True:
            try:
                future = self._finished.get(timeout=WORKER_CHECK_SECONDS)
            except Empty:
                future = None
            if future is not None:
                return self._record(self._running.pop(future), self._executor.outcome(future))
            self._executor.warn_if_no_workers()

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
            "sparselp": __version__,
        }
        if not (self._journal and self._would_lose_answer(self._journal.find(entry.job), record)):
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

    def _would_lose_answer(self, earlier: Record | None, new: Record) -> bool:
        """Whether the new record is a failure that must not replace the earlier record.

        A file that cannot be opened now keeps its record. So does a job with an answer whose re-solve fails.
        """
        if earlier is None or new["status"] in ANSWER_STATUSES:
            return False
        if new["fingerprint"] is None:
            return earlier.get("fingerprint") is not None
        return earlier["status"] in ANSWER_STATUSES and is_same_job(
            earlier, new["fingerprint"], self._options
        )
