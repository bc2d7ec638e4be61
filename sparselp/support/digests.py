"""Fingerprints of data, by which stored results and checkpoints are matched to their problems."""

import hashlib
from typing import Any


def digest(*parts: Any) -> str:
    """A fingerprint of buffers and texts that does not change between runs or releases."""
    total = hashlib.sha256()
    for part in parts:
        total.update(
            hashlib.sha256(part.encode("utf-8", "replace") if isinstance(part, str) else part).digest()
        )
    return total.hexdigest()[:32]
