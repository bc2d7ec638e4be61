"""Run a task in a worker process, under its limits.

A pool from `concurrent.futures` fails every job when one worker dies, and cannot stop one job. So each
thread, here or on a Dask worker, has a process of its own to watch, kill and replace.
"""

import math
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from time import monotonic, sleep

import psutil

from sparselp.batch.jobs import Outcome, Returned, Settings, Task, failure
from sparselp.batch.launching import start_worker
from sparselp.options import OPTIONS_VARIABLE
from sparselp.problem import Problem

# A job whose worker dies is tried this many times in all. A retry helps if the cause lay outside the job, and
# the limit stops a job that always kills its worker.
WORKER_ATTEMPTS = 3
# A busy worker's memory, its deadline and any cancellation are checked at this interval. A longer one would
# let the worker get further past its memory limit.
WORKER_POLL_SECONDS = 0.02
# A worker is killed once it overruns the time limit by half, and by at least this many seconds. The margin is
# for reading the model and for finishing the factorization that is under way.
LEAST_OVERRUN_SECONDS = 5.0
THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# A worker does not inherit these variables. Its options all come from the coordinator. Dask sets the second,
# which makes glibc return freed memory at once, and so slows a solve with page faults.
WITHHELD_VARIABLES = (OPTIONS_VARIABLE, "MALLOC_TRIM_THRESHOLD_")
# A job that is stopped gets this long to save its checkpoint. SLURM usually kills 30 s after SIGTERM.
CHECKPOINT_GRACE_SECONDS = 20.0


class _Aborted(Exception):
    """The job must be stopped by killing its worker. The arguments are the job's cause and message."""


class WorkerProcess:
    """A child process that runs `worker.py` with `threads` BLAS threads, and the pipes that lead to it."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.base_key: tuple[str | None, str] | None = None
        self._is_ready = False
        self._connection, theirs = multiprocessing.Pipe()
        # Windows has no signal that a process can catch, so a request to stop comes by a pipe of its own.
        self._stopper, their_stopper = multiprocessing.Pipe()
        environment = {name: value for name, value in os.environ.items() if name not in WITHHELD_VARIABLES}
        environment |= dict.fromkeys(THREAD_VARIABLES, str(threads))
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, map(str, sys.path)))
        with theirs, their_stopper:
            self._process = start_worker((theirs, their_stopper), environment)

    def run(
        self, task: Task, settings: Settings, base: Problem | bytes | None, is_cancelled: Callable[[], bool]
    ) -> Outcome | Returned:
        """Send a task, and wait for its outcome. `base`, perhaps pickled, goes only if it is new there."""
        if not self._is_ready:
            # The worker says when it has started, so that its imports do not count against the time limit.
            self._receive(math.inf, None, is_cancelled)
            self._is_ready = True
        key = task.base_key, repr(settings.options)
        self._connection.send((task, settings, None if key == self.base_key else base))
        self.base_key = self.base_key if base is None else key
        limit = settings.options.get("time_limit")
        deadline = math.inf if limit is None else monotonic() + limit + max(LEAST_OVERRUN_SECONDS, limit / 2)
        try:
            return self._receive(deadline, settings.memory_limit, is_cancelled)
        except _Aborted:
            if task.checkpoint and is_cancelled():
                self._stopper.send_bytes(b"stop")
                self._connection.poll(CHECKPOINT_GRACE_SECONDS)
            raise

    def _receive(
        self, deadline: float, memory_limit: int | None, is_cancelled: Callable[[], bool]
    ) -> Outcome | Returned:
        """Wait for the worker's next message. Raises `_Aborted` at a limit or on cancellation."""
        while True:
            has_answer = self._connection.poll(WORKER_POLL_SECONDS)
            if memory_limit and (used := self.memory()) > memory_limit:
                raise _Aborted("memory_limit", f"Stopped at {used / 2**20:.0f} MiB, over the memory limit.")
            if has_answer:
                return self._connection.recv()
            if is_cancelled():
                raise _Aborted("interrupted", "Interrupted.")
            if monotonic() > deadline:
                raise _Aborted("time_limit", "Stopped well past the time limit, with no iterate to return.")

    def memory(self) -> int:
        """The worker's resident memory in bytes, or 0 if it cannot be read."""
        with suppress(psutil.Error):
            return psutil.Process(self._process.pid).memory_info().rss
        return 0

    def kill(self) -> int:
        """Kill the process, and return its exit code."""
        self._process.kill()
        self._connection.close()
        self._stopper.close()
        return self._process.wait()


class Supervisor:
    """A pool of worker processes, which lends an idle one, or a new one, to each thread that has a task.

    With `idle_seconds`, the idle processes are stopped after that long without a finished task. A Dask worker
    needs that, since it is not told when the coordinator dies.
    """

    def __init__(self, idle_seconds: float | None = None) -> None:
        self._idle_seconds, self._last_use = idle_seconds, 0.0
        self._reaper: threading.Thread | None = None
        self._idle: list[WorkerProcess] = []
        self._lock = threading.Lock()

    def run(
        self,
        task: Task,
        settings: Settings,
        base: Problem | bytes | None,
        threads: int,
        is_cancelled: Callable[[], bool],
    ) -> Outcome | Returned:
        """Run a task to its outcome, and try again in another process if its worker dies."""
        for _ in range(WORKER_ATTEMPTS):
            if is_cancelled():
                return failure("interrupted", "Interrupted.")
            worker = self._take(task, threads)
            try:
                outcome = worker.run(task, settings, base, is_cancelled)
            except (EOFError, OSError):
                code = worker.kill()
            except _Aborted as aborted:
                worker.kill()
                return failure(*aborted.args)
            except BaseException:
                worker.kill()
                raise
            else:
                self._give_back(worker, settings.memory_limit)
                return outcome
        how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        return failure("crash", f"The worker died on each of {WORKER_ATTEMPTS} attempts; the last {how}.")

    def _take(self, task: Task, threads: int) -> WorkerProcess:
        """An idle worker with this many threads, preferably one that has the task's base, or a new one."""
        with self._lock:
            fitting = [worker for worker in self._idle if worker.threads == threads]
            if fitting:
                worker = max(
                    fitting, key=lambda idle: bool(idle.base_key and idle.base_key[0] == task.base_key)
                )
                self._idle.remove(worker)
                return worker
        return WorkerProcess(threads)

    def _give_back(self, worker: WorkerProcess, memory_limit: int | None) -> None:
        # A worker that is near the limit is not reused, or the memory that it kept from this job would count
        # against the next one.
        if memory_limit and worker.memory() > 0.8 * memory_limit:
            worker.kill()
            return
        with self._lock:
            self._idle.append(worker)
            self._last_use = monotonic()
            if self._reaper is None and self._idle_seconds is not None:
                self._reaper = threading.Thread(target=self._reap, args=(self._idle_seconds,), daemon=True)
                self._reaper.start()

    def _reap(self, idle_seconds: float) -> None:
        """Wait until no task has finished for `idle_seconds`, and then stop the idle processes."""
        while (left := self._last_use + idle_seconds - monotonic()) > 0:
            sleep(left)
        self._reaper = None
        self.close()

    def close(self) -> None:
        """Stop the idle processes."""
        with self._lock:
            while self._idle:
                self._idle.pop().kill()
