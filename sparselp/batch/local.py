"""Running tasks on this machine: a thread for each worker process."""

import os
import threading
from concurrent.futures import Future
from queue import SimpleQueue

from sparselp.batch.jobs import QUEUED_PER_WORKER, Outcome, Settings, Task
from sparselp.batch.supervisor import Supervisor
from sparselp.options import Options
from sparselp.problem import Problem


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalExecutor:
    """Its threads are daemons: Python would wait at exit for the jobs of a `ThreadPoolExecutor`."""

    def __init__(self, workers: int, settings: Settings) -> None:
        self._workers, self._settings = workers, settings
        self._blas_threads = Options(**settings.options).threads or max(1, usable_cores() // workers)
        self._supervisor, self._stopping = Supervisor(), threading.Event()
        self._queue: SimpleQueue[tuple[Future, Task, Problem | None] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []

    def capacity(self) -> int:
        return QUEUED_PER_WORKER * self._workers

    def submit(self, task: Task, base: Problem | None) -> Future:
        future: Future[Outcome] = Future()
        self._queue.put((future, task, base))
        if len(self._threads) < self._workers:
            (thread := threading.Thread(target=self._serve, daemon=True)).start()
            self._threads.append(thread)
        return future

    def outcome(self, future: Future) -> Outcome:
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
