"""`explain`: why a model is infeasible, and the least change that would make it feasible.

The reason is a conflict: a set of row and column bounds, its members, that cannot all hold. `relaxation.py`
finds the change.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparselp.analysis.irreducible import Members, shrink
from sparselp.analysis.relaxation import (
    Relaxation,
    Weights,
    checked_weights,
    least_relaxation,
    relaxed,
    weighted_size,
)
from sparselp.driver.clock import Clock
from sparselp.errors import ModelError
from sparselp.model.lp import LP
from sparselp.options import Options
from sparselp.problem import Problem, check_continuous
from sparselp.repair.candidates import try_farkas
from sparselp.result import Result, Status, check_result_size
from sparselp.solving import solve_parsed
from sparselp.support.arrays import Mask
from sparselp.verify.conflict import conflict_of_ray


@dataclass(frozen=True)
class Explanation:
    """A conflict that shows a model to be infeasible, and the changes that would make it feasible."""

    conflict: Members
    """Bounds that cannot all hold, in order of their weight in the proof, largest first."""
    irreducible: bool
    """Whether dropping any one member of the conflict was shown to leave the rest feasible."""
    relaxations: tuple[Relaxation, ...]
    """Changes to bounds that make the model feasible. Largest first."""
    total_relaxation: float | None
    """The weighted sum of the changes' sizes, which is the least possible.

    It is infinite if the hard bounds conflict, and None if no relaxation was found.
    """
    problem: Problem | None = field(default=None, repr=False, compare=False)
    """The problem that was explained."""

    def relaxed_problem(self) -> Problem:
        """The problem with the relaxed bounds, and its own objective. Raises ValueError if there are none."""
        if self.total_relaxation == math.inf:
            raise ValueError("no relaxation exists, since the hard bounds conflict by themselves")
        if self.total_relaxation is None or self.problem is None:
            raise ValueError("no relaxation was found")
        return relaxed(self.problem, self.relaxations)


def explain(
    problem: Problem,
    result: Result | None = None,
    *,
    time_limit: float | None = None,
    progress: Callable[[int, int], object] | None = None,
    hard_rows: Iterable[int | str] | Mask = (),
    row_weights: Weights | None = None,
    column_weights: Weights | None = None,
) -> Explanation:
    """Explain why a problem is infeasible. Without a `result`, it is solved first. Integrality is ignored.

    `progress` is called with the number of the conflict's members tested so far, and their total. The
    relaxation minimizes a weighted sum of the bounds' changes. The weights are an array, a scalar or a
    mapping from names. By default rows weigh 1, and columns' bounds are hard, as an infinite weight makes any
    bound. So are `hard_rows`: names, positions or a mask. If the hard bounds cannot all hold, the conflict is
    one among them.
    """
    check_continuous(problem, relax_integrality=True)
    given, problem = problem, problem.replace(integer=False)
    weights, n = checked_weights(problem, row_weights, column_weights), problem.shape[1]
    weights[n:][_row_mask(problem, hard_rows)] = np.inf
    explainer = _Explainer(problem, Options(time_limit=time_limit).time_limit)
    if result:
        _check_infeasible(problem, result)
    conflict = explainer.proved_conflict(result)
    relaxations, hard_conflict = least_relaxation(problem, weights, explainer.solve)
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
        return Explanation(conflict, irreducible, (), math.inf if hard_conflict else None, given)
    return Explanation(conflict, irreducible, relaxations, weighted_size(relaxations, weights, n), given)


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
        if (result := self.solve(self.problem)).status is Status.TIME_LIMIT:
            raise ValueError("the time_limit came before the problem was shown to be infeasible")
        _check_infeasible(self.problem, result)
        return result.conflict
