"""`variability`: how far each column can move among near-optimal points, and each dual among optimal ones.

Each end of a range is an LP. Many need no solve, because the answer of an earlier one has the variable on
its bound, or has a basis that is optimal for that end too. See Gudmundsson and Thiele, "Computationally
efficient flux variability analysis", BMC Bioinformatics 11:489, 2010.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Unpack

import numpy as np

from sparselp.analysis.faces import Face, Faces
from sparselp.analysis.optimum import Analysis, Unfinished
from sparselp.analysis.region import Region
from sparselp.family import Solver
from sparselp.options import SolveOptions
from sparselp.problem import Problem, check_is_problem
from sparselp.result import Result, Status
from sparselp.selection import Choice, positions
from sparselp.support.arrays import Floats, Ints, Mask

# A column moves towards its lower end, side 0, and its upper end, side 1, in these directions.
SIDE_SIGNS = np.array([[-1.0], [1.0]])
# A ray shows that another column has no end if its scaled entry is over this fraction of the largest. A
# smaller one could be rounding, so that column gets a solve of its own.
CLEAR_RAY_ENTRY = 1e-6


@dataclass(frozen=True, eq=False)
class Variability:
    """The ranges of the chosen columns and of the chosen rows' duals. An end that is not known is NaN."""

    status: Status
    """It is optimal if every end is known. Otherwise it says why some are not."""
    message: str
    columns: Ints = field(repr=False)
    """The positions of the columns that the `x` arrays describe."""
    x_lower: Floats
    x_upper: Floats
    rows: Ints = field(repr=False)
    """The positions of the rows that the `dual` arrays describe."""
    dual_lower: Floats
    dual_upper: Floats


def variability(
    problem: Problem | Solver,
    result: Result | None = None,
    *,
    columns: Choice = (),
    rows: Choice = (),
    slack: float = 0.0,
    progress: Callable[[int, int], object] | None = None,
    **options: Unpack[SolveOptions],
) -> Variability:
    """Range some columns over all near-optimal points, and some rows' duals over all optimal duals.

    `columns` and `rows` are names, positions or a mask. A point counts if its objective is within `slack`
    times |optimum| of the optimum. `progress` is called with the number of ends that are known, and their
    total. The rest is as for `uniqueness`.
    """
    source, problem = problem, problem.problem if isinstance(problem, Solver) else problem
    check_is_problem(problem)
    check_slack(slack)
    if not (progress is None or callable(progress)):
        raise TypeError(f"progress must be a function, not {progress!r}")
    (m, n), analysis = problem.shape, Analysis("variability", source, options)
    chosen_columns = positions("column", columns, n, problem.col_name, "columns")
    chosen_rows = positions("row", rows, m, problem.row_name, "rows")
    x, y = _Ends(chosen_columns, n), _Ends(chosen_rows, m)
    total = 2 * (len(chosen_columns) + len(chosen_rows))

    def report() -> None:
        analysis.report(x.count_known + y.count_known, total, progress)

    with analysis.running(), analysis.at_optimum(result) as optimum:
        faces, loss = Faces(optimum), float(slack) * abs(optimum.lp.objective(optimum.point.x))
        if len(chosen_columns):
            x.find(faces.near_optimal(loss) if loss else faces.primal(), analysis, report)
        if len(chosen_rows):
            y.find(faces.dual(), analysis, report)
        x.check_is_complete()
        y.check_is_complete()
    duals = -y.of_choice()[::-1] if problem.maximize else y.of_choice()
    known = x.count_known + y.count_known
    message = f"{known} of the {total} ends are known. {analysis.message}".rstrip()
    x_lower, x_upper, dual_lower, dual_upper = *x.of_choice() + 0.0, *duals + 0.0
    return Variability(
        analysis.status, message, chosen_columns, x_lower, x_upper, chosen_rows, dual_lower, dual_upper
    )


def check_slack(slack: object) -> None:
    if not isinstance(slack, Real) or not 0 <= slack <= sys.float_info.max:  # type: ignore[operator]
        raise ValueError(f"slack must be a finite number, 0 or more, not {slack!r}")


class _Ends:
    """The least and the greatest value of each chosen column of a face, with NaN for the unknown."""

    def __init__(self, chosen: Ints, columns: int) -> None:
        self._chosen, self._ends = chosen, np.full((2, columns), np.nan)
        self._times_chosen = np.bincount(chosen, minlength=columns)
        self._is_wanted, self.count_known = np.tile(self._times_chosen > 0, (2, 1)), 0
        self._stalls: dict[tuple[int, int], str] = {}

    def of_choice(self) -> Floats:
        return self._ends[:, self._chosen]

    def find(self, face: Face, analysis: Analysis, report: Callable[[], None]) -> None:
        lp, n = face.lp(), face.A.n
        x, bounds = face.values[:n], np.stack((lp.col_lower, lp.col_upper))
        self._take((bounds == x) | face.is_one_point(), x)
        report()
        region, records = Region(face.A, face.basis(), analysis), np.stack((x, x))
        for side, j in np.argwhere(self._is_wanted).tolist():
            if not self._is_wanted[side, j]:
                continue
            if not self._take_extremes(region, np.array([j], np.int32), x)[side, 0]:
                cost = np.zeros(n)
                cost[j] = -SIDE_SIGNS[side, 0]
                try:
                    claim = region.minimize(lp._replace(c=cost))
                except Unfinished as stall:
                    if stall.status is not Status.STALLED:
                        raise
                    self._stalls[side, j] = str(stall)  # The other ends may still be found.
                    continue
                if claim.ray is not None:
                    steps = SIDE_SIGNS * claim.ray * face.units[:n]
                    is_shown = steps > CLEAR_RAY_ENTRY * np.abs(steps).max()
                    is_shown[side, j] = True
                    self._take(is_shown & np.isinf(bounds), SIDE_SIGNS * np.inf)
                elif claim.point:
                    x = claim.point.x
                    is_shown = bounds == x
                    is_shown[side, j] = True
                    self._take(is_shown, x)
                    self._take_records(region, records, x)
            report()

    def check_is_complete(self) -> None:
        """Raise `Unfinished` if an end's own solve stalled, and no later one showed that end."""
        for end, message in self._stalls.items():
            if self._is_wanted[end]:
                raise Unfinished(Status.STALLED, message)

    def _take_records(self, region: Region, records: Floats, x: Floats) -> None:
        """Update `records`, each column's extremes so far. One that x breaks may be an end, so test those."""
        is_record = SIDE_SIGNS * (x - records) > 0
        np.copyto(records, x, where=is_record)
        candidates = np.flatnonzero((is_record & self._is_wanted).any(axis=0))
        self._take_extremes(region, candidates.astype(np.int32), x)

    def _take_extremes(self, region: Region, columns: Ints, x: Floats) -> Mask:
        found = region.extremes(columns)
        sides, places = np.nonzero(found & self._is_wanted[:, columns])
        self._set(sides, columns[places], x[columns[places]])
        return found

    def _take(self, is_shown: Mask, values: Floats) -> None:
        sides, columns = np.divmod(np.flatnonzero(is_shown & self._is_wanted), is_shown.shape[1])
        self._set(sides, columns, np.broadcast_to(values, is_shown.shape)[sides, columns])

    def _set(self, sides: np.ndarray, columns: np.ndarray, values: Floats) -> None:
        self._ends[sides, columns], self._is_wanted[sides, columns] = values, False
        self.count_known += int(self._times_chosen[columns].sum())
