"""`uniqueness`: whether an optimum and its duals are the only ones, and what can move if not.

A vertex is the only point of a face exactly if no direction leads from it into the face. Those directions
form a cone, and `vertex/cone.pyx` finds one that moves all that can move. Where its pivots would take far
longer than a solve, the path's own answer, which lies inside the face, is tried as the second optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Unpack

import numpy as np

from sparselp.analysis.faces import Face, Faces
from sparselp.analysis.optimum import Analysis, Optimum, Unfinished, point_of
from sparselp.analysis.region import Region
from sparselp.family import Solver
from sparselp.options import SolveOptions
from sparselp.problem import Problem, check_is_problem
from sparselp.repair.candidates import try_optimum
from sparselp.result import Result, Status
from sparselp.support.arrays import Floats, Ints
from sparselp.support.text import printable
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.cleanup import CLEANUP_PIVOTS_PER_VARIABLE, SPARE_CLEANUP_PIVOTS
from sparselp.vertex.cone import ConeSearch
from sparselp.vertex.tableau import SingularBasis

# A second optimum is clearly different if some value has changed by this fraction of 1 plus its size.
CLEAR_DIFFERENCE = 1e-3
# The search of a cone may do this many times the predicted work of the path before the path is asked, and may
# always do the second amount, a tenth of a second.
CONE_WORK_RATIO, LEAST_CONE_WORK = 2, 1e8
# In the path's answer, a scaled change counts as a move above this fraction of the largest, and the variables
# that the face fixes must all stay below that.
INTERIOR_MOVE_FRACTION = 1e-5
# A message names at most this many columns, and as many rows.
NAMES_IN_MESSAGE = 5


@dataclass(frozen=True, eq=False)
class Uniqueness:
    """Whether x and the row duals are unique, with a second optimum for each that is not."""

    status: Status
    """It is optimal if both questions were decided. Otherwise it says what came first."""
    message: str
    primal: bool | None
    dual: bool | None
    other_x: Floats | None = field(repr=False)
    other_row_duals: Floats | None = field(repr=False)
    columns: Ints = field(repr=False)
    """The positions of the columns whose values differ between optima."""
    rows: Ints = field(repr=False)
    """The positions of the rows whose duals differ between optima."""
    column_names: tuple[str, ...] = field(repr=False)
    row_names: tuple[str, ...] = field(repr=False)
    complete: bool = field(repr=False)
    """Whether it was shown that no other column and no other row's dual can move."""

    def __str__(self) -> str:
        return self.message


@dataclass
class _Finding:
    """What is known of one side, primal or dual."""

    is_unique: bool | None = None
    other: Floats | None = None
    moving: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    is_complete: bool = True


def uniqueness(
    problem: Problem | Solver, result: Result | None = None, **options: Unpack[SolveOptions]
) -> Uniqueness:
    """Decide whether the optimum and its duals are unique. Without a `result`, the problem is solved first.

    The options are those of `solve`, and `time_limit` is for all the work together. An infeasible or
    unbounded problem raises ValueError. A `Solver` stands for its problem, and lends its options, basis and
    factors.
    """
    source, problem = problem, problem.problem if isinstance(problem, Solver) else problem
    check_is_problem(problem)
    analysis, primal, dual = Analysis("uniqueness", source, options), _Finding(), _Finding()
    with analysis.running(), analysis.at_optimum(result) as optimum:
        faces, (x, y, _), own = Faces(optimum), optimum.point, point_of(problem, optimum.result)

        def verified_x(other: Floats) -> Floats | None:
            claim = try_optimum(optimum.lp, other, y, analysis.options.tol)
            return claim.point.x + 0.0 if claim and claim.point else None

        def verified_y(other: Floats) -> Floats | None:
            claim = try_optimum(optimum.lp, x, other, analysis.options.tol)
            return claim.point.y if claim and claim.point else None

        inner = cache(lambda: analysis.inner_point(optimum.lp))
        explorer = _Explorer(faces.primal(), own.x, analysis, optimum)
        primal = explorer.finding(verified_x, lambda: (point := inner()) and point.x)
        analysis.monitor.log(_sentence("solution", "column", primal, problem.col_name))
        explorer = _Explorer(faces.dual(), own.y, analysis, optimum)
        dual = explorer.finding(verified_y, lambda: (point := inner()) and point.y)
        analysis.monitor.log(_sentence("dual solution", "row", dual, problem.row_name))
    sentences = (
        _sentence("solution", "column", primal, problem.col_name),
        _sentence("dual solution", "row", dual, problem.row_name),
    )
    return Uniqueness(
        analysis.status,
        " ".join(filter(None, (*sentences, analysis.message))),
        primal.is_unique,
        dual.is_unique,
        primal.other,
        None if dual.other is None else (-1.0 if problem.maximize else 1.0) * dual.other + 0.0,
        primal.moving,
        dual.moving,
        tuple(map(problem.col_name, primal.moving.tolist())),
        tuple(map(problem.row_name, dual.moving.tolist())),
        analysis.status is Status.OPTIMAL and primal.is_complete and dual.is_complete,
    )


def _sentence(subject: str, kind: str, finding: _Finding, name_of: Callable[[int], str]) -> str:
    if finding.is_unique is None:
        return f"It is not known whether the {subject} is unique."
    if finding.is_unique:
        return f"The {subject} is unique."
    count, names = len(finding.moving), list(map(name_of, finding.moving[:NAMES_IN_MESSAGE].tolist()))
    listed = printable(", ".join(names)) + (f" and {count - len(names)} more" if count > len(names) else "")
    ending = "." if finding.is_complete else ", at least."
    return f"The {subject} is not unique: it can move in {kind}{'s' * (count > 1)} {listed}{ending}"


