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
        self._error = math.inf
        self._kept: tuple[Reduction, Snapshot] | None = None

    def offer(self, method: Method, reduction: Reduction) -> None:
        if (error := max(method.errors)) <= self._error:
            self._error, self._kept = error, (reduction, method.snapshot())

    def point(self) -> Point:
        """Without a finite iterate, the origin moved inside the bounds."""
        lp, tol = self._lp, self._tol
        if self._kept:
            reduction, solution = self._kept
            point = complete(lp, *reduction.restore(*solution(), tol), tol)
            if math.isfinite(sum(optimality_errors(lp, point))):
                return point
        return complete(lp, np.zeros(lp.A.n), np.zeros(lp.A.m), tol)
