"""Solve an LP whose rows and columns have other names in the library that it came from.

Names are looked up only for a message or a conflict, because a library may take long to generate them all.
"""

from __future__ import annotations

import dataclasses
import io
import re
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, NamedTuple, TextIO

import sparselp
from sparselp.adapters.options import over_environment, translate_options
from sparselp.adapters.tolerances import solve_within_tolerances
from sparselp.support.log_file import LogFile
from sparselp.support.text import conflict_message, printable

# The message of an infeasible model names at most this many of the bounds in conflict, to stay readable.
MOST_NAMED_BOUNDS = 10
# This matches the solver's mention of a row or column that has no name, such as "row R7" or "column 'C3'".
UNNAMED_MENTION = re.compile(r"\b(?:row '?R|column '?C)(\d+)\b'?")
# A warning skips the stack frames of these packages, so that it points at the user's own line.
LIBRARIES = ("sparselp", "cvxpy", "pulp", "linopy", "pypsa")


class Names(NamedTuple):
    """The functions that give the library's name for the row or the column at a position."""

    row: Callable[[int], str]
    column: Callable[[int], str]
    is_auxiliary: Callable[[str, int], bool] = lambda kind, position: False
    """Whether the library added this row or column. A message names the user's own first."""

    def in_text(self, text: str) -> str:
        """Replace each mention such as "row R7" in the text by the library's name."""
        return UNNAMED_MENTION.sub(lambda found: self._spell(found[0].split()[0], int(found[1])), text)

    def in_result(self, result: sparselp.Result) -> sparselp.Result:
        """A copy of the result with the library's names in its message and its conflict."""
        if not result.conflict:
            return dataclasses.replace(result, message=self.in_text(result.message))
        conflict = tuple(one._replace(name=getattr(self, one.kind)(one.position)) for one in result.conflict)
        return dataclasses.replace(result, conflict=conflict, message=self.describe(conflict))

    def describe(self, conflict: tuple[sparselp.ConflictMember, ...]) -> str:
        """The message that lists the bounds in conflict, by the library's names."""

        def spell(one: sparselp.ConflictMember) -> str:
            if one.kind == "row":
                return self._spell("row", one.position)
            return f"the {one.side} bound of '{self.column(one.position)}'"

        own_first = sorted(conflict, key=lambda one: self.is_auxiliary(one.kind, one.position))
        return conflict_message(own_first, spell, MOST_NAMED_BOUNDS, ", ")

    def _spell(self, kind: str, position: int) -> str:
        return (
            f"constraint '{self.row(position)}'" if kind == "row" else f"variable '{self.column(position)}'"
        )


class _Log(io.StringIO):
    """A stream that copies the solver's log to other streams, with the library's names in it."""

    def __init__(self, streams: list[TextIO], names: Names) -> None:
        super().__init__()
        self._streams, self._names = streams, names

    def write(self, text: str) -> int:
        # The line about a conflict is skipped here. `solve_in_names` writes it later, with the library's
        # names.
        if not text.startswith("Infeasible."):
            self.show(self._names.in_text(text))
        return len(text)

    def show(self, text: str) -> None:
        for stream in self._streams:
            stream.write("\n".join(map(printable, text.split("\n"))))
            stream.flush()


def warn_at_users_line(message: str) -> None:
    """Attribute a warning to the first caller outside sparselp and the modelling libraries."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def solver_options(given: dict[str, Any]) -> dict[str, Any]:
    """The options for `solve_in_names`, from sparselp's own and from other solvers'."""
    options = translate_options(given, warn_at_users_line)
    if options.pop("log_to_console", False):
        options["verbose"] = options.get("verbose") or True
    return options


def check_no_integers(problem: sparselp.Problem, how_to_relax: str) -> None:
    """Refuse the integer columns, but for those that are fixed at a whole number."""
    lower, upper = problem.col_lower, problem.col_upper
    if (is_choice := problem.integer & ((lower != upper) | (lower != lower.round()))).any():
        first, count = is_choice.argmax(), is_choice.sum()
        others = f" (and {count - 1} more)" if count > 1 else ""
        raise sparselp.ModelError(
            f"column C{first}{others} is integer, and logexp solves only linear programs. "
            f"To solve the relaxation, {how_to_relax}"
        )


def solve_in_names(
    build: Callable[[], sparselp.Problem], names: Names, options: dict[str, Any], how_to_relax: str
) -> sparselp.Result:
    """Build the LP and solve it, with the library's names in the log, the result and any `ModelError`.

    Ctrl-C raises, as it does in the libraries' own solvers. The log file is appended to, as by HiGHS and
    Gurobi, and can be followed as it grows.
    `how_to_relax` is the advice to give if the model has integer variables.
    """
    settings = over_environment({"catch_interrupt": False, **options})
    verbose = settings.get("verbose")
    streams: list[Any] = [verbose if hasattr(verbose, "write") else sys.stdout] if verbose else []
    log = _Log(streams, names)
    with ExitStack() as files:
        if log_path := settings.get("log_file"):
            streams.append(files.enter_context(closing(LogFile(log_path))))
        settings |= {"verbose": log if streams else False, "log_file": None}
        try:
            problem = build()
            if not settings.get("relax_integrality"):
                check_no_integers(problem, how_to_relax)
            result = names.in_result(
                solve_within_tolerances(partial(sparselp.solve, problem), problem, settings)
            )
        except sparselp.ModelError as error:
            raise sparselp.ModelError(names.in_text(str(error))) from None
        if result.conflict:
            log.show(result.message + "\n")
    return result