class _AnsweredByPath(Exception):
    """Ends the search of a cone, which has used up its share of work."""


class _Explorer:
    """Explores one face. `own` is the user's point of it."""

    def __init__(self, face: Face, own: Floats, analysis: Analysis, optimum: Optimum) -> None:
        self._face, self._own, self._analysis, self._optimum = face, own, analysis, optimum
        self._falls, self._rises = face.values - face.lower, face.upper - face.values

    def finding(
        self, verified: Callable[[Floats], Floats | None], inner: Callable[[], Floats | None]
    ) -> _Finding:
        """`verified` gives a point if it is an optimum, and else None. `inner` gives the path's point."""
        if self._face.is_one_point():
            return _Finding(True)
        by_path = cache(lambda: self._from_inside(inner(), verified))
        direction, x = self._direction(lambda: by_path() is not None), self._face.values[: self._face.A.n]
        if direction is None:
            if found := by_path():
                return found
            raise Unfinished(Status.STALLED, "The pivots over the optimal solutions made no progress.")
        if not len(moving := np.flatnonzero(direction[: len(x)]).astype(np.int32)):
            return _Finding(True)
        other = verified(self._furthest_of(self._along(direction, 1 + np.abs(x)), x))
        if other is None:  # In extreme units, a step of one is too long to verify.
            sizes = np.abs(self._face.values * self._face.units)
            other = verified(self._along(direction, (sizes.max() or 1.0) / self._face.units[: len(x)]))
        elif self._difference(other) < CLEAR_DIFFERENCE:
            other = self._furthest_of(other, verified(self._opposite_vertex(direction)))
        if other is None:
            raise Unfinished(Status.STALLED, "A second optimum failed verification.")
        return _Finding(False, other, moving)

    def _direction(self, is_answered: Callable[[], bool]) -> Floats | None:
        """A direction from the vertex into the relative interior of the face, for its columns and rows.

        None if the pivots fail, or take long while the path has an answer.
        """
        face, optimum = self._face, self._optimum
        kept = optimum.kept if face.A is optimum.lp.A else KeptBasis(face.lp(), None)
        if kept is not optimum.kept:
            kept.load(face.lp(), face.basis())
        t = kept.tableau

        def poll(work: float) -> None:
            if work > LEAST_CONE_WORK and work > CONE_WORK_RATIO * optimum.path_work() and is_answered():
                raise _AnsweredByPath

        kept.has_factor = False  # A Solver's next solve must not take the cone's values for its own.
        t.meter.restart(poll)
        try:
            search = ConeSearch(t, self._falls > 0, self._rises > 0)
            scaled = search.direction(SPARE_CLEANUP_PIVOTS + CLEANUP_PIVOTS_PER_VARIABLE * t.n)
        except (SingularBasis, _AnsweredByPath):
            scaled = None
        finally:
            t.meter.restart(None)
        return None if scaled is None else scaled / kept.form.units

    def _from_inside(
        self, point: Floats | None, verified: Callable[[Floats], Floats | None]
    ) -> _Finding | None:
        """What the path's point shows, unless it is merely within the tolerance of the vertex."""
        face, n = self._face, self._face.A.n
        if point is None or self._difference(point, face.values[:n]) < CLEAR_DIFFERENCE:
            return None
        change = np.abs(np.concatenate((point, face.A @ point)) - face.values) * face.units
        has_moved = change > INTERIOR_MOVE_FRACTION * change.max()
        if (has_moved & (face.lower == face.upper)).any():
            return None
        other, moving = verified(self._furthest_of(point, face.values[:n])), np.flatnonzero(has_moved[:n])
        return None if other is None else _Finding(False, other, moving.astype(np.int32), is_complete=False)

    def _along(self, direction: Floats, reach: Floats) -> Floats:
        """The point at which the direction leaves the face, or has changed some column by its `reach`."""
        n, is_moving = self._face.A.n, direction != 0
        gaps, longest = (
            np.where(direction > 0, self._rises, self._falls),
            1 / np.abs(direction[:n] / reach).max(),
        )
        step = min(longest, (gaps[is_moving] / np.abs(direction[is_moving])).min())
        return self._face.values[:n] + step * direction[:n]

    def _opposite_vertex(self, direction: Floats) -> Floats:
        """A point of the face that is far from the vertex, for when a near bound stops the direction."""
        face, n = self._face, self._face.A.n
        x, lp = face.values[:n], face.lp()
        reach = (1 + np.abs(x)) * (direction[:n] != 0)
        lp = lp._replace(
            c=-np.sign(direction[:n]) / (1 + np.abs(x)),
            col_lower=np.maximum(lp.col_lower, x - reach),
            col_upper=np.minimum(lp.col_upper, x + reach),
        )
        point = Region(face.A, face.basis(), self._analysis).minimize(lp).point
        return x if point is None else point.x

    def _difference(self, point: Floats, base: Floats | None = None) -> float:
        base = self._own if base is None else base
        return float((np.abs(point - base) / (1 + np.abs(base))).max())

    def _furthest_of(self, *points: Floats | None) -> Any:
        """The user's point may be inside the face, and then the vertex itself may be furthest from it."""
        return max((one for one in points if one is not None), key=self._difference, default=None)
