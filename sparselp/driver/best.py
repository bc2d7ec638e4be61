"""The best iterate of a solve, which is its answer if no claim can be made."""

import math
from collections.abc import Sequence

import numpy as np

from sparselp.logexp.method import WARM_FLOOR, Method, Snapshot, WarmStart
from sparselp.model.lp import LP, Point
from sparselp.presolve.reduction import Reduction
from sparselp.support.arrays import Floats
from sparselp.verify.optimality import complete, optimality_errors

# A fallback goes on from the best iterate only if its largest scaled error is below this. A worse iterate may
# be diverging, or stuck near the wrong bounds.
RESTART_ERROR = 1e-3
# A restart treats the error as at least this, so that it never begins too near the boundary.
LEAST_RESTART_ERROR = 1e-10


class BestIterate:
    """The iterate with the least scaled error. It is unscaled and restored only when asked for."""

    def __init__(self, lp: LP, tol: float) -> None:
        self._lp, self._tol = lp, tol
        self.error = math.inf
        self._kept: tuple[Reduction, Snapshot] | None = None
        self._is_new = False

    def offer(self, method: Method, reduction: Reduction) -> None:
        if (error := max(method.errors)) <= self.error:
            self.error, self._kept = error, (reduction, method.snapshot())
            self._is_new = True

    def take_if_new(self) -> bool:
        """Whether the best has changed since this was last asked."""
        was_new, self._is_new = self._is_new, False
        return was_new

    def restart(self, on: Reduction) -> WarmStart | None:
        """A start for another stage on this LP, if the best iterate is good enough to go on from."""
        if not self._kept or self.error > RESTART_ERROR:
            return None
        reduction, solution = self._kept
        if reduction is not on and on.lp is not self._lp:
            return None
        x, y = solution() if reduction is on else reduction.restore(*solution(), self._tol)
        # Gaps and multipliers are raised to the root of the error, so that their products are about the
        # error. That is far enough from the boundary for the steps that must remove it.
        return WarmStart(x, y, min(WARM_FLOOR, math.sqrt(max(self.error, LEAST_RESTART_ERROR))))

    def point(self, others: Sequence[Floats] = (), y: Floats | None = None) -> Point:
        """The best iterate on the user's LP, or one of the `others`, with the duals y, if that is better.

        A feasible point beats an infeasible one. Among feasible points the objective decides, and among
        infeasible ones the violation. If no point is finite, the result is the origin, moved inside the
        bounds.
        """
        lp, tol, zeros = self._lp, self._tol, np.zeros(self._lp.A.m)
        pairs = [(x, zeros if y is None else y) for x in others]
        if self._kept:
            reduction, solution = self._kept
            pairs.insert(0, reduction.restore(*solution(), tol))
        best, least = None, (math.inf, math.inf)
        for pair in pairs:
            errors = optimality_errors(lp, point := complete(lp, *pair, tol))
            if (
                math.isfinite(sum(errors))
                and (rank := (max(errors.primal, tol), lp.objective(point.x))) < least
            ):
                best, least = point, rank
        return best or complete(lp, np.zeros(lp.A.n), zeros, tol)
