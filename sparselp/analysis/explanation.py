"""`explain`: why a model is infeasible, and the least change that would make it feasible."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.model.auxiliary import elastic
from sparselp.model.lp import LP
from sparselp.problem import Problem, check_continuous
from sparselp.result import ConflictMember, Result, Status
from sparselp.solve import solve
from sparselp.support.arrays import Floats
from sparselp.verify.conflict import member

MOST_DELETIONS = 200  # members of a conflict that is still worth one solve for each
NEGLIGIBLE = 1e-7
Members = tuple[ConflictMember, ...]


class Relaxation(NamedTuple):
    """Move one bound from `bound` to `relaxed`."""

    kind: Literal["row", "column"]
    position: int
    name: str
    side: Literal["lower", "upper"]
    bound: float
    relaxed: float


@dataclass(frozen=True)
class Explanation:
    conflict: Members
    """Bounds that are infeasible by themselves, largest weight first."""
    irreducible: bool
    """Whether dropping any one of them was shown to leave the rest feasible."""
    relaxations: tuple[Relaxation, ...]
    """Changes to the rows' bounds, and to crossed bounds, that make the model feasible. Largest first."""
    total_relaxation: float | None
    """Their sum, the least possible; None if it could not be found in time."""


def explain(
    problem: Problem, result: Result | None = None, *, time_limit: float | None = None
) -> Explanation:
    """Explain an infeasible problem, given its result or solving it first. Integrality is ignored."""
    check_continuous(problem, relax_integrality=True)
    explainer = _Explainer(problem.replace(integer=False), time_limit)
    result = result or explainer.solve(explainer.problem)
    if result.status is not Status.INFEASIBLE:
        raise ValueError(
            f"only an infeasible problem can be explained, and this one's status is {result.status}"
        )
    relaxations = explainer.least_relaxation()
    conflict, irreducible = (
        (result.conflict, True) if result.ray is None else explainer.shrink(result.conflict)
    )
    total = None if relaxations is None else sum(abs(change.relaxed - change.bound) for change in relaxations)
    return Explanation(conflict, irreducible, relaxations or (), total)


class _Explainer:
    def __init__(self, problem: Problem, time_limit: float | None) -> None:
        self.problem = problem
        self._deadline = None if time_limit is None else perf_counter() + time_limit

    def solve(self, problem: Problem, **options: Any) -> Result:
        left = None if self._deadline is None else max(0.0, self._deadline - perf_counter())
        result = solve(problem, time_limit=left, **options)
        if result.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        return result

    def _solve_tightly(self, problem: Problem) -> Result:
        """So that what is zero in the answer can be told from what is small."""
        result = self.solve(problem, tol=1e-11)
        return result if result.status is Status.OPTIMAL else self.solve(problem)

    def shrink(self, conflict: Members) -> tuple[Members, bool]:
        conflict = self._check(self._vertex(conflict))[1] or conflict
        if len(conflict) > MOST_DELETIONS:
            return conflict, False
        irreducible = True
        for suspect in reversed(conflict):
            rest = tuple(other for other in conflict if other[:4] != suspect[:4])
            if len(rest) < len(conflict):
                status, smaller = self._check(rest)
                conflict = smaller or conflict
                irreducible &= status in (Status.OPTIMAL, Status.INFEASIBLE)
        return conflict, irreducible

    def _normals(self, members: Members) -> tuple[sp.csr_array, Floats]:
        """Each member as a row of N x >= h."""
        m, n = self.problem.shape
        signs = np.array([1.0 if one.side == "lower" else -1.0 for one in members])
        lines = sp.vstack((self.problem.A, sp.eye_array(n)), format="csr")
        picked = lines[[one.position + m * (one.kind == "column") for one in members]]
        return sp.diags_array(signs) @ picked[:, np.unique(picked.indices)], signs * [
            one.bound for one in members
        ]

    def _check(self, members: Members) -> tuple[Status, Members]:
        """Solve with these bounds alone. If they are infeasible, return those that the proof uses."""
        if not members:
            return Status.OPTIMAL, ()
        N, h = self._normals(members)
        result = self.solve(Problem(np.zeros(N.shape[1]), N, row_lower=h, col_lower=-np.inf))
        return result.status, tuple(
            members[one.position]._replace(weight=one.weight) for one in result.conflict
        )

    def _vertex(self, members: Members) -> Members:
        """The vertices of the set of Farkas vectors are the irreducible conflicts (Gleeson and Ryan).

        The ray lies inside that set. Generic costs make one vertex the only optimum.
        """
        N, h = self._normals(members)
        weights = np.array([one.weight for one in members])
        cost = _generic(len(members)) * (np.abs(N).sum(axis=1) + NEGLIGIBLE)
        sides = np.append(np.zeros(N.shape[1]), h @ weights)
        result = self.solve(Problem(cost, sp.vstack((N.T, sp.csr_array(h[None]))), sides, sides), tol=1e-10)
        used = cost * result.x > NEGLIGIBLE * (cost * result.x).max()
        return tuple(one for one, is_used in zip(members, used, strict=True) if is_used)

    def least_relaxation(self) -> tuple[Relaxation, ...] | None:
        p, lp = self.problem, LP.of(self.problem)
        # Any value between crossed bounds costs their distance, so they are simply exchanged.
        (row_lower, row_upper), (col_lower, col_upper) = (
            np.sort(pair, axis=0) for pair in (lp[2:4], lp[4:6])
        )
        c, A, *bounds, _ = elastic(
            LP(lp.c, lp.A, row_lower, row_upper, col_lower, col_upper), np.ones(lp.A.m)
        )
        exact = self._solve_tightly(Problem(c, A.to_scipy(), *bounds))  # type: ignore[arg-type]
        if exact.status is not Status.OPTIMAL:
            return None
        # On a tie that answer spreads the change over many rows. Slightly unequal costs pick a few.
        few = self._solve_tightly(Problem(c * (1 + 1e-3 * _generic(len(c))), A.to_scipy(), *bounds))  # type: ignore[arg-type]
        as_good = few.status is Status.OPTIMAL and c @ few.x <= exact.objective * (1 + NEGLIGIBLE)
        x = (few if as_good else exact).x[: lp.A.n]
        changes = []
        for is_row, values, lower, upper in (
            (True, p.A @ x, p.row_lower, p.row_upper),
            (False, x, p.col_lower, p.col_upper),
        ):
            for sign, shortfall in ((1.0, lower - values), (-1.0, values - upper)):
                for index in np.flatnonzero(
                    shortfall > 1e-10 * np.abs(values) + NEGLIGIBLE * exact.objective
                ).tolist():
                    changes.append(Relaxation(*member(p, is_row, index, sign)[:5], float(values[index])))
        return tuple(sorted(changes, key=lambda change: -abs(change.relaxed - change.bound)))


def _generic(count: int) -> Floats:
    return np.random.default_rng(0).uniform(1, 2, count)
