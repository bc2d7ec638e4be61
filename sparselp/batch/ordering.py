"""The order of a batch's jobs, and their division into shards. Both go by size, without reading any model."""

import heapq
import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from sparselp.batch.jobs import Job, Scenario
from sparselp.linalg.memory import TYPICAL_BYTES_PER_NONZERO
from sparselp.problem import Problem

# A model file has about this many bytes for each nonzero, and compression divides them by the second number.
FILE_BYTES_PER_NONZERO, FILE_COMPRESSION_RATIO = 30, 6
# However small a job is, it takes about as long as this many nonzeros add.
JOB_OVERHEAD_NONZEROS = 1000
# A `Problem` is pickled in about this many bytes for each nonzero, and for each row and column.
PICKLED_BYTES_PER_NONZERO, PICKLED_BYTES_PER_LINE = 12, 32


class Size(NamedTuple):
    """The bytes that a job is expected to take in a worker's memory, and on its way there."""

    in_memory: float
    in_flight: float


class Waiting(NamedTuple):
    """A job that has not been started, with its position among those given."""

    position: int
    job: Job
    size: Size


class Backlog:
    """The jobs that have not been started. A sequence goes largest first, and any other iterable lazily.

    With `shard` = (K, N), only the Kth of N shares is kept.
    """

    def __init__(self, jobs: Iterable[Job], shard: tuple[int, int] | None = None) -> None:
        self._rest = (Waiting(position, job, _size(job)) for position, job in enumerate(jobs))
        self._known = deque[Waiting]()
        self.count: int | None = None
        """The number of jobs, if they were given as a sequence."""
        if isinstance(jobs, Sequence):
            own = set(positions_in_shard(jobs, shard) if shard else range(len(jobs)))
            chosen = [one for one in self._rest if one.position in own]
            # Scenarios keep their order, since neighbours warm-start one another best.
            self._known += sorted(
                chosen, key=lambda one: -one.size.in_memory * (not isinstance(one.job, Scenario))
            )
            self.count = len(self._known)
        elif shard:
            self._rest = (one for one in self._rest if one.position % shard[1] == shard[0] - 1)

    def take(self, fits: Callable[[Size], bool]) -> Waiting | None:
        """The next job if it fits. Otherwise the smallest if that does, so that no core need stand idle."""
        if not self._known:
            self._known += islice(self._rest, 1)
        if self._known and fits(self._known[0].size):
            return self._known.popleft()
        return self._known.pop() if self._known and fits(self._known[-1].size) else None


def positions_in_shard(jobs: Sequence[Job], shard: tuple[int, int]) -> list[int]:
    """Deal the jobs out from the largest down, each to the share with the least work, and return one share.

    Files of one size go by their names, so that neither the order of the arguments nor the folder in which a
    node runs changes the shares.
    """
    work = [_size(job).in_memory / TYPICAL_BYTES_PER_NONZERO + JOB_OVERHEAD_NONZEROS for job in jobs]
    paths = [os.path.abspath(job) if isinstance(job, str | os.PathLike) else "" for job in jobs]
    shares, own = [(0.0, number) for number in range(1, min(shard[1], len(jobs)) + 1)], []
    for position in sorted(range(len(jobs)), key=lambda k: (-work[k], paths[k].split(os.sep)[::-1])):
        total, number = shares[0]
        heapq.heapreplace(shares, (total + work[position], number))
        if number == shard[0]:
            own.append(position)
    return sorted(own)


def _size(job: Job) -> Size:
    nonzeros = sent = 0.0
    if isinstance(job, Problem):
        nonzeros = job.A.nnz
        sent = PICKLED_BYTES_PER_NONZERO * nonzeros + PICKLED_BYTES_PER_LINE * sum(job.shape)
    elif isinstance(job, Scenario):
        nonzeros, sent = job.base.A.nnz, sum(getattr(one, "nbytes", 0) for one in job.changes.values())
    elif isinstance(job, str | os.PathLike):
        with suppress(OSError, ValueError):
            sent, is_compressed = os.path.getsize(job), os.fspath(job).endswith((".gz", ".bz2", ".xz"))
            nonzeros = sent * (FILE_COMPRESSION_RATIO if is_compressed else 1) / FILE_BYTES_PER_NONZERO
    return Size(TYPICAL_BYTES_PER_NONZERO * nonzeros, sent)
