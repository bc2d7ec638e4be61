"""Solve an LP whose rows and columns have other names in the library that it came from.

Names are looked up only for a message or a conflict, because a library may take long to spell them all.
"""

import dataclasses
import io
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple, TextIO

import sparselp

NAMED_IN_MESSAGE = 10
DEFAULT_NAME = re.compile(r"\b(?:row '?R|column '?C)(\d+)\b'?")


class Names(NamedTuple):
    """Each takes a position."""

    row: Callable[[int], str]
    column: Callable[[int], str]
    is_auxiliary: Callable[[str, int], bool] = lambda kind, position: False
    """Whether the library added this row or column. A message names the user's own first."""

    def in_text(self, text: str) -> str:
        return DEFAULT_NAME.sub(lambda found: self._spell(found[0].split()[0], int(found[1])), text)

    def in_result(self, result: sparselp.Result) -> sparselp.Result:
        if not result.conflict:
            return dataclasses.replace(result, message=self.in_text(result.message))
        conflict = tuple(one._replace(name=getattr(self, one.kind)(one.position)) for one in result.conflict)
        own_first = sorted(conflict, key=lambda one: self.is_auxiliary(one.kind, one.position))
        named = [
            f"constraint '{one.name}'" if one.kind == "row" else f"the {one.side} bound of '{one.name}'"
            for one in own_first[:NAMED_IN_MESSAGE]
        ]
        more = f", and {len(conflict) - len(named)} more" if len(conflict) > len(named) else ""
        message = f"Infeasible. In conflict: {', '.join(named)}{more}."
        return dataclasses.replace(result, conflict=conflict, message=message)

    def _spell(self, kind: str, position: int) -> str:
        return (
            f"constraint '{self.row(position)}'" if kind == "row" else f"variable '{self.column(position)}'"
        )


class _Log(io.StringIO):
    def __init__(self, streams: list[TextIO], names: Names) -> None:
        super().__init__()
        self._streams, self._names = streams, names

    def write(self, text: str) -> int:
        if not text.startswith("Infeasible."):  # that line waits for the conflict's own names
            self.show(self._names.in_text(text))
        return len(text)

    def show(self, text: str) -> None:
        for stream in self._streams:
            stream.write("".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text))
            stream.flush()


def solve_in_names(
    build: Callable[[], sparselp.Problem], names: Names, options: dict[str, Any], log_path: Any = None
) -> sparselp.Result:
    """Ctrl-C raises, as it does in the libraries' own solvers. The log file can be followed as it grows."""
    verbose = options.get("verbose")
    streams: list[Any] = [verbose if hasattr(verbose, "write") else sys.stdout] if verbose else []
    log = _Log(streams, names)
    with ExitStack() as files:
        if log_path:
            streams.append(files.enter_context(open(log_path, "w", encoding="utf-8")))
        settings = {"catch_interrupt": False, **options, "verbose": log if streams else False}
        try:
            result = names.in_result(sparselp.solve(build(), **settings))
        except sparselp.ModelError as error:
            raise sparselp.ModelError(names.in_text(str(error))) from None
        if result.conflict:
            log.show(result.message + "\n")
    return result


def missing_library(extra: str) -> ImportError:
    return ImportError(
        f'This adapter needs {extra}. In a clone of sparselp, run: pip install -e ".[{extra}]"'
    )
