"""Whether a factor will fit, asked before it is allocated."""

from contextlib import suppress
from pathlib import Path

BYTES_PER_ENTRY = 12  # the value, and its share of indices and workspace
ALWAYS_FITS = 2**26
CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_bytes() -> float:
    import psutil

    available = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        available = min(available, int(CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    return available


def require_memory(entries: float, qualifier: str) -> None:
    needed = BYTES_PER_ENTRY * entries
    if needed > ALWAYS_FITS and needed > (available := available_bytes()):
        raise MemoryError(
            f"the factor would have {qualifier} {entries:.3g} entries and need {needed / 2**30:.3g} GiB, "
            f"but {available / 2**30:.3g} GiB are available"
        )
