"""`--uniqueness`, `--vary-columns` and `--vary-rows`: the other optima of a model, as tables and as JSON."""

import argparse
import math
from typing import Any

import numpy as np

import sparselp
from sparselp.analysis.variability import check_slack
from sparselp.cli.arguments import PATTERNS_HELP, matching
from sparselp.cli.display import MOST_TABLE_ROWS, print_diagnostic, print_table, progress_bar, progress_line
from sparselp.options import Options

# A table of ranges shows at most this many lines. That is more than other tables show, since the user chose
# them.
MOST_RANGE_LINES = 200


def add_alternatives_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("other optima", PATTERNS_HELP).add_argument
    add("--uniqueness", action="store_true", help="say whether the values and the duals are unique")
    for flag, what in (("columns", "these columns' values"), ("rows", "these rows' duals")):
        add(
            f"--vary-{flag}",
            action="append",
            default=[],
            metavar="NAME",
            help=f"range {what} over all optima",
        )
    add(
        "--slack",
        type=float,
        metavar="FRACTION",
        help="let the columns' ranges give up this much of the optimum",
    )


def check_alternatives_flags(args: argparse.Namespace) -> None:
    if args.slack is not None:
        check_slack(args.slack)
        if not args.vary_columns:
            raise ValueError("--slack needs --vary-columns")


class Alternatives:
    """What the flags ask. The names are looked up at once, so that a wrong one does not waste a solve."""

    def __init__(self, problem: sparselp.Problem, args: argparse.Namespace) -> None:
        self._problem, self._args, self._slack = problem, args, args.slack or 0.0
        self._columns = matching(problem, "column", args.vary_columns, "--vary-columns")
        self._rows = matching(problem, "row", args.vary_rows, "--vary-rows")
        self._uniqueness: sparselp.Uniqueness | None = None
        self._ranges: sparselp.Variability | None = None
        self.status = sparselp.Status.OPTIMAL
        """It is optimal unless a limit, Ctrl-C or a failure has left some question open."""

    def find(self, result: sparselp.Result, options: Options) -> None:
        args, self._result = self._args, result
        if not (args.uniqueness or self._columns or self._rows):
            return
        if result.status != "optimal":
            print_diagnostic(
                "warning", f"the status is {result.status}, so there are no other optima to look for"
            )
            return
        keywords: dict[str, Any] = {name: getattr(options, name) for name in ("tol", "time_limit", "threads")}
        keywords |= {"verbose": False, "log_file": None, "checkpoint": None}
        if args.uniqueness:
            with progress_line(args.quiet) as show_step:
                show_step("Looking for other optima")
                self._uniqueness = sparselp.uniqueness(self._problem, result, **keywords)
            self.status = self._uniqueness.status
        if (self._columns or self._rows) and self.status != "interrupted":
            with progress_bar("Finding the ranges", args.quiet) as show:
                chosen: dict[str, Any] = {"columns": self._columns, "rows": self._rows, "slack": self._slack}
                self._ranges = sparselp.variability(
                    self._problem, result, progress=show, **chosen, **keywords
                )
            self.status = self.status if self._ranges.status == "optimal" else self._ranges.status

    def print(self) -> None:
        if found := self._uniqueness:
            print(f"\n{found.message}")
            columns, rows = self._moves(found)
            _print_if_any("Another optimal solution:", ("column", "value", "other"), columns, MOST_TABLE_ROWS)
            _print_if_any("Other optimal duals:", ("row", "dual", "other"), rows, MOST_TABLE_ROWS)
        if ranges := self._ranges:
            among = f"within {100 * self._slack:g}% of the optimum" if self._slack else "over all optima"
            (columns, rows), ends = self._ends(ranges), ("least", "greatest")
            _print_if_any(
                f"The columns' ranges {among}:", ("column", "value", *ends), columns, MOST_RANGE_LINES
            )
            _print_if_any(
                "The duals' ranges over all optima:", ("row", "dual", *ends), rows, MOST_RANGE_LINES
            )
            if ranges.status != "optimal":
                print(f"\n{ranges.message}")

    def as_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        if found := self._uniqueness:
            columns, rows = self._moves(found)
            fields["uniqueness"] = {
                **{
                    name: getattr(found, name) for name in ("status", "message", "primal", "dual", "complete")
                },
                "columns": _records(("name", "value", "other"), columns),
                "rows": _records(("name", "dual", "other"), rows),
            }
        if ranges := self._ranges:
            columns, rows = self._ends(ranges)
            fields["variability"] = {
                "status": ranges.status,
                "message": ranges.message,
                "slack": self._slack,
                "columns": _records(("name", "value", "lower", "upper"), columns),
                "rows": _records(("name", "dual", "lower", "upper"), rows),
            }
        return fields

    def _moves(self, found: "sparselp.Uniqueness") -> tuple[list[Any], list[Any]]:
        x, y = self._result.x, self._result.row_duals
        other_x = x if found.other_x is None else found.other_x
        other_y = y if found.other_row_duals is None else found.other_row_duals
        return self._lines(found.columns, found.rows, [other_x[found.columns]], [other_y[found.rows]])

    def _ends(self, found: "sparselp.Variability") -> tuple[list[Any], list[Any]]:
        return self._lines(
            found.columns, found.rows, [found.x_lower, found.x_upper], [found.dual_lower, found.dual_upper]
        )

    def _lines(
        self, columns: np.ndarray, rows: np.ndarray, of_columns: list[np.ndarray], of_rows: list[np.ndarray]
    ) -> tuple[list[Any], list[Any]]:
        """For the columns and the rows, lines of a name, the result's own number, and the given numbers."""

        def lines(chosen: np.ndarray, name_of: Any, own: np.ndarray, others: list[np.ndarray]) -> list[Any]:
            numbers = (one.tolist() for one in (own[chosen], *others))
            return list(zip(map(name_of, chosen.tolist()), *numbers, strict=True))

        problem, result = self._problem, self._result
        return lines(columns, problem.col_name, result.x, of_columns), lines(
            rows, problem.row_name, result.row_duals, of_rows
        )


def _print_if_any(title: str, header: tuple[str, ...], lines: list[Any], most: int) -> None:
    if lines:
        print_table(title, header, lines, most, numbers_from=1)


def _records(keys: tuple[str, ...], lines: list[Any]) -> list[dict[str, Any]]:
    """JSON has no infinity and no NaN. An infinite end is null, and an unknown one is left out."""
    return [
        {
            key: None if cell in (math.inf, -math.inf) else cell
            for key, cell in zip(keys, line, strict=True)
            if not (isinstance(cell, float) and math.isnan(cell))
        }
        for line in lines
    ]
