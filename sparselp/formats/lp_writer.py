"""Write the CPLEX LP format."""

import math
import re
from collections.abc import Iterable, Iterator

from sparselp.formats.lp import RANGE_SUFFIX, SECTION_WORDS
from sparselp.formats.names import legal_names, number
from sparselp.problem import Problem

ILLEGAL = re.compile(r"""[^A-Za-z0-9!"#$%&(),.;?@_`'{}|~\u00c0-\u1fff\u3040-\ud7ff]""")
KEYWORDS = "|".join((*SECTION_WORDS.values(), "free", "subject", "such"))
NOT_A_NAME = re.compile(rf"[0-9.,;]|inf|nan|$|(?:{KEYWORDS})$", re.IGNORECASE)
TERMS_PER_LINE = 5


def _repair(name: str) -> str:
    name = ILLEGAL.sub("_", name.replace("[", "(").replace("]", ")"))
    name = name + "_" if name.endswith((RANGE_SUFFIX, ";")) else name
    return f"_{name}" if NOT_A_NAME.match(name) else name


def lp_lines(problem: Problem) -> Iterator[str]:
    rows, columns = legal_names(problem, _repair, "LP")
    if problem.name:
        yield f"\\ Problem name: {' '.join(problem.name.replace(chr(0), ' ').split())}"
    yield "Maximize" if problem.maximize else "Minimize"
    # Every column is in the objective, since a reader numbers them as they first appear.
    constant = f" {_signed(problem.offset)}" if problem.offset else ""
    yield from _sum("obj", zip(problem.c.tolist(), columns, strict=True), constant)
    yield "Subject To"
    starts, indices, values = problem.A.indptr.tolist(), problem.A.indices.tolist(), problem.A.data.tolist()
    for i, (row, lower, upper) in enumerate(zip(rows, problem.row_lower, problem.row_upper, strict=True)):
        terms = [(values[p], columns[indices[p]]) for p in range(starts[i], starts[i + 1])]
        terms = terms or [(0.0, column) for column in columns[:1]]
        if lower == upper:
            yield from _sum(row, terms, f" = {number(lower)}")
        elif lower == -math.inf:
            yield from _sum(row, terms, f" <= {number(min(upper, 1e30))}")
        else:
            yield from _sum(row, terms, f" >= {number(lower)}")
            if upper < math.inf:  # readers disagree on ranges, but all read two rows; ours joins them again
                yield from _sum(row + RANGE_SUFFIX, terms, f" <= {number(upper)}")
    yield "Bounds"
    for column, lower, upper in zip(
        columns, problem.col_lower.tolist(), problem.col_upper.tolist(), strict=True
    ):
        if lower == upper:
            yield f" {column} = {number(lower)}"
        elif (lower, upper) == (-math.inf, math.inf):
            yield f" {column} free"
        elif upper < math.inf:
            yield f" {number(lower)} <= {column} <= {number(upper)}"
        elif lower != 0:
            yield f" {column} >= {number(lower)}"
    if problem.integer.any():
        yield "Generals"
        yield from (f" {column}" for column, integer in zip(columns, problem.integer, strict=True) if integer)
    yield "End"


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {number(abs(value))}"


def _sum(label: str, terms: Iterable[tuple[float, str]], ending: str) -> Iterator[str]:
    line = f" {label}:"
    for count, (value, column) in enumerate(terms):
        if count and count % TERMS_PER_LINE == 0:
            yield line
            line = "   "
        line += f" {_signed(value)} {column}"
    yield line + ending
