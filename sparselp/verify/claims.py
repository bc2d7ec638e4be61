"""From a candidate to a claim. Every claim is verified here, on the LP that the user gave."""

from typing import NamedTuple

import numpy as np

from sparselp.model.lp import LP, Point
from sparselp.result import Errors, Status
from sparselp.support.arrays import Floats
from sparselp.verify.optimality import complete, optimality_errors
from sparselp.verify.rays import certify_direction, certify_farkas


class Claim(NamedTuple):
    status: Status
    point: Point | None = None
    errors: Errors | None = None
    ray: Floats | None = None

    @property
    def lacks_feasible_point(self) -> bool:
        """An improving direction is half of the proof that an LP is unbounded."""
        return self.status is Status.UNBOUNDED and self.point is None


def claim_optimal(lp: LP, x: Floats, y: Floats, tol: float) -> Claim | None:
    point = complete(lp, x, y, tol)
    errors = optimality_errors(lp, point)
    if errors.primal <= tol < errors.gap:
        # Where the columns' bounds alone prove the optimum, as when all penalties vanish, the
        # duals are free to grow until rounding in their objective exceeds the tolerance.
        point = complete(lp, point.x, np.zeros(lp.A.m), tol)
        errors = optimality_errors(lp, point)
    return Claim(Status.OPTIMAL, point, errors) if max(errors) <= tol else None


def claim_infeasible(lp: LP, y: Floats) -> Claim | None:
    ray = certify_farkas(lp, y)
    return None if ray is None else Claim(Status.INFEASIBLE, ray=ray)


def claim_direction(lp: LP, d: Floats) -> Claim | None:
    """A claim that still lacks its feasible point."""
    ray = certify_direction(lp, d)
    return None if ray is None else Claim(Status.UNBOUNDED, ray=ray)


def claim_unbounded(lp: LP, direction: Claim, feasible: Point, tol: float) -> Claim:
    return direction._replace(point=complete(lp, feasible.x, np.zeros(lp.A.m), tol))
