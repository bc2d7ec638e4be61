"""Checkpoint files: named vectors after a line of JSON, with a checksum. docs/formats.md has the layout."""

import json
import math
import os
import zlib
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from sparselp.support.files import PathLike, remove_leftovers, replacing

CHECKPOINT_SIGNATURE, CHECKPOINT_VERSION = b"sparselp-checkpoint ", 1
ARRAY_TYPES = ("<f8", "<i4", "|i1")
CHECKSUM_BYTES = 4
# These limits keep a damaged file from taking much memory. The last is a vector's length over the problem's
# rows and columns together, and leaves room for the bounds of an auxiliary LP.
MOST_HEADER_BYTES, MOST_ARRAYS, MOST_ENTRIES_PER_LINE = 2**16, 16, 8


class Checkpoint(NamedTuple):
    """The saved state of a solve of the problem whose fingerprint is `problem`.

    The arrays "x" and "row_duals" are in the user's terms, and every release can start from them. The other
    arrays and `fields` are the driver's own.
    """

    problem: str
    fields: dict[str, Any]
    arrays: dict[str, np.ndarray]


class UnusableCheckpoint(Exception):
    """The file is a checkpoint that cannot serve, so a new one may replace it. The text says why."""


class ForeignFile(Exception):
    """The file is not a checkpoint that this release knows, so it must be left alone. The text says why."""


def write_checkpoint(checkpoint: Checkpoint, path: PathLike) -> None:
    arrays = {
        name: np.ascontiguousarray(one, one.dtype.newbyteorder("<"))
        for name, one in checkpoint.arrays.items()
    }
    header = {
        "problem": checkpoint.problem,
        "fields": checkpoint.fields,
        "arrays": [[name, one.dtype.str, len(one)] for name, one in arrays.items()],
    }
    opening = b"%s%d\n%s\n" % (CHECKPOINT_SIGNATURE, CHECKPOINT_VERSION, json.dumps(header).encode())
    with replacing(path, keeps_spare=False) as file:
        checksum = 0
        for part in (memoryview(opening), *(one.data for one in arrays.values())):
            file.write(part)
            checksum = zlib.crc32(part, checksum)
        file.write(checksum.to_bytes(CHECKSUM_BYTES, "little"))


def read_checkpoint(path: PathLike, problem: str, rows: int, columns: int) -> Checkpoint | None:
    """The checkpoint of this problem, or None if the file is absent or empty."""
    try:
        with open(path, "rb") as file:
            if not (first_line := file.readline(2 * len(CHECKPOINT_SIGNATURE))):
                return None
            _check_signature(first_line)
            checkpoint = _read_body(file, first_line, problem, rows + columns)
        x, y = checkpoint.arrays["x"], checkpoint.arrays["row_duals"]
        if (len(y), len(x)) != (rows, columns) or not x.dtype == y.dtype == float:
            raise ValueError
    except FileNotFoundError:
        return None
    except (KeyError, TypeError, ValueError, RecursionError):
        raise UnusableCheckpoint("is damaged") from None
    return checkpoint


def remove_checkpoint(path: PathLike) -> None:
    """Remove the file if it is a checkpoint."""
    with suppress(OSError, ForeignFile):
        with open(path, "rb") as file:
            _check_signature(file.readline(2 * len(CHECKPOINT_SIGNATURE)))
        os.unlink(path)
        remove_leftovers(path)


def _check_signature(line: bytes) -> None:
    if not (line.startswith(CHECKPOINT_SIGNATURE) or CHECKPOINT_SIGNATURE.startswith(line)):
        raise ForeignFile("is not a checkpoint")
    version = line.removeprefix(CHECKPOINT_SIGNATURE).strip()
    if version.isdigit() and int(version) > CHECKPOINT_VERSION:
        raise ForeignFile(f"is a checkpoint of version {int(version)}, from a later release")


def _read_body(file: BinaryIO, first_line: bytes, problem: str, lines: int) -> Checkpoint:
    """Raises KeyError, TypeError or ValueError if the file is damaged."""
    header = json.loads(
        second_line := file.readline(MOST_HEADER_BYTES), parse_float=_finite, parse_constant=_finite
    )
    if header["problem"] != problem:
        raise UnusableCheckpoint("belongs to another problem")
    checksum, arrays = zlib.crc32(first_line + second_line), {}
    for name, kind, length in header["arrays"][:MOST_ARRAYS]:
        if kind not in ARRAY_TYPES or length > MOST_ENTRIES_PER_LINE * lines:
            raise ValueError
        array = np.empty(length, kind)
        if file.readinto(array.data) != array.nbytes or not np.isfinite(array).all():  # type: ignore[attr-defined]
            raise ValueError
        checksum = zlib.crc32(array.data, checksum)
        arrays[name] = array.astype(array.dtype.newbyteorder("="), copy=False)
    if file.read(CHECKSUM_BYTES + 1) != checksum.to_bytes(CHECKSUM_BYTES, "little"):
        raise ValueError
    return Checkpoint(problem, dict(header["fields"]), arrays)


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError
    return number
