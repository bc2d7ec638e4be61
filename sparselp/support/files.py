"""Write a file atomically, so that no reader ever sees it half written.

The data go to a temporary file in the same folder, which is then renamed. Streams, such as pipes and devices,
cannot be replaced, so they are written directly.
"""

import errno
import os
import re
import shutil
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]
# In the folders that match this pattern, each name is the number of an open file descriptor.
DESCRIPTOR_FOLDER = re.compile(r"/dev/fd|/proc/(?P<process>\d+)(?:/task/\d+)?/fd")
# At most this many symbolic links are followed from one path, in case they form a cycle.
MOST_SYMBOLIC_LINKS = 40
# Windows cannot replace a file that a program has open. A virus scanner or an indexer has let go of it after
# the first number of seconds. The renaming is tried again at intervals of the second.
FILE_IN_USE_SECONDS, FILE_IN_USE_POLL_SECONDS = 1.0, 0.02
IN_USE_MESSAGE = "another program, such as Excel, has this file open; close it there"


class FileInUse(PermissionError):
    """Windows refuses to write to a file, since another program has it open."""


class _StandardOutput:
    """A stand-in for a path that means `sys.stdout`. Its text is only for error messages."""

    def __fspath__(self) -> str:
        return "standard output"


STANDARD_OUTPUT: PathLike = _StandardOutput()


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Report an OSError from the block under the name `path`, which is the name that the user knows."""
    try:
        yield
    except FileInUse as error:
        raise FileInUse(error.errno, error.strerror, os.fspath(path)) from None
    except OSError as error:
        if error.filename and _is_in_use(error, error.filename):
            raise FileInUse(error.errno, IN_USE_MESSAGE, os.fspath(path)) from None
        raise OSError(error.errno, error.strerror, os.fspath(path)) if error.errno else error from None


def _is_in_use(error: OSError, path: PathLike) -> bool:
    """Windows gives the same error for a file that is read-only, so that is ruled out."""
    is_refused = sys.platform == "win32" and isinstance(error, PermissionError)
    return is_refused and os.path.isfile(path) and os.access(path, os.W_OK)


def is_stream(path: PathLike) -> bool:
    """Whether `path` is a pipe, a device or an open descriptor, none of which can be replaced by renaming."""
    if path is STANDARD_OUTPUT or _descriptor(path):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def check_writable(path: PathLike) -> None:
    """Raise OSError if `replacing` could not write to `path`. Call it before a long solve, to fail early."""
    if path is STANDARD_OUTPUT:
        return
    with naming(path):
        if os.path.isdir(path):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if _descriptor(path):
            with _stream(path) as file:
                os.write(file.fileno(), b"")
        elif os.path.exists(path) and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        elif not is_stream(path):
            (temporary := _temporary(Path(os.path.realpath(path)))).touch(exist_ok=False)
            temporary.unlink()
            if sys.platform == "win32" and os.path.exists(path):
                _rename(path, path)


@contextmanager
def replacing(path: PathLike, keeps_spare: bool = True) -> Iterator[BinaryIO]:
    """Open a temporary file that takes `path`'s place if the block ends without an error.

    If `path` is a stream, it is opened directly instead. If another program has it open on Windows, FileInUse
    is raised, and with `keeps_spare` its message names a file beside it that has the new contents.
    """
    with naming(path), _stream(path) if is_stream(path) else _replacement(path, keeps_spare) as file:
        yield file


def write_lines(path: PathLike, lines: Iterable[str]) -> None:
    text = "".join(f"{line.rstrip()}\n" for line in lines)
    with replacing(path) as file:
        file.write(text.encode("utf-8", "replace"))


@contextmanager
def _replacement(path: PathLike, keeps_spare: bool) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(path))
    temporary = _temporary(target)
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, temporary)
        _rename(temporary, target)
    except FileInUse as error:
        if not keeps_spare:
            raise
        # A copy is made, since the file that is held open may be the temporary one.
        shutil.copyfile(temporary, spare := target.with_stem(f"{target.stem}-new-{os.urandom(3).hex()}"))
        raise FileInUse(error.errno, f"{IN_USE_MESSAGE}. The new contents are in {spare.name}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _rename(source: PathLike, target: PathLike) -> None:
    deadline = time.monotonic() + FILE_IN_USE_SECONDS
    while True:
        try:
            return os.replace(source, target)
        except OSError as error:
            if not _is_in_use(error, target if os.path.exists(target) else source):
                raise
            if time.monotonic() > deadline:
                raise FileInUse(errno.EACCES, IN_USE_MESSAGE) from None
        time.sleep(FILE_IN_USE_POLL_SECONDS)


@contextmanager
def _stream(path: PathLike) -> Iterator[BinaryIO]:
    # Text that was printed earlier must arrive first, in case it goes to the same stream.
    for printed in filter(None, (sys.stdout, sys.stderr)):
        printed.flush()
    if path is STANDARD_OUTPUT:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    # One of this process's descriptors is written through its number. Reopening it by name would give a
    # separate file offset from the one that the shell uses.
    process, number = _descriptor(path) or (None, 0)
    with open(number, "wb", closefd=False) if process == os.getpid() else open(path, "ab") as file:
        yield file


def remove_leftovers(path: PathLike) -> None:
    """Remove the temporary files of processes that were killed while they were replacing `path`."""
    target = Path(os.path.realpath(path))
    with suppress(OSError):
        for name in os.listdir(target.parent):
            if name.startswith(_temporary_prefix(target)) and name.endswith(".tmp"):
                target.with_name(name).unlink()


def _temporary(target: Path) -> Path:
    return target.with_name(f"{_temporary_prefix(target)}{os.urandom(6).hex()}.tmp")


def _temporary_prefix(target: Path) -> str:
    """The name is cut to stay within the file system's limit. Its checksum tells long names apart."""
    return f".{target.name[:50]}.{zlib.crc32(os.fsencode(target.name)):08x}."


def _descriptor(path: PathLike) -> tuple[int, int] | None:
    """The process id and descriptor number that a name such as /dev/stdout leads to, if there are any."""
    for _ in range(MOST_SYMBOLIC_LINKS):
        folder, name = os.path.split(path)
        folder = os.path.realpath(folder)
        if name.isdecimal() and (match := DESCRIPTOR_FOLDER.fullmatch(folder)):
            return int(match["process"] or os.getpid()), int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None
