"""Keep two runs from writing to one results file, also on a cluster's shared file system.

The operating system's lock is immediate, and ends with its process. But Lustre and NFS may refuse it, or
honour it only within one node. So a run also holds a lease: a file that it touches every second, and that
another run may take over once it has stood still for some time. No two nodes' clocks need agree for that.
"""

import errno
import os
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLease, Timeout

# A lease lapses after this long without a touch. A run that follows one killed on another node waits that
# long. All releases must agree on the value.
LEASE_SECONDS = 10.0
LEASE_RENEWAL_SECONDS = 1.0
BUSY_MESSAGE = (
    "another run is writing to this file; each run, and each shard, needs a results file of its own"
)


class RunLock:
    """The right to write to the file at `path`, until `close`. Raises OSError if another run has it."""

    def __init__(self, path: Path) -> None:
        self._lease = SoftFileLease(
            f"{path}.lease",
            lease_duration=LEASE_SECONDS,
            heartbeat_interval=LEASE_RENEWAL_SECONDS,
            thread_local=False,
        )
        with ExitStack() as stack:
            try:
                _lock_if_possible(f"{path}.lock", stack)
                self._take_lease()
            except Timeout:
                raise OSError(errno.EBUSY, BUSY_MESSAGE) from None
            stack.callback(self._lease.release)
            self.close = stack.pop_all().close

    def _take_lease(self) -> None:
        """Wait for a lease to lapse, but give up as soon as its holder is seen to renew it."""
        first = _last_touch(self._lease.lock_file)

        def is_renewed() -> bool:
            return _last_touch(self._lease.lock_file) not in (first, None)

        self._lease.acquire(timeout=2 * LEASE_SECONDS, cancel_check=is_renewed)

    def check(self) -> None:
        """Raise OSError if another run has taken over, as it may while this one is suspended."""
        if (loss := self._lease.compromise) and loss.reason == "owner-changed":
            raise OSError(errno.EBUSY, "another run has taken this file over")


def _lock_if_possible(path: str, stack: ExitStack) -> None:
    try:
        stack.enter_context(FileLock(path, timeout=0, thread_local=False, fallback_to_soft=False))
    except Timeout:
        raise
    except (OSError, NotImplementedError):  # File systems differ in the error by which they refuse locks.
        pass


def _last_touch(path: str) -> int | None:
    # The file is opened, because NFS may answer a plain `stat` from a cache that is a minute old.
    with suppress(OSError), open(path, "rb") as file:
        return os.fstat(file.fileno()).st_mtime_ns
    return None
