"""`explain`: why a model is infeasible, and the least change that would make it feasible.

The reason is a conflict: a set of row and column bounds, its members, that cannot all hold. The change comes
from the elastic LP, which adds a variable for each row bound's violation and minimizes their sum.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from sparselp.analysis.irreducible import Members, shrink
from sparselp.driver.clock import Clock
from sparselp.errors import ModelError
from sparselp.model.auxiliary import elastic
from sparselp.model.lp import LP
from sparselp.options import Options
from sparselp.problem import Problem, check_continuous
from sparselp.repair.candidates import try_farkas
from sparselp.result import Result, Status, check_result_size
from sparselp.solving import solve_parsed
from sparselp.support.arrays import Mask
from sparselp.support.rounding import SOLVE_ROUNDING
from sparselp.verify.conflict import conflict_of_ray, crossed_bounds, member


class Relaxation(NamedTuple):
    """A change to one bound of a row or column, from `bound` to `relaxed`."""

    kind: Literal["row", "column"]
    position: int
    name: str
    side: Literal["lower", "upper"]
    bound: float
    relaxed: float


@dataclass(frozen=True)
class Explanation:
    """A conflict that shows a model to be infeasible, and the changes that would make it feasible."""

    conflict: Members
    """Bounds that cannot all hold, in order of their weight in the proof, largest first."""
    irreducible: bool
    """Whether dropping any one member of the conflict was shown to leave the rest feasible."""
    relaxations: tuple[Relaxation, ...]
    """Changes to the rows' bounds, and to crossed bounds, that make the model feasible. Largest first."""
    total_relaxation: float | None
    """The sum of the changes' sizes, which is the least possible.

    It is infinite if the hard rows conflict, and None if no relaxation was found.
    """


def explain(
    problem: Problem,
    result: Result | None = None,
    *,
    time_limit: float | None = None,
    progress: Callable[[int, int], object] | None = None,
    hard_rows: Iterable[int | str] | Mask = (),
) -> Explanation:
    """Explain why a problem is infeasible. Without a `result`, it is solved first. Integrality is ignored.

    `progress` is called with the number of the conflict's members tested so far, and their total. `hard_rows`
    are the names, the positions or a mask of rows that the relaxation must leave alone. If the hard rows
    cannot all hold, the conflict returned is one among them.
    """
    check_continuous(problem, relax_integrality=True)
    problem, is_hard = problem.replace(integer=False), _row_mask(problem, hard_rows)
    explainer = _Explainer(problem, Options(time_limit=time_limit).time_limit)
    if result:
        _check_infeasible(problem, result)
    conflict = explainer.proved_conflict(result)
    relaxations, hard_conflict = explainer.least_relaxation(is_hard)
    conflict, irreducible = hard_conflict or conflict, True
    if not _is_crossed(conflict):
        callers_state = np.geterr()

        def report(done: int, total: int) -> None:
            if progress:
                with np.errstate(**callers_state):
                    progress(done, total)

        with np.errstate(all="ignore"):
            conflict, irreducible = shrink(problem, conflict, explainer.options, report)
    if relaxations is None:
        return Explanation(conflict, irreducible, (), math.inf if hard_conflict else None)
    total = sum(abs(change.relaxed - change.bound) for change in relaxations)
    return Explanation(conflict, irreducible, relaxations, total)


def _row_mask(problem: Problem, rows: Iterable[int | str] | Mask) -> Mask:
    m, given = problem.shape[0], [rows] if isinstance(rows, str | int | np.integer) else list(rows)
    if given and all(isinstance(row, bool | np.bool_) for row in given):
        if len(given) != m:
            raise ModelError(f"hard_rows, as a mask, must have {m} entries, but has {len(given)}")
        return np.array(given)
    mask, names = np.zeros(m, bool), {row for row in given if isinstance(row, str)}
    if names:
        row_names = [problem.row_name(i) for i in range(m)]
        if unknown := names.difference(row_names):
            raise ModelError(f"hard_rows names {min(unknown)!r}, which is not a row")
        mask[:] = [name in names for name in row_names]
    for row in given:
        if not isinstance(row, str):
            if isinstance(row, bool) or not isinstance(row, int | np.integer) or not -m <= row < m:
                raise ModelError(
                    f"hard_rows has {row!r}, which is no name or position of one of the {m} rows"
                )
            mask[row] = True
    return mask


