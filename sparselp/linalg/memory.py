"""Check that a factor will fit in memory before it is allocated."""

import functools
from typing import Any

from sparselp.support.forks import delaying_forks
from sparselp.support.quotas import memory_left_in_quota

# An entry of a supernodal factor takes 8 bytes for its value, and about 4 for indices and work space.
BYTES_PER_SUPERNODAL_ENTRY = 12
# An entry of a simplicial factor takes 8 bytes for its value, and 8 for an index of its own.
BYTES_PER_SIMPLICIAL_ENTRY = 16
# A supernodal factor also takes this many bytes per row, because small supernodes are padded with zeros, and
# copied for the solves.
BYTES_PER_SUPERNODAL_ROW = 700
# Up to this many bytes (64 MiB) are assumed to fit, which spares small solves the query to the system.
BYTES_ASSUMED_TO_FIT = 2**26
# Under a limit on the address space, this many bytes are left for what the BLAS and the threads reserve.
# OpenBLAS ends the process if it cannot have its buffers.
RESERVED_ADDRESS_SPACE = 2**28


def available_bytes() -> float:
    """The memory that can still be allocated, within the limits of the machine, container and process."""
    psutil = _psutil()
    left = [psutil.virtual_memory().available, memory_left_in_quota()]
    if hasattr(psutil, "RLIMIT_AS"):  # These are the limits that `ulimit -v` and `ulimit -d` set.
        used = (process := psutil.Process()).memory_info()
        for kind, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                left.append(max(limit - size - RESERVED_ADDRESS_SPACE, 0))
    return min(left)


@functools.cache
def _psutil() -> Any:
    with delaying_forks():
        import psutil
    return psutil


def require_memory(entries: float, qualifier: str, rows: int = 0, is_supernodal: bool = True) -> None:
    """Raise MemoryError if a factor with this many entries and rows would not fit in memory.

    `qualifier` stands before the number of entries in the message, as in "about" or "at least".
    """
    needed = BYTES_PER_SIMPLICIAL_ENTRY * entries
    if is_supernodal:
        needed = BYTES_PER_SUPERNODAL_ENTRY * entries + BYTES_PER_SUPERNODAL_ROW * rows
    if needed > BYTES_ASSUMED_TO_FIT and needed > (available := available_bytes()):
        raise MemoryError(
            f"the factor would have {qualifier} {entries:.3g} entries and need {needed / 2**30:.3g} GiB, "
            f"but {available / 2**30:.3g} GiB are available"
        )
