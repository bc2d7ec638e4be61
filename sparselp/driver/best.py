"""The best iterate of a solve, which is its answer if no claim can be made."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparselp.logexp.method import Method
from sparselp.model.lp import LP, Point
from sparselp.presolve.reduction import Reduction
from sparselp.repair.points import complete
from sparselp.support.arrays import Floats
from sparselp.verify.optimality import optimality_errors


class Candidate(NamedTuple):
    """An x and y of the LP that `reduction` leaves, in that LP's own units."""

    reduction: Reduction
    x: Floats
    y: Floats

    def restored(self, tol: float) -> tuple[Floats, Floats]:
        return self.reduction.restore(self.x, self.y, tol)


class BestIterate:
    """The iterate with the least scaled error, and the stage that found it."""

    def __init__(self, lp: LP, tol: float) -> None:
        self._lp, self._tol = lp, tol
        self.error, self.stage = math.inf, ""
        self.is_new = False
        """Whether the rescue has yet to start from it."""
        self.candidate: Candidate | None = None

    def offer(self, method: Method, reduction: Reduction, stage: str) -> None:
        if (error := max(method.errors)) <= self.error:
            self.error, self.stage, self.is_new = error, stage, True
            self.candidate = None  # The memory need not hold both.
            self.candidate = Candidate(reduction, *method.solution())

    def replace(self, point: Point) -> None:
        """Keep this point of the user's LP instead, which needs no postsolve."""
        self.candidate = Candidate(Reduction(self._lp), point.x, point.y)

    def point(self, others: Sequence[Floats] = (), y: Floats | None = None) -> Point:
        """The best iterate on the user's LP, or one of the `others`, with the duals y, if that is better.

        A feasible point beats an infeasible one. Among feasible points the objective decides, and among
        infeasible ones the violation. If no point is finite, the result is the origin, moved inside the
        bounds.
        """
        lp, tol, zeros = self._lp, self._tol, np.zeros(self._lp.A.m)
        pairs = [(x, zeros if y is None else y) for x in others]
        if self.candidate:
            pairs.insert(0, self.candidate.restored(tol))
        best, least = None, (math.inf, math.inf)
        for pair in pairs:
            errors = optimality_errors(lp, point := complete(lp, *pair, tol))
            if (
                math.isfinite(sum(errors))
                and (rank := (max(errors.primal, tol), lp.objective(point.x))) < least
            ):
                best, least = point, rank
        return best or complete(lp, np.zeros(lp.A.n), zeros, tol)