def _is_crossed(conflict: Members) -> bool:
    """Whether the conflict is just one row or column whose lower bound exceeds its upper bound."""
    return len(conflict) == 2 and conflict[0][:2] == conflict[1][:2]


def _check_infeasible(problem: Problem, result: Result) -> None:
    check_result_size(result, *problem.shape)
    if result.status is not Status.INFEASIBLE:
        raise ValueError(
            f"only an infeasible problem can be explained, and this one's status is {result.status}"
        )


class _Explainer:
    """Runs the solves that an explanation needs, all within one time limit."""

    def __init__(self, problem: Problem, time_limit: float | None) -> None:
        self.problem, self._clock = problem, Clock(time_limit)

    def options(self) -> dict[str, Any]:
        """The options for the next solve, with the time that is left as its limit."""
        return {"time_limit": self._clock.seconds_left, "vertex": True, "catch_interrupt": False}

    def solve(self, problem: Problem) -> Result:
        return solve_parsed(problem, Options(**self.options()))

    def proved_conflict(self, given: Result | None) -> Members:
        """A conflict from a verified Farkas vector, or a pair of crossed bounds.

        The given result's ray is used if it proves this problem infeasible. Otherwise the problem is solved.
        """
        lp = LP.of(self.problem)
        with np.errstate(all="ignore"):
            claim = None if given is None or given.ray is None else try_farkas(lp, given.ray, 0.0)
        if claim and claim.ray is not None:
            return conflict_of_ray(self.problem, lp, claim.ray)
        _check_infeasible(self.problem, result := self.solve(self.problem))
        return result.conflict

    def least_relaxation(self, is_hard: Mask) -> tuple[tuple[Relaxation, ...] | None, Members]:
        """The changes of least total size that make the problem feasible, or None if none were found.

        The second value is a conflict among the hard rows, if that is why no relaxation exists.
        """
        p, lp = self.problem, LP.of(self.problem)
        if (crossed := is_hard & (p.row_lower > p.row_upper)).any():
            return None, tuple(member(p, True, int(crossed.argmax()), sign) for sign in (1.0, -1.0))
        # Crossed bounds are exchanged. Any value between them needs the same total relaxation, their
        # distance.
        (row_lower, row_upper), (col_lower, col_upper) = (
            np.sort(pair, axis=0) for pair in (lp[2:4], lp[4:6])
        )
        uncrossed = LP(lp.c, lp.A, row_lower, row_upper, col_lower, col_upper)
        elastic_lp = elastic(uncrossed, np.ones(lp.A.m), ~is_hard)
        elastic_result = self.solve(elastic_lp.as_problem())
        if elastic_result.ray is not None:
            # The Farkas vector involves only hard rows, since the other rows' elastic variables have no upper
            # bound.
            return None, crossed_bounds(p.replace(row_lower=-np.inf)) or conflict_of_ray(
                p, lp, elastic_result.ray
            )
        if elastic_result.basis is None:
            return None, ()
        x = elastic_result.x[: lp.A.n]
        # At a vertex, a row that needs no relaxation has elastic variables of exactly zero.
        elastic_terms, (activity, terms) = (
            elastic_lp.A @ np.concatenate((0 * x, elastic_result.x[len(x) :])),
            lp.A.times(x),
        )
        elastic_terms[np.abs(elastic_terms) <= SOLVE_ROUNDING * terms] = 0.0
        reached = np.where(elastic_terms > 0, row_lower, np.where(elastic_terms < 0, row_upper, activity))
        changes = []
        for is_row, values, lower, upper in (
            (True, reached.clip(row_lower, row_upper) - elastic_terms, p.row_lower, p.row_upper),
            (False, x, p.col_lower, p.col_upper),
        ):
            for sign, is_violated in ((1.0, values < lower), (-1.0, values > upper)):
                for index in np.flatnonzero(is_violated).tolist():
                    changes.append(Relaxation(*member(p, is_row, index, sign)[:5], float(values[index])))
        return tuple(sorted(changes, key=lambda change: -abs(change.relaxed - change.bound))), ()
