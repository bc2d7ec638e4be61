"""`solve_batch`: check the arguments, and hold the results file and the workers while the jobs run."""

import atexit
import os
from collections.abc import Generator, Iterable
from contextlib import ExitStack, suppress
from inspect import signature
from numbers import Integral, Real
from typing import Any, Unpack
from weakref import WeakSet

from sparselp.batch.cluster import DaskExecutor
from sparselp.batch.dispatcher import Dispatcher
from sparselp.batch.jobs import Job, JobResult, Scenario, Settings
from sparselp.batch.journal import Journal
from sparselp.batch.local import LocalExecutor, default_workers
from sparselp.batch.ordering import Backlog
from sparselp.formats.reading import read
from sparselp.linalg.backend import warn_if_slow
from sparselp.options import SolveOptions, environment_options, parse_options
from sparselp.problem import Problem
from sparselp.support.files import PathLike, check_writable, naming

# These options concern one solve in the calling process, so a batch takes none of them from the environment.
SINGLE_SOLVE_OPTIONS = ("verbose", "log_file", "checkpoint")

_open_batches: "WeakSet[Generator[JobResult, None, None]]" = WeakSet()
# A forked child keeps its parent's files and workers here, so that garbage collection does not close them.
_resources_of_parent: list[ExitStack] = []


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
    shard: tuple[int, int] | None = None,
    checkpoints: PathLike | None = None,
    **options: Unpack[SolveOptions],
) -> Generator[JobResult, None, None]:
    """Solve paths, Problems and Scenarios in worker processes, yielding each result as it finishes.

    Nothing runs until the result is iterated over. A list is solved largest first; any other iterable
    is consumed lazily, in order. The other keywords are the options of `solve`.

    Args:
        out: a JSON Lines file that gets one record per job. Jobs that it already holds are not solved again.
        workers: how many local processes. By default, one for each core that the container or job has.
        client: a `distributed.Client`, to run on its cluster instead.
        memory_limit: the bytes that a worker process may use.
        solutions: a folder that gets a solution file for each job.
        vectors: whether to send each job's whole `Result` back.
        maximize: maximize every job, for files that do not record their sense.
        read_options: keywords for `read`.
        shard: (K, N) solves only the Kth of N shares of the jobs, for K from 1 to N.
        checkpoints: a folder from which the next run takes up the jobs that were stopped.
    """
    if isinstance(jobs, str | os.PathLike | Problem | Scenario):
        raise TypeError(
            "jobs must be an iterable of paths, Problems or Scenarios; put a single job in a list"
        )
    given = {name: value for name, value in environment_options().items() if name not in SINGLE_SOLVE_OPTIONS}
    given |= options
    parsed = parse_options(dict.fromkeys(SINGLE_SOLVE_OPTIONS, None) | {"verbose": False} | given)
    if parsed.verbose or parsed.callback or parsed.log_file:
        raise ValueError(
            "verbose, log_file and callback cannot be used in a batch, whose jobs run in other processes"
        )
    if given.pop("checkpoint", None):
        raise ValueError("each job of a batch needs a checkpoint of its own, so give a folder as checkpoints")
    if shard is not None and not _is_shard(shard):
        raise ValueError(f"shard must be a pair of whole numbers (K, N) with 1 <= K <= N, not {shard!r}")
    for name, count in (("workers", workers), ("memory_limit", memory_limit)):
        if count is not None and not (isinstance(count, Real) and count >= 1):
            raise ValueError(f"{name} must be a number, 1 or more, not {count!r}")
    if client is not None and workers is not None:
        raise ValueError("give workers or a Dask client, not both: a cluster has its own workers")
    signature(read).bind("", **(read_options or {}))
    settings = Settings(
        given, read_options or {}, memory_limit, vectors, solutions is not None, bool(maximize)
    )
    _open_batches.add(batch := _run(jobs, shard, settings, out, solutions, checkpoints, workers, client))
    return batch


def _is_shard(shard: Any) -> bool:
    is_pair = isinstance(shard, tuple | list) and len(shard) == 2
    return is_pair and all(isinstance(one, Integral) for one in shard) and 1 <= shard[0] <= shard[1]


@atexit.register
def _close_batches() -> None:
    """Close the batches that are still open at exit, as one is after an exception in the caller's loop.

    Garbage collection would close them too late, when their threads can no longer be joined.
    """
    for batch in list(_open_batches):
        # A generator that another thread is running cannot be closed, and raises ValueError.
        with suppress(ValueError):
            batch.close()


def _run(
    jobs: Iterable[Job],
    shard: tuple[int, int] | None,
    settings: Settings,
    out: PathLike | None,
    solutions: PathLike | None,
    checkpoints: PathLike | None,
    workers: int | None,
    client: Any,
) -> Generator[JobResult, None, None]:
    """Yield the jobs' results, and hold the results file and the workers until the generator ends."""
    backlog = Backlog(jobs, shard)
    if workers is None:
        workers = default_workers(settings.memory_limit, parse_options(settings.options).threads)
        workers = max(1, min(workers, backlog.count or workers))
    with ExitStack() as stack:
        journal = None if out is None else Journal(out)
        if journal:
            stack.callback(journal.close)
        for folder in (solutions, checkpoints):
            if folder is not None:
                os.makedirs(folder, exist_ok=True)
                with naming(folder):
                    check_writable(os.path.join(folder, "solution.json"))
        if client is None:
            warn_if_slow()
        executor = LocalExecutor(workers, settings) if client is None else DaskExecutor(client, settings)
        stack.callback(executor.close)
        dispatcher, owner = Dispatcher(executor, settings, journal, solutions, checkpoints), os.getpid()
        stack.callback(dispatcher.record_finished)
        try:
            yield from dispatcher.run(backlog)
        finally:
            if os.getpid() != owner:  # A forked child that exits must not close its parent's batch.
                _resources_of_parent.append(stack.pop_all())
