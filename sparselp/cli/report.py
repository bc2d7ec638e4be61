"""The sensitivity report of `sparselp solve`: as tables, JSON or CSV."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

import sparselp
from sparselp.cli.display import print_table
from sparselp.cli.spreadsheet import spreadsheet_text, write_csv
from sparselp.formats.solution import BASIS_WORDS, finite
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.support.files import PathLike

# Each table on the terminal shows at most this many rows, to stay readable. JSON and CSV have them all.
MOST_REPORT_ROWS = 30
COLUMN_KEYS = ("name", "basis", "value", "reduced_cost", "cost", "cost_lower", "cost_upper", "one_sided")
BOUND_KEYS = ("bound", "bound_lower", "bound_upper", "bound_one_sided")
ROW_KEYS = ("name", "basis", "activity", "dual", "rhs", "rhs_lower", "rhs_upper", "one_sided")
CSV_HEADER = ("kind", "name", "basis", "value", "price", "given", "range_lower", "range_upper", "one_sided")


class Line(NamedTuple):
    """One line of the report: the range of a column's cost, a column's bound or a row's bound.

    `value` is the column's value or the row's activity, and `price` is its reduced cost or dual. `given` is
    the cost or bound in the model, which can move between `range_lower` and `range_upper` without a change of
    basis. The range is `one_sided` if `given` is at one of its ends.
    """

    name: str
    basis: str
    value: float
    price: float
    given: float
    range_lower: float
    range_upper: float
    one_sided: bool


class Report:
    """The sensitivity ranges of an optimal vertex, for its costs, its rows' bounds and its columns' bounds.

    With `is_whole`, every row and column is ranged, as JSON and CSV need. Otherwise only those that `print`
    shows are.
    """

    def __init__(
        self, problem: sparselp.Problem, result: sparselp.Result, basis: sparselp.Basis, is_whole: bool
    ) -> None:
        self._is_nonzero, self._is_binding = result.x != 0, basis.rows != sparselp.BasisStatus.BASIC
        self._shown_columns = _largest(self._is_nonzero, result.x)
        self._shown_rows = _largest(self._is_binding, result.row_duals)
        self._is_priced = result.reduced_costs != 0
        self._shown_bounds = _largest(self._is_priced, result.reduced_costs)
        shown = np.union1d(self._shown_columns, self._shown_bounds)
        columns, rows = (None, None) if is_whole else (shown, self._shown_rows)
        s = sparselp.sensitivity(problem, result, columns=columns, rows=rows)
        j, i = s.columns, s.rows
        figures = result.x[j], result.reduced_costs[j], problem.c[j], s.cost_lower, s.cost_upper
        self._columns = _lines(j, map(problem.col_name, j), basis.columns[j], *figures, s.cost_one_sided)
        figures = result.x[j], result.reduced_costs[j], s.bound, s.bound_lower, s.bound_upper
        self._bounds = _lines(j, map(problem.col_name, j), basis.columns[j], *figures, s.bound_one_sided)
        figures = (problem.A @ result.x)[i], result.row_duals[i], s.rhs, s.rhs_lower, s.rhs_upper
        self._rows = _lines(i, map(problem.row_name, i), basis.rows[i], *figures, s.rhs_one_sided)

    def print(self) -> None:
        columns = [self._columns[j] for j in self._shown_columns.tolist()]
        rows = [self._rows[i] for i in self._shown_rows.tolist()]
        header = ("value", "reduced cost", "cost", "cost from", "to")
        _print_lines("Nonzero columns", "values", header, columns, int(self._is_nonzero.sum()))
        header = ("activity", "dual", "bound", "bound from", "to")
        _print_lines("Binding rows", "duals", header, rows, int(self._is_binding.sum()))
        if bounds := [self._bounds[j] for j in self._shown_bounds.tolist()]:
            header = ("value", "reduced cost", "bound", "bound from", "to")
            _print_lines("Binding bounds", "reduced costs", header, bounds, int(self._is_priced.sum()))
        print("\nWithin a cost's range the values stay, and within a bound's range the duals do.")
        if any(line.one_sided for line in (*columns, *rows, *bounds)):
            print(
                "* The range is one-sided, because the optimum is degenerate: another basis may give another."
            )

    def as_json(self) -> dict[str, Any]:
        return {
            "columns": [
                dict(zip(COLUMN_KEYS + BOUND_KEYS, self._column_cells(j), strict=True)) for j in self._columns
            ],
            "rows": [dict(zip(ROW_KEYS, _cells(line), strict=True)) for line in self._rows.values()],
        }

    def _column_cells(self, j: int) -> list[Any]:
        return _cells(self._columns[j]) + _cells(self._bounds[j])[-len(BOUND_KEYS) :]

    def write_csv(self, path: PathLike) -> None:
        columns = (
            ("column", spreadsheet_text(name), *cells)
            for name, *cells in map(self._column_cells, self._columns)
        )
        padding = [None] * len(BOUND_KEYS)
        rows = (
            ("row", spreadsheet_text(name), *cells, *padding)
            for name, *cells in map(_cells, self._rows.values())
        )
        write_csv(path, chain([CSV_HEADER + BOUND_KEYS], columns, rows))


def _largest(chosen: Mask, values: Floats) -> Ints:
    """All chosen positions, in order, if they fit in a table, or else those of largest magnitude."""
    positions = np.flatnonzero(chosen).astype(np.int32)
    if len(positions) <= MOST_REPORT_ROWS:
        return positions
    return positions[np.argsort(-np.abs(values[positions]), kind="stable")[:MOST_REPORT_ROWS]]


def _lines(positions: Ints, names: Iterator[str], codes: np.ndarray, *figures: np.ndarray) -> dict[int, Line]:
    """A `Line` for each position. `figures` holds one array for each field after the name and the basis."""
    words = map(BASIS_WORDS.__getitem__, codes.tolist())
    lines = map(Line._make, zip(names, words, *(one.tolist() for one in figures), strict=True))
    return dict(zip(positions.tolist(), lines, strict=True))


def _cells(line: Line) -> list[Any]:
    return [finite(cell) if isinstance(cell, float) else cell for cell in line]


def _print_lines(title: str, size: str, header: tuple[str, ...], lines: list[Line], count: int) -> None:
    if not lines:
        print(f"\n{title}: none.")
        return
    cut = (
        f", the {len(lines)} of {count} with the largest {size} (--csv has all)" if count > len(lines) else ""
    )
    cells = [(line.name, *map(_number, line[2:7]), "*" * line.one_sided) for line in lines]
    print_table(f"{title}{cut}:", ("name", *header, ""), cells, MOST_REPORT_ROWS, numbers_from=1)


def _number(value: float) -> str:
    return "no limit" if math.isinf(value) else f"{value:.7g}"
