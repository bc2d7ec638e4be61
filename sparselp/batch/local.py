"""Running tasks on this machine: a thread for each worker process."""

import math
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from queue import SimpleQueue

from sparselp.batch.jobs import QUEUED_PER_WORKER, Outcome, Returned, Settings, Task
from sparselp.batch.ordering import Size
from sparselp.batch.supervisor import Supervisor
from sparselp.linalg.memory import available_bytes
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.support.quotas import memory_left_in_quota, memory_of_job, requested_threads, usable_cores

# A worker without a memory limit is assumed to need this many bytes, which covers Python with its libraries
# and a small job.
LEAST_WORKER_BYTES = 200 * 2**20
# A worker takes this many bytes before it has a job, and so does the coordinator.
IDLE_WORKER_BYTES = 60 * 2**20


def default_workers(memory_limit: int | None, threads: int | None = None) -> int:
    """As many workers as the cores allow at `threads` each, but no more than fit in the quota of memory."""
    fitting = min(memory_left_in_quota(), memory_of_job()) / (memory_limit or LEAST_WORKER_BYTES)
    return max(1, int(min(usable_cores() // (threads or requested_threads() or 1), fitting)))


class LocalExecutor:
    """Runs tasks on this machine, with one thread to watch each worker process.

    The threads are daemons. With a `ThreadPoolExecutor`, Python would wait at exit for the running jobs.
    """

    def __init__(self, workers: int, settings: Settings) -> None:
        self._workers, self._settings = workers, settings
        cores = max(1, usable_cores() // workers)
        self._blas_threads = Options(**settings.options).threads or min(cores, requested_threads() or cores)
        self._memory = min(available_bytes(), memory_of_job()) - (workers + 1) * IDLE_WORKER_BYTES
        self._supervisor, self._stopping = Supervisor(), threading.Event()
        self._queue: SimpleQueue[tuple[Future, Task, Problem | None] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []

    def capacity(self) -> int:
        """How many tasks may be running or queued at once."""
        return QUEUED_PER_WORKER * self._workers

    def has_room(self, sizes: Iterable[Size]) -> bool:
        """Whether the memory holds any of these jobs that could run at the same time."""
        needs = sorted(min(size.in_memory, self._settings.memory_limit or math.inf) for size in sizes)
        return sum(needs[-self._workers :]) <= self._memory

    def factor_allowance(self, size: Size) -> float:
        """The bytes that a job's factor may take before the job must ask for more: a worker's share."""
        return math.inf if self._workers == 1 else max(size.in_memory, self._memory / self._workers)

    def submit(self, task: Task, base: Problem | None) -> Future:
        future: Future[Outcome | Returned] = Future()
        self._queue.put((future, task, base))
        if len(self._threads) < self._workers:
            (thread := threading.Thread(target=self._serve, daemon=True)).start()
            self._threads.append(thread)
        return future

    def warn_if_no_workers(self) -> None:
        """Do nothing, since local workers are started on demand."""

    def outcome(self, future: Future) -> Outcome | Returned:
        return future.result()

    def close(self) -> None:
        self._stopping.set()
        for _ in self._threads:
            self._queue.put(None)
        for thread in self._threads:
            thread.join()
        self._supervisor.close()

    def _serve(self) -> None:
        for future, task, base in iter(self._queue.get, None):
            try:
                future.set_result(
                    self._supervisor.run(
                        task, self._settings, base, self._blas_threads, self._stopping.is_set
                    )
                )
            except BaseException as error:
                future.set_exception(error)
