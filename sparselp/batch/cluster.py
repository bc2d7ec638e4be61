"""Running tasks on a Dask cluster."""

import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sparselp.batch.jobs import QUEUED_PER_WORKER, Outcome, Settings, Task, failure
from sparselp.batch.supervisor import Supervisor
from sparselp.options import Options
from sparselp.problem import Problem

SCHEDULER_LOST_MESSAGE = "the Dask scheduler was lost, or cancelled the jobs; finished jobs are saved"


@contextmanager
def reaching_scheduler(client: Any) -> Iterator[None]:
    """Raise ConnectionError if a call inside the block fails because the Dask scheduler is lost.

    Dask itself raises many different exceptions for that, depending on the call and on how far the client has
    got in closing.
    """
    try:
        yield
    except Exception as error:
        if client.status == "running" and client.scheduler is not None and not isinstance(error, OSError):
            raise
        raise ConnectionError(SCHEDULER_LOST_MESSAGE) from error


class DaskExecutor:
    """Runs tasks on a Dask cluster, which schedules them, moves their data and retries after a lost worker.

    The client belongs to the caller, so `close` leaves it open.
    """

    def __init__(self, client: Any, settings: Settings) -> None:
        self._client, self._settings = client, settings
        self._futures: set[Any] = set()
        self._base: tuple[str | None, Any] = None, None
        self._submitted = self._cluster_threads = 0
        self._was_empty = False

    def capacity(self) -> int:
        """How many tasks may be running or queued on the cluster at once."""
        # Clusters grow and shrink, so their threads are counted again every 100 jobs.
        if self._cluster_threads == 0 or self._submitted % 100 == 99:
            with reaching_scheduler(self._client):
                self._cluster_threads = sum(self._client.nthreads().values())
        return 2 * QUEUED_PER_WORKER * max(self._cluster_threads, 1)

    def submit(self, task: Task, base: Problem | None) -> Any:
        """Send a task to the cluster, and return its future. Consecutive scenarios share one `base`."""
        with reaching_scheduler(self._client), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # The base is submitted as a task, not scattered as data, so that Dask can make it again if the
            # worker that holds it is lost.
            if base is not None and self._base[0] != task.base_key:
                self._base = (
                    task.base_key,
                    self._client.submit(_Parcel.unwrap, _Parcel(base), key=_key("base")),
                )
            shared = None if base is None else self._base[1]
            future = self._client.submit(
                _run_on_dask, _Parcel((task, self._settings)), shared, key=_key("job")
            )
        self._futures.add(future)
        self._submitted += 1
        return future

    def warn_if_no_workers(self) -> None:
        """Warn once each time that the cluster is left without workers."""
        with reaching_scheduler(self._client):
            is_empty = not self._client.nthreads()
        if is_empty and not self._was_empty:
            address = self._client.scheduler.address
            warnings.warn(
                f"the Dask scheduler at {address} has no workers; waiting for one to join "
                f"(dask worker {address})",
                stacklevel=2,
            )
        self._was_empty = is_empty

    def outcome(self, future: Any) -> Outcome:
        """The outcome of a finished future. A failure is "crashed", but a lost scheduler is raised."""
        from distributed import KilledWorker

        self._futures.discard(future)
        try:
            return future.result()
        except KilledWorker:
            return failure("crash", "Every Dask worker that was given this job died.")
        except Exception as error:
            if future.cancelled() or self._client.status != "running":
                raise ConnectionError(SCHEDULER_LOST_MESSAGE) from error
            return failure("crash", f"The job failed on the cluster: {error!r}")

    def close(self) -> None:
        # The scheduler may be gone, and then the cluster cannot be told to clean up.
        with suppress(Exception):
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(_close_on_dask, on_error="ignore", callback_timeout=5)


class _Parcel:
    """A wrapper that hides its contents from Dask, which searches tuples and dicts for other tasks' keys."""

    def __init__(self, contents: Any) -> None:
        self._contents = contents

    def unwrap(self) -> Any:
        return self._contents


# Each Dask worker imports this module, and so has one supervisor for all its threads.
_on_dask = Supervisor(idle_seconds=10)


def _key(kind: str) -> str:
    return f"sparselp-{kind}-{uuid.uuid4().hex}"


def _run_on_dask(parcel: _Parcel, base: Problem | None) -> Outcome:
    """Run one task from a Dask worker's thread, in a child process so that the limits can be enforced."""
    from distributed import get_worker

    (task, settings), worker = parcel.unwrap(), get_worker()
    state = worker.state.tasks.get(worker.get_current_task())

    def is_cancelled() -> bool:
        return getattr(state, "state", "") == "cancelled"

    return _on_dask.run(task, settings, base, Options(**settings.options).threads or 1, is_cancelled)


def _close_on_dask() -> None:
    _on_dask.close()
