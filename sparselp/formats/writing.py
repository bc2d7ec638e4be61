"""`write`: save a model in the format, and with the compression, that its file name asks for."""

import importlib
import os
from contextlib import ExitStack
from itertools import islice

from sparselp.formats.lp_writer import lp_lines
from sparselp.formats.mps_writer import mps_lines
from sparselp.problem import Problem, check_is_problem
from sparselp.support.files import PathLike, replacing

WRITERS = {"mps": mps_lines, "lp": lp_lines}
COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def output_format(path: PathLike, given: str | None) -> str:
    name = os.fspath(path).lower()
    stem, ending = os.path.splitext(name)
    format = given or os.path.splitext(stem if ending in COMPRESSORS else name)[1][1:]
    if format not in WRITERS:
        raise ValueError(
            f"{os.fspath(path)}: the format must be mps or lp; end the name so, or give the format (--to)"
        )
    return format


def write(problem: Problem, path: PathLike, *, format: str | None = None) -> None:
    """Write a model as free MPS or LP, atomically. `read` gives back every double exactly.

    The name's ending (.mps or .lp, then perhaps .gz, .bz2 or .xz) sets the format unless it is given.
    A name that the format cannot hold is altered, with a `ModelWarning`.
    """
    check_is_problem(problem)
    lines = WRITERS[output_format(path, format)](problem)
    ending = os.path.splitext(os.fspath(path).lower())[1]
    with ExitStack() as stack:
        file = stack.enter_context(replacing(path))
        if ending in COMPRESSORS:
            module = importlib.import_module(COMPRESSORS[ending])
            # The empty name and zero time keep the temporary file's name and the date out of gzip's header.
            packer = (
                module.GzipFile("", "wb", 6, file, mtime=0) if ending == ".gz" else module.open(file, "wb")
            )
            file = stack.enter_context(packer)
        while block := list(islice(lines, 10_000)):
            file.write(("\n".join(block) + "\n").encode("utf-8", "replace"))
