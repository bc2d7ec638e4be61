"""`solve_batch`: hand jobs to workers, and record each as it finishes."""

import atexit
import json
import math
import os
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from inspect import signature
from numbers import Real
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple
from weakref import WeakSet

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
    problem_digest,
)
from sparselp.batch.journal import FORMAT, VERSION, Journal
from sparselp.batch.local import LocalExecutor, usable_cores
from sparselp.formats.reading import read
from sparselp.formats.source import MAX_BYTES
from sparselp.linalg.backend import warn_if_slow
from sparselp.options import Options, parse_options
from sparselp.problem import Problem
from sparselp.support.files import PathLike, check_writable, naming, replacing
from sparselp.support.version import __version__

UNFINISHED = ("crashed", "interrupted")  # such a record is no answer, so the next run tries again

_batches: "WeakSet[Generator[JobResult, None, None]]" = WeakSet()


class _Entry(NamedTuple):
    """What the coordinator keeps of a job while it runs."""

    position: int
    file: str
    job: str
    fingerprint: str | None


def solve_batch(
    jobs: Iterable[Job],
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
    memory_limit: int | None = None,
    solutions: PathLike | None = None,
    vectors: bool = True,
    maximize: bool = False,
    read_options: dict[str, Any] | None = None,
    **options: Any,
) -> Generator[JobResult, None, None]:
    """Solve paths, Problems and Scenarios in worker processes, yielding each result as it finishes.

    Nothing runs until the result is iterated over. A list is solved largest first; any other iterable
    is consumed lazily, in order. The other keywords are the options of `solve`.

    Args:
        out: a JSON Lines file that gets one record per job. Jobs that it already holds are not solved again.
        workers: how many local processes. By default, one for each core.
        client: a `distributed.Client`, to run on its cluster instead.
        memory_limit: the bytes that a worker process may use.
        solutions: a folder that gets a solution file for each job.
        vectors: whether to send each job's whole `Result` back.
        maximize: maximize every job, for files that do not record their sense.
        read_options: keywords for `read`.
    """
    if isinstance(jobs, str | os.PathLike | Problem | Scenario):
        raise TypeError(
            "jobs must be an iterable of paths, Problems or Scenarios; put a single job in a list"
        )
    parsed = parse_options(options)
    if parsed.verbose or parsed.callback:
        raise ValueError("verbose and callback cannot be used in a batch, whose jobs run in other processes")
    for name, count in (("workers", workers), ("memory_limit", memory_limit)):
        if count is not None and not (isinstance(count, Real) and count >= 1):
            raise ValueError(f"{name} must be a number, 1 or more, not {count!r}")
    if client is not None and workers is not None:
        raise ValueError("give workers or a Dask client, not both: a cluster has its own workers")
    signature(read).bind("", **(read_options or {}))
    settings = Settings(
        options, read_options or {}, memory_limit, vectors, solutions is not None, bool(maximize)
    )
    _batches.add(batch := _run(jobs, settings, out, solutions, workers, client))
    return batch


@atexit.register
def _close_batches() -> None:
    """An exception in the caller's loop leaves its batch open. After this, threads cannot be joined."""
    for batch in list(_batches):
        with suppress(ValueError):  # another thread is inside it
            batch.close()


def _run(
    jobs: Iterable[Job],
    settings: Settings,
    out: PathLike | None,
    solutions: PathLike | None,
    workers: int | None,
    client: Any,
) -> Generator[JobResult, None, None]:
    numbered: Iterable[tuple[int, Job]] = enumerate(jobs)
    if isinstance(jobs, Sequence):
        numbered = sorted(numbered, key=lambda pair: -_size(pair[1]))
        workers = workers or max(1, min(usable_cores(), len(jobs)))
    with ExitStack() as stack:
        journal = None if out is None else Journal(out)
        if journal:
            stack.callback(journal.close)
        if solutions is not None:
            os.makedirs(solutions, exist_ok=True)
            with naming(solutions):
                check_writable(os.path.join(solutions, "solution.json"))
        if client is None:
            warn_if_slow()
        executor = (
            LocalExecutor(workers or usable_cores(), settings)
            if client is None
            else DaskExecutor(client, settings)
        )
        stack.callback(executor.close)
        yield from _Coordinator(executor, settings, journal, solutions).run(numbered)


def _size(job: Job) -> int:
    """Roughly the bytes of an MPS file. Scenarios keep their order, since neighbours warm-start best."""
    if isinstance(job, Problem):
        return 30 * job.A.nnz
    if isinstance(job, str | os.PathLike):
        with suppress(OSError, ValueError):
            return os.path.getsize(job) * (6 if os.fspath(job).endswith((".gz", ".bz2", ".xz")) else 1)
    return 0


