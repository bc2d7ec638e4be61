"""Basis files in the MPS `.bas` format. docs/formats.md has the layout."""

import os
from collections.abc import Iterator

import numpy as np

from sparselp.formats.mps_writer import mps_name
from sparselp.formats.names import legal_names
from sparselp.formats.source import MAX_BYTES, MAX_LINE_LENGTH, LineError, load
from sparselp.problem import Problem, check_is_problem
from sparselp.result import Basis, BasisStatus, Result, check_basis
from sparselp.support.arrays import Codes, Floats
from sparselp.support.files import PathLike, replacing

LOWER, BASIC, UPPER, ZERO = BasisStatus
UNLISTED = -1
COLUMN_STATUSES = {"XL": BASIC, "XU": BASIC, "LL": LOWER, "UL": UPPER, "BS": ZERO}
ROW_STATUSES = {"XL": LOWER, "XU": UPPER}
NO_ROW = "_dummy_"  # Clp needs a second name in every record


def write_basis(problem: Problem, basis: Basis | Result, path: PathLike) -> None:
    """Save a basis, or a result's, atomically. The names are those that `write` gives in MPS."""
    check_is_problem(problem)
    found = basis.basis if isinstance(basis, Result) else basis
    if found is None:
        raise ValueError(
            "the result has no basis; only an optimal solve with vertex=True is sure to have one"
        )
    check_basis(found, *problem.shape)
    if (count := np.count_nonzero(np.r_[found.columns, found.rows] == BASIC)) != len(found.rows):
        raise ValueError(
            f"the basis has {count} basic columns and rows, but the problem has {len(found.rows)} rows"
        )
    text = "".join(f"{line.rstrip()}\n" for line in _lines(problem, found))
    with replacing(path) as file:
        file.write(text.encode("utf-8", "replace"))


def _lines(problem: Problem, basis: Basis) -> Iterator[str]:
    rows, columns = legal_names(problem, mps_name, "a basis file")
    yield f"NAME          {'_'.join(problem.name.replace(chr(0), ' ').split())}"
    partners = iter(np.flatnonzero(np.asarray(basis.rows) != BASIC).tolist())
    has_bound = np.isfinite(problem.col_lower) | np.isfinite(problem.col_upper)
    for j, (column, status) in enumerate(zip(columns, np.asarray(basis.columns).tolist(), strict=True)):
        if status == BASIC:
            i = next(partners)
            yield f" {'XU' if basis.rows[i] == UPPER else 'XL'} {column:8}  {rows[i]}"
        elif status == UPPER:
            yield f" UL {column:8}  {NO_ROW}"
        elif status == ZERO and has_bound[j]:  # unlisted, it would go to its far bound
            yield f" BS {column:8}  {NO_ROW}"
    yield "ENDATA"


def read_basis(problem: Problem, path: PathLike) -> Basis:
    """Load a basis for `warm_start`. Raises `ModelError`, with the line, if it does not fit the problem."""
    with open(path, "rb") as file:
        source = load(file, os.fspath(path), None, MAX_BYTES, MAX_LINE_LENGTH)
    reader, has_begun, number = _Reader(problem), False, 1
    for number, line in enumerate(source.text.decode().rstrip().split("\n"), 1):
        word = "".join(line.split()[:1]).upper()
        try:
            if word == "ENDATA" and has_begun:
                return reader.basis()
            if word == "NAME" and not has_begun:
                has_begun = True
            elif word and not word.startswith("*"):
                if not has_begun:
                    raise LineError(f"a basis file in MPS format begins with NAME, not {line.strip()[:60]!r}")
                reader.read(word, line)
        except LineError as error:
            raise source.error(number, error) from None
    raise source.error(number, "the file ends without ENDATA; it may be cut short")


class _Reader:
    def __init__(self, problem: Problem) -> None:
        self._problem, (m, n) = problem, problem.shape
        self._statuses = {"row": np.full(m, UNLISTED, np.int8), "column": np.full(n, UNLISTED, np.int8)}
        self._positions: dict[str, dict[str, int]] = {}
        written = legal_names(problem, mps_name, None)
        for kind, names, name_of in zip(
            self._statuses, written, (problem.row_name, problem.col_name), strict=True
        ):
            own = {name_of(index): index for index in range(len(names))}
            self._positions[kind] = own | {name: index for index, name in enumerate(names)}

    def read(self, word: str, line: str) -> None:
        if word not in COLUMN_STATUSES:
            raise LineError(f"expected XU, XL, UL or LL, but found {line.strip()[:60]!r}")
        column, row = self._names(line, has_row=word in ROW_STATUSES)
        j = self._set("column", column, COLUMN_STATUSES[word])
        if word in ROW_STATUSES:
            self._set("row", row, ROW_STATUSES[word])
        elif word == "UL" and self._problem.col_upper[j] == np.inf:
            raise LineError(f"column {column!r} has no upper bound to be at")

    def _names(self, line: str, has_row: bool) -> tuple[str, str]:
        """Fixed fields, whose names may hold spaces, count only if they give names of the problem."""
        column, row = line[4:12].strip(), line[14:22].strip()
        is_fixed = " " in column + row and not (line[12:14] + line[22:23]).strip()
        if (
            is_fixed
            and column in self._positions["column"]
            and (not has_row or row in self._positions["row"])
        ):
            return column, row
        column, row = [*line.split(), "", ""][1:3]
        return column, row

    def _set(self, kind: str, name: str, status: BasisStatus) -> int:
        if not name:
            raise LineError(f"the {kind}'s name is missing")
        if (index := self._positions[kind].get(name)) is None:
            raise LineError(f"the problem has no {kind} {name[:60]!r}; is this another model's basis?")
        if self._statuses[kind][index] != UNLISTED:
            raise LineError(f"{kind} {name!r} is listed twice")
        self._statuses[kind][index] = status
        return index

    def basis(self) -> Basis:
        p, rows, columns = self._problem, self._statuses["row"], self._statuses["column"]
        rows[rows == UNLISTED], columns[columns == UNLISTED] = BASIC, LOWER
        return Basis(
            _at_bounds(columns, p.col_lower, p.col_upper), _at_bounds(rows, p.row_lower, p.row_upper)
        )


def _at_bounds(status: Codes, lower: Floats, upper: Floats) -> Codes:
    """The format has no word for a free variable, and CPLEX's XL is any row whose slack is zero."""
    status[(status == UPPER) & np.isinf(upper)] = LOWER
    absent = (status == LOWER) & np.isinf(lower)
    status[absent] = np.where(np.isinf(upper[absent]), ZERO, UPPER)
    return status
