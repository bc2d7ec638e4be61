"""Check that a factor will fit in memory before it is allocated."""

import functools
import math
from contextvars import ContextVar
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
# Before its analysis, a solve is expected to take this many bytes for each nonzero, with the problem itself.
TYPICAL_BYTES_PER_NONZERO = 600

# A batch's worker sets this to the bytes that its job's factor may take without crowding the other jobs.
factor_allowance: ContextVar[float] = ContextVar("factor_allowance", default=math.inf)


class FactorTooLarge(MemoryError):
    """A factor was refused before its allocation, since it would need `needed_bytes`."""

    def __init__(self, message: str, needed_bytes: float) -> None:
        super().__init__(message)
        self.needed_bytes = needed_bytes


class OverAllowance(Exception):
    """The factor needs more than `factor_allowance`, so the solve should begin again when there is room."""

    def __init__(self, needed_bytes: float) -> None:
        self.needed_bytes = needed_bytes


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


def factor_bytes(entries: float, rows: int, is_supernodal: bool) -> float:
    if is_supernodal:
        return BYTES_PER_SUPERNODAL_ENTRY * entries + BYTES_PER_SUPERNODAL_ROW * rows
    return BYTES_PER_SIMPLICIAL_ENTRY * entries


def require_factor(entries: float, rows: int, is_supernodal: bool) -> None:
    """Raise MemoryError if an analysed factor would not fit in memory."""
    if (needed := factor_bytes(entries, rows, is_supernodal)) > factor_allowance.get():
        raise OverAllowance(needed)
    _require(needed, entries, "about")


def require_memory(least_entries: float) -> None:
    """Raise MemoryError if no factor with at least this many entries would fit in memory."""
    _require(factor_bytes(least_entries, 0, True), least_entries, "at least")


def _require(needed: float, entries: float, qualifier: str) -> None:
    if needed > BYTES_ASSUMED_TO_FIT and needed > (available := available_bytes()):
        raise FactorTooLarge(
            f"the factor would have {qualifier} {entries:.3g} entries and need {needed / 2**30:.3g} GiB, "
            f"but {available / 2**30:.3g} GiB are available",
            needed,
        )
