"""The best iterate of a solve, which is its answer if no claim can be made."""

import math

import numpy as np

from sparselp.logexp.method import Method, Snapshot
from sparselp.model.lp import LP, Point
from sparselp.presolve.reduction import Reduction
from sparselp.verify.optimality import complete, optimality_errors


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

    def point(self) -> Point:
        """Without a finite iterate, the origin moved inside the bounds."""
        lp, tol = self._lp, self._tol
        if self._kept:
            reduction, solution = self._kept
            point = complete(lp, *reduction.restore(*solution(), tol), tol)
            if math.isfinite(sum(optimality_errors(lp, point))):
                return point
        return complete(lp, np.zeros(lp.A.n), np.zeros(lp.A.m), tol)
