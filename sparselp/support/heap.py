"""Keep the C library from handing memory back to the system between the steps of a solve."""

import numpy as np

BYTES_PER_ENTRY = 256  # about half of what a solve needs at once
LARGEST_BLOCK = 32_000_000  # glibc learns nothing from a block of over 32 MiB


def expect_temporaries(entries: int) -> None:
    """Allocate one untouched block, and free it.

    glibc keeps twice as much free memory as the largest block that it has seen freed. A solve's blocks are
    many and small, so each would come as fresh pages, whose faults take up to a third of the time.
    """
    np.empty(min(BYTES_PER_ENTRY * entries, LARGEST_BLOCK), np.uint8)
