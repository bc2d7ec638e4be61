"""Turn a file or stream into UTF-8 text with LF line ends, for every reader.

Decompression, the limits on size and the detection of the encoding all happen here.
"""

import codecs
import gzip
import io
import lzma
import os
import re
import warnings
import zlib
from collections.abc import Callable
from typing import IO, Any, NamedTuple

from sparselp.errors import ModelError, ModelWarning
from sparselp.support.forks import delaying_forks
from sparselp.support.text import printable

# By default a file may unpack to 2 GiB, and a line may take 16 MiB. The limits keep a small compressed file,
# or one that is not text, from filling the memory.
MAX_BYTES = 2**31
MAX_LINE_LENGTH = 2**24
# A file is read this many bytes at a time, so that reading stops soon after a limit is exceeded.
READ_CHUNK_BYTES = 2**20
# A program that writes a model names itself in a comment at the top, so only this many bytes are searched.
PREAMBLE_BYTES = 4096
# The little-endian mark of UTF-32 begins with that of UTF-16, so UTF-32 must be tested first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Decoding drops byte-order marks, and turns no-break spaces and the Unicode minus into their ASCII forms.
TYPOGRAPHY = {"\ufeff": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}
# These first four bytes identify kinds of compression that are refused with advice instead of being read.
UNREADABLE = {b"PK\x03\x04": "a zip archive", b"\x28\xb5\x2f\xfd": "compressed with Zstandard"}


class LineError(Exception):
    """A fault in the line being read. The reader adds the file and the line number."""


class Source(NamedTuple):
    """A file's contents, and the name by which errors and warnings refer to it."""

    name: str
    text: bytes

    def error(self, line: int, cause: object) -> ModelError:
        return ModelError(f"{self.name}, line {line}: {cause}")

    def line_of(self, name: str) -> int:
        """The number of the first line, other than a comment, that holds this name, or 1 if none does."""
        # The pattern matches the name unless it is part of a longer word. A digit may come before it as a
        # coefficient, so "x" is found in "3x", but not in "max" or "x1".
        whole = rb"(?<![A-Za-z_])" + re.escape(name.encode()) + rb"(?!\w)"
        for match in re.finditer(whole, self.text):
            start = self.text.rfind(b"\n", 0, match.start()) + 1
            if not self.text.startswith((b"\\", b"*"), start):
                return self.text.count(b"\n", 0, start) + 1
        return 1

    def warn(self, message: str, line: int | None = None) -> None:
        where = self.name if line is None else f"{self.name}, line {line}"
        warnings.warn(printable(f"{where}: {message}"), ModelWarning, stacklevel=2)


def load(
    stream: IO[bytes],
    name: str,
    encoding: str | None,
    max_bytes: int,
    max_line_length: int,
    check_chunk: Callable[[bytes], None] = lambda chunk: None,
) -> Source:
    """Read a whole stream, decompress and decode it, and return text with LF line ends and no NUL.

    `check_chunk` sees each piece as it is unpacked, and may raise.
    """
    if min(max_bytes, max_line_length) < 1:
        raise ValueError("max_bytes and max_line_length must be positive")
    try:
        raw = _read_within_limits(
            _unpacked(stream, name, max_bytes), name, max_bytes, max_line_length, check_chunk
        )
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if getattr(error, "errno", None):  # An errno comes from the operating system, not from bad data.
            raise
        raise ModelError(f"{name}: the compressed data are damaged or cut short ({error})") from None
    text = _as_utf8(Source(name, raw), encoding)
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A file may end with NUL padding, or with Ctrl-Z, the end-of-file mark of DOS.
    text = text.rstrip(b"\0\x1a") if text.endswith((b"\0", b"\x1a")) else text
    source = Source(name, text)
    if (position := text.find(b"\0")) >= 0:
        raise source.error(text.count(b"\n", 0, position) + 1, "a NUL byte: this is not a text file")
    return source


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back, since standard input cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _unpacked(stream: IO[bytes], name: str, max_bytes: int) -> Any:
    """A stream of the decompressed bytes. The first bytes show which compression, if any, was used."""
    head = stream.read(6)
    whole = io.BufferedReader(_Rewound(head, stream), 2**16)
    if head.startswith(b"\x1f\x8b"):
        return gzip.open(whole)
    if head.startswith(b"BZh") and head[3:4].isdigit():
        with delaying_forks():
            import bz2  # Some builds of Python lack it.

        return bz2.open(whole)
    if head == b"\xfd7zXZ\0":
        return lzma.open(whole)
    if kind := UNREADABLE.get(head[:4]):
        raise ModelError(f"{name}: the file is {kind}; unpack it first (gz, bz2 and xz are read directly)")
    is_plain_file = isinstance(getattr(stream, "raw", stream), io.FileIO) and stream.seekable()
    if is_plain_file and os.fstat(stream.fileno()).st_size - stream.tell() + len(head) > max_bytes:
        raise _too_large(name, max_bytes)
    return whole


def _too_large(name: str, max_bytes: int) -> ModelError:
    advice = "raise max_bytes (--max-bytes) to read it"
    return ModelError(f"{name}: the unpacked file is over the limit of {max_bytes} bytes; {advice}")


def _read_within_limits(
    stream: IO[bytes], name: str, max_bytes: int, max_line_length: int, check_chunk: Callable[[bytes], None]
) -> bytes:
    data, partial_line_length = io.BytesIO(), 0
    # With chunks no longer than the limit, only a line that spans chunks can exceed it.
    while chunk := stream.read(min(READ_CHUNK_BYTES, max_line_length)):
        if data.tell() + len(chunk) > max_bytes:
            raise _too_large(name, max_bytes)
        check_chunk(chunk)
        ends = [end for end in (chunk.find(b"\n"), chunk.find(b"\r")) if end >= 0]
        if partial_line_length + min(ends, default=len(chunk)) > max_line_length:
            advice = "raise max_line_length (--max-line-length) to read it"
            cause = f"the line is over the limit of {max_line_length} bytes; {advice}"
            raise Source(name, b"").error(data.getvalue().count(b"\n") + 1, cause)
        last_end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        partial_line_length = len(chunk) - 1 - last_end if ends else partial_line_length + len(chunk)
        data.write(chunk)
    return data.getvalue()


def _as_utf8(source: Source, encoding: str | None) -> bytes:
    """Convert a file's bytes to UTF-8.

    A byte-order mark overrides `encoding`. With neither, the text is taken for UTF-16 if it begins like it,
    then for UTF-8, and failing that for Windows-1252.
    """
    raw = source.text
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if raw.startswith(mark)), encoding)
    # In UTF-16, every other byte of ASCII text is zero, which shows even without a byte-order mark.
    if encoding is None and len(raw) >= 4 and raw[:4].count(0) == 2 and raw[0:4:2].count(0) != 1:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    if encoding is None and raw.isascii():
        return raw
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown text encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if encoding:
            raise source.error(line, f"the text is not valid {encoding} ({error.reason})") from None
        source.warn("not UTF-8, so read as Windows-1252; if names look wrong, give the encoding", line)
        # Windows-1252 leaves five bytes undefined. They are read as Latin-1, so distinct names stay distinct.
        table = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
        text = raw.decode("latin-1").translate(table)
    for typeset, plain in TYPOGRAPHY.items():
        text = text.replace(typeset, plain)
    return text.encode("utf-8", "replace")
