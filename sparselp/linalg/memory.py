"""Whether a factor will fit, asked before it is allocated."""

from sparselp.support.forks import delaying_forks
from sparselp.support.quotas import memory_left_in_quota

# An entry of a supernodal factor takes its value, and a share of the indices and the work space.
BYTES_PER_ENTRY = 12
# An entry of a simplicial factor has a 64-bit index of its own.
BYTES_PER_SIMPLICIAL_ENTRY = 16
# Small supernodes are padded with zeros, and copied for the solves.
BYTES_PER_SUPERNODAL_ROW = 700
ALWAYS_FITS = 2**26


def available_bytes() -> float:
    with delaying_forks():
        import psutil

    return min(psutil.virtual_memory().available, memory_left_in_quota())


def require_memory(entries: float, qualifier: str, rows: int = 0, is_supernodal: bool = True) -> None:
    needed = BYTES_PER_SIMPLICIAL_ENTRY * entries
    if is_supernodal:
        needed = BYTES_PER_ENTRY * entries + BYTES_PER_SUPERNODAL_ROW * rows
    if needed > ALWAYS_FITS and needed > (available := available_bytes()):
        raise MemoryError(
            f"the factor would have {qualifier} {entries:.3g} entries and need {needed / 2**30:.3g} GiB, "
            f"but {available / 2**30:.3g} GiB are available"
        )
