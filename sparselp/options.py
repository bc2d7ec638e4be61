"""The options of a solve."""

import functools
import math
import os
import shlex
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, TextIO, TypedDict

import numpy as np

from sparselp.result import Progress
from sparselp.support.files import PathLike

METHODS = ("path", "newton", "damped")
# This environment variable gives defaults for the options, as in "time_limit=3600 threads=8".
OPTIONS_VARIABLE = "SPARSELP_OPTIONS"
FILE_OPTIONS = ("checkpoint", "log_file")
# These options concern the calling program, so the environment cannot set them.
CALLERS_OPTIONS = ("callback", "catch_interrupt")
OPTION_WORDS = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}


class SolveOptions(TypedDict, total=False):
    """The keywords that `solve`, `Solver` and `solve_batch` share. docs/python.md describes each."""

    method: Literal["path", "newton", "damped"]
    tol: float
    time_limit: float | None
    max_iterations: int | None
    presolve: bool
    scale: bool
    relax_integrality: bool
    threads: int | None
    verbose: bool | TextIO
    callback: Callable[[Progress], object] | None
    vertex: bool | Literal["auto"]
    catch_interrupt: bool
    checkpoint: PathLike | None
    log_file: PathLike | None


@dataclass(frozen=True)
class Options:
    """The `SolveOptions` after validation, with their defaults."""

    method: str = "path"
    tol: float = 1e-8
    time_limit: float | None = None
    max_iterations: int | None = None
    presolve: bool = True
    scale: bool = True
    relax_integrality: bool = False
    threads: int | None = None
    verbose: bool | TextIO = False
    callback: Callable[[Progress], object] | None = None
    vertex: bool | Literal["auto"] = "auto"
    catch_interrupt: bool = True
    checkpoint: PathLike | None = None
    log_file: PathLike | None = None

    def __post_init__(self) -> None:
        self._require("method", self.method in METHODS, f"one of {', '.join(METHODS)}")
        self._require("tol", _is_number(self.tol, Real) and 0 < self.tol < 1, "a number between 0 and 1")
        for name in ("max_iterations", "threads"):
            value = getattr(self, name)
            # A count may be given as a float, such as 1e4 or infinity.
            if _is_number(value, Real) and (value == math.inf or float(value).is_integer()):
                object.__setattr__(self, name, sys.maxsize if value > sys.maxsize else int(value))
        for name, kind, least, wanted in (
            ("time_limit", Real, 0, "a number of seconds, 0 or more"),
            ("max_iterations", Integral, 0, "a whole number, 0 or more"),
            ("threads", Integral, 1, "a whole number, 1 or more"),
        ):
            value = getattr(self, name)
            self._require(name, value is None or (_is_number(value, kind) and value >= least), wanted)
        for name in ("presolve", "scale", "relax_integrality", "catch_interrupt"):
            self._require(name, _is_switch(getattr(self, name)), "True or False")
        is_auto = isinstance(self.vertex, str) and self.vertex == "auto"
        self._require("vertex", is_auto or _is_switch(self.vertex), 'True, False or "auto"')
        object.__setattr__(self, "vertex", "auto" if is_auto else bool(self.vertex))
        is_stream = hasattr(self.verbose, "write")
        self._require("verbose", is_stream or _is_switch(self.verbose), "True, False or a text stream")
        self._require("callback", self.callback is None or callable(self.callback), "a function")
        for name in FILE_OPTIONS:
            value = getattr(self, name)
            self._require(name, value is None or _is_file_name(value), "the name of a file")

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise ValueError(f"option {name} must be {wanted}, not {getattr(self, name)!r}")


OPTION_NAMES = tuple(field.name for field in fields(Options))


def parse_options(given: Mapping[str, Any]) -> Options:
    """The options that a user has given, over those that the environment sets."""
    for name in given:
        if name not in OPTION_NAMES:
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(OPTION_NAMES)}")
    given = {**environment_options(), **given}
    return Options(**given) if given else _DEFAULTS


def environment_options() -> Mapping[str, Any]:
    """The options that `OPTIONS_VARIABLE` sets. Raises ValueError for a bad entry."""
    try:
        return _parse_entries(os.environ.get(OPTIONS_VARIABLE, ""))
    except ValueError as error:
        raise ValueError(f"{OPTIONS_VARIABLE}: {error}") from None


def describe_environment(options: Options) -> str:
    """The log's line on the options that the environment has set and no argument has overridden, if any."""
    entries = _parse_entries(os.environ.get(OPTIONS_VARIABLE, "")).items()
    used = [f"{name}={value}" for name, value in entries if getattr(options, name) == value]
    return f"From {OPTIONS_VARIABLE}: {' '.join(used)}" if used else ""


@functools.lru_cache(1)
def _parse_entries(text: str) -> Mapping[str, Any]:
    words = shlex.shlex(text, posix=True)
    # A backslash belongs to a Windows path, and "#" may be in any.
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    names, given = [name for name in OPTION_NAMES if name not in CALLERS_OPTIONS], dict[str, Any]()
    for entry in words:
        name, has_value, value = entry.partition("=")
        if not has_value:
            raise ValueError(f"the entry {entry!r} is not of the form name=value")
        if name not in names:
            raise ValueError(f"unknown option {name!r}; the options are {', '.join(names)}")
        given[name] = value if name in FILE_OPTIONS else _parse_value(value)
    checked = Options(**given)
    return {name: getattr(checked, name) for name in given}


def _parse_value(text: str) -> object:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return OPTION_WORDS.get(text.lower(), text)


def _is_file_name(value: object) -> bool:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    return isinstance(name, str) and name != "" and "\0" not in name


def _is_number(value: object, kind: type) -> bool:
    """Whether the value is a number of this kind. Python counts a bool as an integer, but this does not."""
    return isinstance(value, kind) and not isinstance(value, bool)


def _is_switch(value: object) -> bool:
    return isinstance(value, Integral | np.bool_) and value in (0, 1)


_DEFAULTS = Options()
