"""`read`: open a model file and detect its format from its contents."""

import io
import os
from collections.abc import Callable
from functools import partial
from typing import IO

from sparselp.errors import ModelError
from sparselp.formats.emps import is_emps, read_emps
from sparselp.formats.lindo import as_lindo_error
from sparselp.formats.lp import is_lp, read_lp
from sparselp.formats.lp_solve import ADVICE, is_lp_solve_format
from sparselp.formats.mps import read_mps
from sparselp.formats.source import MAX_BYTES, MAX_LINE_LENGTH, Source, load
from sparselp.problem import Problem

READERS: dict[str, Callable[[Source], Problem]] = {
    "mps": read_mps,
    "lp": read_lp,
    "gurobi": partial(read_lp, is_gurobis=True),
    "emps": read_emps,
}


def read(
    file: str | os.PathLike[str] | IO[bytes] | IO[str],
    *,
    format: str | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
    max_line_length: int = MAX_LINE_LENGTH,
) -> Problem:
    """Read a model in MPS, LP or Netlib's compressed format from a path or an open file.

    The format and any gz, bz2 or xz compression are detected from the contents. Raises `ModelError`,
    with the file and line, if the file is malformed or is not a linear program.
    """
    if format is not None and format not in READERS:
        raise ValueError(f"format must be one of {', '.join(READERS)}, not {format!r}")
    limits = max_bytes, max_line_length
    if isinstance(file, str | os.PathLike):
        with open(file, "rb") as stream:
            source = load(stream, os.fspath(file), encoding, *limits)
    elif not hasattr(file, "read"):
        raise TypeError(f"expected a path or an open file, not {type(file).__name__}")
    elif isinstance(file.read(0), str):
        text = str(file.read(max_bytes + 1))
        source = load(io.BytesIO(text.encode()), str(getattr(file, "name", "<stream>")), "utf-8", *limits)
    else:
        source = load(file, str(getattr(file, "name", "<stream>")), encoding, *limits)  # type: ignore[arg-type]
    if not source.text or source.text.isspace():
        raise ModelError(f"{source.name}: the file is empty")
    try:
        return READERS[format or _detect(source)](source)
    except ModelError:
        if is_lp_solve_format(source):
            raise ModelError(f"{source.name}: {ADVICE}") from None
        if b"COLUMNS" not in source.text and (lindos := as_lindo_error(source)):
            raise lindos from None
        raise


def _detect(source: Source) -> str:
    if is_lp(source):
        return "lp"
    if is_emps(source):
        return "emps"
    # The file is MPS or is malformed. If its name ends in .lp and it has no COLUMNS section, the LP reader
    # will give the more useful error.
    named_lp = (
        source.name.lower().removesuffix(".gz").removesuffix(".bz2").removesuffix(".xz").endswith(".lp")
    )
    return "lp" if named_lp and b"COLUMNS" not in source.text else "mps"
