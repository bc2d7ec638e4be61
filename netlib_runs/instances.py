"""The public test problems: their answers, where they come from, and where they are on disk."""

import bz2
import csv
import gzip
import hashlib
import http.client
import lzma
import os
import urllib.parse
import urllib.request
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from netlib_runs.report import write_atomically

MIRROR = "https://raw.githubusercontent.com"
ENDINGS = (".mps.gz", ".mps", ".mps.bz2", ".mps.xz", ".SIF", "")
UNPACKERS = {".gz": gzip.decompress, ".bz2": bz2.decompress, ".xz": lzma.decompress}
# A download is given up if the server is silent for this long, so that an offline run does not hang.
DOWNLOAD_TIMEOUT_SECONDS = 30


class Instance(NamedTuple):
    """A line of instances.csv: a test problem, its reference answer and the source of its file."""

    set: str
    name: str
    status: str
    objective: str
    answer_from: str
    repository: str
    commit: str
    path: str
    """The file's path in the repository, or empty if the problem is not stored there as MPS."""
    sha256: str
    """The checksum of the unpacked file."""


def catalogue() -> list[Instance]:
    with open(Path(__file__).with_name("instances.csv"), newline="", encoding="utf-8") as file:
        return [Instance(**row) for row in csv.DictReader(file)]


def select(selectors: Sequence[str]) -> list[Instance]:
    """The instances that the selectors name, each once.

    A selector is a set, a set/name, or a name alone, which means that problem in the first set that has it.
    """
    everything, picked = catalogue(), []
    for selector in selectors:
        found = [one for one in everything if selector in (one.set, f"{one.set}/{one.name}")]
        if not (found := found or [one for one in everything if one.name == selector][:1]):
            sets = ", ".join(dict.fromkeys(one.set for one in everything))
            raise ValueError(f"no set or problem is called {selector!r}; the sets are {sets}")
        picked += found
    return list(dict.fromkeys(picked))


def default_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sparselp"


def find(instance: Instance, data: Path) -> Path:
    for folder in (data / instance.set, data):
        for ending in ENDINGS:
            if (path := folder / f"{instance.name}{ending}").is_file():
                return path
    raise FileNotFoundError(
        f"{instance.name}.mps (or .mps.gz) is in neither {data / instance.set} nor {data}"
    )


def fetch(instance: Instance, cache: Path, mirror: str = MIRROR) -> Path:
    """The cached file, downloaded first if it is missing or damaged."""
    target = cache / instance.set / f"{instance.name}.mps.gz"
    if target.is_file() and _verified(instance, target.read_bytes(), ".gz"):
        return target
    if not instance.path:
        raise FileNotFoundError(
            f"{instance.name} is not published as MPS; convert it, and pass its folder as --data"
        )
    url = f"{mirror.rstrip('/')}/{instance.repository}/{instance.commit}/{urllib.parse.quote(instance.path)}"
    try:
        with urllib.request.urlopen(url, timeout=DOWNLOAD_TIMEOUT_SECONDS) as response:
            packed = response.read()
    except (OSError, http.client.HTTPException) as error:
        raise ConnectionError(
            f"cannot download {url} ({getattr(error, 'reason', error)}). If you are offline, "
            f"pass --data DIR with a folder of the MPS files, or copy {cache} from a connected machine."
        ) from None
    if not (text := _verified(instance, packed, Path(instance.path).suffix)):
        raise ValueError(
            f"{url} does not have the pinned checksum, so it was not saved; use --data DIR instead"
        )
    write_atomically(target, gzip.compress(text, 6, mtime=0))
    return target


def _verified(instance: Instance, packed: bytes, ending: str) -> bytes | None:
    """The unpacked contents, or None if they cannot be unpacked or have the wrong checksum."""
    try:
        text = UNPACKERS.get(ending, bytes)(packed)
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError):
        return None
    return text if hashlib.sha256(text).hexdigest() == instance.sha256 else None
