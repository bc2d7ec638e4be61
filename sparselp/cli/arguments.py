"""Flags that several commands share."""

import argparse
import glob
import os
import sys
from fnmatch import fnmatchcase
from typing import Any

from sparselp.formats.reading import READERS, read
from sparselp.options import METHODS, parse_options
from sparselp.problem import Problem
from sparselp.support.files import STANDARD_OUTPUT, PathLike, check_writable

PATTERNS_HELP = "In a NAME, * and ? are wildcards. A flag that takes one may be repeated."
SOLVER_FLAGS = (
    "method",
    "tol",
    "vertex",
    "time_limit",
    "max_iterations",
    "presolve",
    "scale",
    "relax_integrality",
    "threads",
)
READER_FLAGS = ("format", "encoding", "max_bytes", "max_line_length")


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solver").add_argument
    add("--method", choices=METHODS, help="path (the default), or one of the paper's two algorithms")
    add("--tol", type=float, help="relative error allowed in each row, column and the gap (default 1e-8)")
    add(
        "--vertex",
        action=argparse.BooleanOptionalAction,
        help="insist on a vertex, or keep the interior answer (default: a vertex, unless it takes too long)",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="stop then, with the best iterate")
    add("--max-iterations", type=int, metavar="N", help="stop then, with the best iterate")
    add("--no-presolve", dest="presolve", action="store_false", default=None, help="skip presolve")
    add("--no-scale", dest="scale", action="store_false", default=None, help="skip scaling")
    add("--maximize", action="store_true", help="maximize, for a file that does not say so itself")
    add("--relax", dest="relax_integrality", action="store_true", default=None, help="relax integer columns")
    add("--threads", type=int, metavar="N", help="the most threads to use")


def add_reader_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("--format", choices=READERS, help="the input's format (default: detected)")
    add("--encoding", metavar="NAME", help="the input's text encoding (default: detected)")
    add("--max-bytes", type=int, metavar="N", help="limit on the unpacked size (default 2 GiB)")
    add("--max-line-length", type=int, metavar="N", help="limit on a line's bytes (default 16 MiB)")


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def solver_options(args: argparse.Namespace, *more_flags: str) -> dict[str, Any]:
    options = _given(args, SOLVER_FLAGS + more_flags)
    parse_options(options)  # A bad option is reported now, before a large file is read.
    return options


def reader_options(args: argparse.Namespace) -> dict[str, Any]:
    return _given(args, READER_FLAGS)


def read_input(args: argparse.Namespace) -> Problem:
    return read(sys.stdin.buffer if args.file == "-" else args.file, **reader_options(args))


def checked_output(name: str, source: str) -> PathLike:
    """The destination for the output `name`, after checking that it is writable and is not the input."""
    if name == "-":
        return STANDARD_OUTPUT
    check_writable(name)
    if os.path.isfile(name) and os.path.exists(source) and os.path.samefile(name, source):
        raise ValueError(f"{name} is the input; choose another name for the output")
    return name


def with_wildcards_expanded(paths: list[str]) -> list[str]:
    """Replace each name with * or ? by the files that it matches, on Windows, whose shells do not."""
    if sys.platform != "win32":
        return paths
    patterns = ((path, path.replace("[", "[[]")) for path in paths)
    return [found for path, pattern in patterns for found in sorted(glob.glob(pattern)) or [path]]


def matching(problem: Problem, kind: str, patterns: list[str], flag: str) -> list[int]:
    """The positions of the rows or columns whose names match the patterns, each once, in the patterns' order.

    Only * and ? are wildcards, since brackets are common in names.
    """
    count, name_of = problem.shape[kind == "column"], problem.row_name if kind == "row" else problem.col_name
    names, chosen = list(map(name_of, range(count if patterns else 0))), []
    for pattern in patterns:
        if not (
            found := [k for k, name in enumerate(names) if fnmatchcase(name, pattern.replace("[", "[[]"))]
        ):
            raise ValueError(f"{flag} {pattern!r} matches no {kind}")
        chosen += found
    return list(dict.fromkeys(chosen))
