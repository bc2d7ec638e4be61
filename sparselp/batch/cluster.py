"""Running tasks on a Dask cluster."""

import math
import pickle
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

from sparselp.batch.jobs import QUEUED_PER_WORKER, Outcome, Returned, Settings, Task, failure
from sparselp.batch.ordering import Size
from sparselp.batch.supervisor import Supervisor
from sparselp.linalg.memory import available_bytes
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.support.text import printable
from sparselp.support.version import __version__

# The scheduler is asked for its workers at most this often. A worker that joins waits no longer for a job.
WORKER_COUNT_SECONDS = 0.25
# Each thread is sent about this many seconds of work. An adaptive cluster sees only the jobs in flight, and
# by default it grows only when they would take over 5 seconds.
SECONDS_AHEAD = 10
# However short the jobs are, no more than this many are in flight for the sake of `SECONDS_AHEAD`.
MOST_JOBS_AHEAD = 1000
# Once every thread has a job, more are sent only while all those in flight have fewer bytes than this.
MOST_BYTES_AHEAD = 2**28
# The jobs in flight never take more than this fraction of the memory that is free here. The coordinator
# holds each job's data until it ends, and so does the scheduler, which often shares its machine.
IN_FLIGHT_MEMORY_FRACTION = 0.2
# An empty cluster is reported only after this long, since one that has just been started is often empty.
EMPTY_CLUSTER_SECONDS = 1.0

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
        self._threads: dict[str, int] = {}
        self._counted, self._last_had_workers = -math.inf, monotonic()
        self._most_bytes = IN_FLIGHT_MEMORY_FRACTION * available_bytes()
        self._recent_seconds = deque[float](maxlen=10)
        """How long each of the last few jobs took."""
        self._unfit: dict[str, str] = {}
        """The workers that cannot run jobs, each with the reason."""
        self._releases = {__version__}
        self._run, self._close = _portable_functions()

    def _workers(self) -> dict[str, int]:
        """The threads of each worker that is not known to be unfit. Raises ImportError if all are unfit."""
        if monotonic() - self._counted > WORKER_COUNT_SECONDS:
            with reaching_scheduler(self._client):
                self._threads, self._counted = self._client.nthreads(), monotonic()
        fit = {address: count for address, count in self._threads.items() if address not in self._unfit}
        if self._threads and not fit:
            raise ImportError(f"no Dask worker can run the jobs: {self._unfit[next(iter(self._threads))]}")
        return fit

    def capacity(self) -> int:
        """How many tasks may be running or queued on the cluster at once."""
        threads, recent = max(sum(self._workers().values()), 1), self._recent_seconds
        job_seconds = sum(recent) / len(recent) if recent else math.inf
        ahead = min(threads * SECONDS_AHEAD / job_seconds, MOST_JOBS_AHEAD)
        return max(2 * QUEUED_PER_WORKER * threads, math.ceil(ahead))

    def has_room(self, sizes: Iterable[Size]) -> bool:
        """Whether these jobs may be in flight together."""
        in_flight = [size.in_flight for size in sizes]
        is_ahead = len(in_flight) > sum(self._workers().values())
        return sum(in_flight) <= min(self._most_bytes, MOST_BYTES_AHEAD if is_ahead else math.inf)

    def factor_allowance(self, size: Size) -> float:
        """There is no limit, since the memory is not that of this machine."""
        return math.inf

    def submit(self, task: Task, base: Problem | None) -> Any:
        """Send a task to the cluster, and return its future. Consecutive scenarios share one `base`."""
        # With `allow_other_workers`, the job is not stranded if those workers leave.
        where = {"workers": list(self._workers()), "allow_other_workers": True} if self._unfit else {}
        with reaching_scheduler(self._client), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # The base is submitted as a task, not scattered as data, so that Dask can make it again if the
            # worker that holds it is lost.
            if base is not None and self._base[0] != task.base_key:
                self._base = task.base_key, self._client.submit(bytes, pickle.dumps(base), key=_key("base"))
            shared = None if base is None else self._base[1]
            future = self._client.submit(
                self._run, pickle.dumps((task, self._settings)), shared, key=_key("job"), **where
            )
        self._futures.add(future)
        return future

    def warn_if_no_workers(self) -> None:
        """Warn once each time that the cluster is left without workers."""
        if self._workers():
            self._last_had_workers = monotonic()
        elif monotonic() - self._last_had_workers > EMPTY_CLUSTER_SECONDS:
            address, self._last_had_workers = self._client.scheduler.address, math.inf
            warnings.warn(
                f"the Dask scheduler at {address} has no workers; waiting for one to join "
                f"(dask worker {address})",
                stacklevel=2,
            )

    def outcome(self, future: Any) -> Outcome | Returned:
        """The outcome of a finished future. A failure is "crashed", but a lost scheduler is raised."""
        from distributed import KilledWorker

        self._futures.discard(future)
        try:
            address, release, reply = future.result()
        except KilledWorker:
            return failure("crash", "Every Dask worker that was given this job died.")
        except Exception as error:
            if future.cancelled() or self._client.status != "running":
                raise ConnectionError(SCHEDULER_LOST_MESSAGE) from error
            return failure("crash", f"The job failed on the cluster: {error!r}")
        if isinstance(reply, str):
            self._leave_out(address, release, reply)
            return Returned()
        if release not in self._releases:
            self._releases.add(release)
            warnings.warn(
                printable(f"the Dask worker {address} has sparselp {release}, not {__version__}"),
                stacklevel=2,
            )
        outcome: Outcome = pickle.loads(reply)
        if seconds := outcome.fields["timings"].get("job"):
            self._recent_seconds.append(seconds)
        return outcome._replace(fields=outcome.fields | {"sparselp": release})

    def _leave_out(self, address: str, release: str | None, error: str) -> None:
        if address not in self._unfit:
            has = f"has sparselp {release}, which cannot run them" if release else "cannot import sparselp"
            self._unfit[address] = printable(
                f"the worker {address} {has} ({error}); install sparselp {__version__} there"
            )
            self._counted = -math.inf
            self._workers()
            warnings.warn(f"one Dask worker gets no more jobs: {self._unfit[address]}", stacklevel=3)

    def close(self) -> None:
        # The scheduler may be gone, and then the cluster cannot be told to clean up.
        with suppress(Exception):
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(self._close, on_error="ignore", callback_timeout=5)