class _Coordinator:
    def __init__(
        self,
        executor: LocalExecutor | DaskExecutor,
        settings: Settings,
        journal: Journal | None,
        solutions: PathLike | None,
    ) -> None:
        self._executor, self._settings, self._journal, self._solutions = (
            executor,
            settings,
            journal,
            solutions,
        )
        self._running: dict[Any, _Entry] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._base: tuple[Problem | None, str] = None, ""
        # Only what differs from the defaults, so that a new option does not make old records stale.
        defaults = Options()
        given = {name: value for name, value in settings.options.items() if value != getattr(defaults, name)}
        given["time_limit"] = None if given.get("time_limit") == math.inf else given.get("time_limit")
        given |= settings.read_options | {"memory_limit": settings.memory_limit, "threads": None}
        given["maximize"] = settings.maximize or None
        self._options = {
            name: getattr(v, "item", lambda v=v: v)() for name, v in given.items() if v is not None
        }

    def run(self, jobs: Iterable[tuple[int, Job]]) -> Iterator[JobResult]:
        try:
            yield from self._dispatch(jobs)
        finally:  # stopped early: keep what has finished in the meantime
            for future in [future for future in self._running if future.done()]:
                with suppress(OSError):
                    self._record(self._running.pop(future), self._executor.outcome(future))

    def _dispatch(self, jobs: Iterable[tuple[int, Job]]) -> Iterator[JobResult]:
        for position, job in jobs:
            entry, task = self._prepare(position, job)
            while any(other.job == entry.job for other in self._running.values()):  # given twice
                yield self._collect()
            if record := self._earlier_record(entry):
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

    def _prepare(self, position: int, job: Job) -> tuple[_Entry, Task | Outcome]:
        if isinstance(job, str | os.PathLike):
            return self._prepare_file(position, os.fspath(job))
        if not isinstance(job, Problem | Scenario):
            raise TypeError(
                f"job {position} must be a path, a Problem or a Scenario, not {type(job).__name__}"
            )
        entry = _Entry(position, job.name or f"job-{position}", f"#{position} {job.name}".rstrip(), None)
        if isinstance(job, Problem):
            is_stored = self._journal is not None or self._solutions is not None
            return entry._replace(fingerprint=problem_digest(job) if is_stored else None), Task(
                entry.file, job
            )
        if self._base[0] is not job.base:
            self._base = job.base, problem_digest(job.base)
        try:
            changed = problem_digest(job.base.replace(**job.changes), with_matrix=False)
        except ValueError as error:
            return entry, failure("error", str(error))
        return entry._replace(fingerprint=digest(self._base[1], changed)), Task(
            entry.file, job.changes, self._base[1]
        )

    def _prepare_file(self, position: int, file: str) -> tuple[_Entry, Task | Outcome]:
        # Named from the results file's folder, a job is the same one wherever the command is run.
        home = self._journal.path.parent if self._journal else os.curdir
        absolute = os.path.join(os.path.realpath(os.path.dirname(file)), os.path.basename(file))
        entry = _Entry(position, file, os.path.relpath(absolute, home), None)
        try:
            if os.path.getsize(file) > self._settings.read_options.get("max_bytes", MAX_BYTES):
                return entry, failure(
                    "error", f"{file}: the file is over the size limit; raise max_bytes (--max-bytes)"
                )
            contents = Path(file).read_bytes()
        except OSError as error:
            return entry, failure("error", f"{file}: {error.strerror}")
        return entry._replace(fingerprint=digest(contents)), Task(file, contents)

    def _earlier_record(self, entry: _Entry) -> dict[str, Any] | None:
        record = self._journal.find(entry.job) if self._journal and entry.fingerprint else None
        if not record or record["status"] in UNFINISHED:
            return None
        if (record.get("fingerprint"), record.get("options")) != (entry.fingerprint, self._options):
            return None
        if self._solutions is None or not record.get("timings"):  # the job had no result to save
            return record
        path = self._solution_path(entry)
        return record | {"solution": path} if record.get("solution") and os.path.exists(path) else None

    def _solution_path(self, entry: _Entry) -> str:
        stem = re.sub(r"[^\w.-]", "_", os.path.basename(entry.file), flags=re.ASCII)[:100].lstrip(".")
        # Other data or options get another name, so no other run can change what a record points to.
        identity = digest(entry.job, entry.fingerprint or "", json.dumps(self._options, sort_keys=True))
        return os.path.join(self._solutions or "", f"{stem}-{identity[:12]}.json")

    def _collect(self) -> JobResult:
        future = self._finished.get()
        return self._record(self._running.pop(future), self._executor.outcome(future))

    def _record(self, entry: _Entry, outcome: Outcome) -> JobResult:
        solution = None
        if outcome.solution is not None:  # before the record, which promises that it exists
            with replacing(solution := self._solution_path(entry)) as file:
                file.write(outcome.solution)
        record = {
            "format": FORMAT,
            "version": VERSION,
            "file": entry.file,
            **outcome.fields,
            "solution": solution,
        }
        record |= {
            "job": entry.job,
            "fingerprint": entry.fingerprint,
            "options": self._options,
            "sparselp": __version__,
        }
        # A file that cannot be opened today does not cost its earlier answer.
        earlier = self._journal.find(entry.job) if self._journal and entry.fingerprint is None else None
        if self._journal and not (earlier and earlier.get("fingerprint")):
            self._journal.append(record)
        return JobResult(
            entry.position, entry.file, record["status"], record["objective"], False, record, outcome.result
        )
