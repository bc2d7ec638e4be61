"""Read the CPLEX LP format. docs/formats.md lists the conventions."""

import re
from itertools import filterfalse
from urllib.parse import unquote

import numpy as np
import scipy.sparse as sp

from sparselp.formats.lp_statements import Statements
from sparselp.formats.lp_tokens import OBJECTIVE_WORDS
from sparselp.formats.source import LineError, Source
from sparselp.problem import Problem
from sparselp.support.arrays import Floats

OPENING = re.compile(rf"\s*(?:{'|'.join(OBJECTIVE_WORDS)})\b", re.IGNORECASE)
PROBLEM_NAME = re.compile(rb"\A\\ ?Problem name: *(.*)")
GLPK_CONSTANT = re.compile(rb"\n\\\* constant term = ([-+]?\d+\.?\d*(?:e[-+]?\d\d?)?) \*\\")
ARITHMETIC = re.compile(r"^[/(]|/\d+$|;$")
# What the writer does for other solvers' sake, and the reader undoes.
CONSTANT_COLUMN = "~constant"
EMPTY_ROW = "~empty"
ESCAPE = "~"
ESCAPE_NOTE = f"\\ A name that begins with {ESCAPE} stands for the percent-encoded name after it."


def is_lp(source: Source) -> bool:
    head = source.text[:65536].decode(errors="ignore")
    return head.lstrip().startswith("\\") or OPENING.match(head) is not None


def read_lp(source: Source) -> Problem:
    statements = Statements(source.text)
    try:
        statements.read()
    except LineError as error:
        raise source.error(statements.line, error) from None
    labels, row_lower, row_upper = statements.rows()
    col_names, integer, binary, lower, upper = statements.columns()
    cost, matrix = _split(statements, len(labels), len(col_names))
    offset, maximize = statements.offset + _glpk_constant(source), statements.maximize
    _warn_of_slips(source, col_names, lower, upper, statements.only_bounded)
    del statements  # before the Problem copies the matrix

    lower[np.isnan(lower)], upper[np.isnan(upper)] = 0.0, np.inf
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    n = len(col_names)
    if (j := _constant_column(col_names, matrix, lower, upper)) is not None:
        offset, n = offset + cost[j], n - 1
        matrix.indices[matrix.indices > j] -= 1
        matrix.resize(len(labels), n)
        kept = np.arange(n + 1) != j
        cost, lower, upper, integer = cost[kept], lower[kept], upper[kept], integer[kept]
        del col_names[j]
    if labels == [EMPTY_ROW] and not matrix.data.any() and row_lower[0] <= 0 <= row_upper[0]:
        labels, matrix, row_lower, row_upper = [], matrix[:0], row_lower[:0], row_upper[:0]
    row_names = _row_names(labels)
    if ESCAPE_NOTE.encode() in source.text[:65536]:
        row_names, col_names = _unescaped(row_names), _unescaped(col_names)
    name = named[1].decode().strip() if (named := PROBLEM_NAME.match(source.text)) else ""
    data = cost, matrix, row_lower, row_upper, lower, upper, offset, maximize
    return Problem(*data, integer=integer, name=name, row_names=row_names, col_names=col_names)


def _split(statements: Statements, m: int, n: int) -> tuple[Floats, sp.csr_array]:
    """The objective, and the rows."""
    values, indices, starts = statements.entries()
    cost, first = np.zeros(n), starts[1]
    cost[indices[:first]] = values[:first]
    return cost, sp.csr_array((values[first:], indices[first:], starts[1:] - first), shape=(m, n))


def _glpk_constant(source: Source) -> float:
    if constant := GLPK_CONSTANT.search(source.text):
        source.warn("adding the objective constant from GLPK's comment; most solvers ignore it")
        return float(constant[1])
    return 0.0


def _constant_column(names: list[str], matrix: sp.csr_array, lower: Floats, upper: Floats) -> int | None:
    if CONSTANT_COLUMN not in names:
        return None
    j = names.index(CONSTANT_COLUMN)
    return j if lower[j] == upper[j] == 1 and not matrix.data[matrix.indices == j].any() else None


def _warn_of_slips(
    source: Source, names: list[str], lower: Floats, upper: Floats, only_bounded: str | None
) -> None:
    for j in np.flatnonzero(np.isnan(lower) & (upper < 0))[:1]:
        source.warn(f"{names[j]!r} has a negative upper bound, and its lower bound is still 0")
    if suspect := next(filter(_is_suspicious, filterfalse(str.isidentifier, names)), None):
        source.warn(
            f"{suspect!r} is read as one variable's name; LP has no brackets, fractions or separators"
        )
    if only_bounded:
        source.warn(
            f"{only_bounded!r} has a bound but appears in no row and not in the objective; is it misspelt?"
        )


def _is_suspicious(name: str) -> bool:
    """Whether a legal name is more likely to be arithmetic, or part of another name."""
    if name.count("(") != name.count(")") or name.count("[") != name.count("]"):
        return True
    return (name[0] == "(" or name[-1] == ";" or "/" in name) and ARITHMETIC.search(name) is not None


def _row_names(labels: list[str | None]) -> list[str]:
    taken = set(labels) if None in labels else set()

    def unused(name: str) -> str:
        while name in taken:
            name += "_"
        return name

    return [label or unused(f"R{i}") for i, label in enumerate(labels)]


def _unescaped(names: list[str]) -> list[str]:
    return [unquote(name[len(ESCAPE) :]) if name.startswith(ESCAPE) else name for name in names]