def _portable_functions() -> tuple[Callable[..., Any], Callable[[], None]]:
    """The functions that run a job and end the batch on a Dask worker.

    A worker that cannot unpickle a task shuts down. So these are local functions, which are pickled whole and
    not by name, and all else travels as bytes. A worker that cannot run the job replies with text.
    """

    def run(job: bytes, base: bytes | None) -> tuple[str, str | None, bytes | str]:
        from distributed import get_worker

        address, release = get_worker().address, None
        try:
            import sparselp

            release = sparselp.__version__
            from sparselp.batch.cluster import run_pickled
        except Exception as error:
            return address, release, f"{type(error).__name__}: {error}"
        return address, release, run_pickled(job, base)

    def close() -> None:
        from sparselp.batch.cluster import _on_dask

        _on_dask.close()

    return run, close


# Each Dask worker imports this module, and so has one supervisor for all its threads.
_on_dask = Supervisor(idle_seconds=10)


def _key(kind: str) -> str:
    return f"sparselp-{kind}-{uuid.uuid4().hex}"


def run_pickled(job: bytes, base: bytes | None) -> bytes | str:
    """Run one task from a Dask worker's thread, in a child process so that the limits can be enforced.

    A coordinator of another release calls this too. The reply is text if its task cannot be understood.
    """
    from distributed import get_worker

    try:
        task, settings = pickle.loads(job)
        threads = Options(**settings.options).threads or 1
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    worker = get_worker()
    state = worker.state.tasks.get(worker.get_current_task())

    def is_cancelled() -> bool:
        return getattr(state, "state", "") == "cancelled"

    return pickle.dumps(_on_dask.run(task, settings, base, threads, is_cancelled))
