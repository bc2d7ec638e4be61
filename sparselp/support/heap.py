"""Control when glibc returns freed memory to the system: not between iterations, but between large phases.

In this file, `entries` is the size of the LP: its nonzeros, rows and columns together.
"""

import ctypes
from contextlib import suppress

import numpy as np

# `expect_temporaries` allocates this many bytes for each entry of the LP. That is about half of what a solve
# needs at once, since glibc will keep twice the block's size.
HEAP_BLOCK_BYTES_PER_ENTRY = 256
# The block has at most this many bytes, because glibc does not adapt its thresholds to one of over 32 MiB.
MOST_HEAP_BLOCK_BYTES = 32_000_000
# Free memory is returned to the system only for an LP with at least this many entries. For a smaller one, the
# saving is not worth the page faults that would bring the memory back.
LEAST_HEAP_TRIM_ENTRIES = 1_000_000


def expect_temporaries(entries: int) -> None:
    """Make glibc keep freed memory for reuse, by allocating one large block and freeing it untouched.

    glibc keeps twice as much free memory as the largest block that it has seen freed. A solve's blocks are
    many and small, so each would otherwise come as fresh pages, whose faults take up to a third of the time.
    """
    np.empty(heap_block_bytes(entries), np.uint8)


def heap_block_bytes(entries: int) -> int:
    return min(HEAP_BLOCK_BYTES_PER_ENTRY * entries, MOST_HEAP_BLOCK_BYTES)


def return_free_memory(entries: int) -> None:
    """Ask glibc to return its free memory to the system, if the LP is large.

    A phase's freed arrays leave holes, some in other threads' heaps, that the next one's cannot reuse.
    """
    if entries >= LEAST_HEAP_TRIM_ENTRIES:
        with suppress(AttributeError, OSError, TypeError):  # Only glibc has `malloc_trim`.
            ctypes.CDLL(None).malloc_trim(0)
