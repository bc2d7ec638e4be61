"""Turn a candidate point or ray into a claim, by verifying it on the LP that the user gave.

A claim is a status of optimal, infeasible or unbounded, together with its evidence. A function that verifies
a candidate returns None if it fails.
"""

from typing import NamedTuple

import numpy as np

from sparselp.model.lp import LP, Point
from sparselp.result import Basis, Errors, Status
from sparselp.support.arrays import Codes, Floats
from sparselp.verify.basic_point import basic_point
from sparselp.verify.marginal import is_marginal
from sparselp.verify.noise import Bend
from sparselp.verify.optimality import Residuals, complete
from sparselp.verify.rays import certify_direction, certify_farkas, is_marginal_contradiction


class Claim(NamedTuple):
    """A status with its evidence: a point and its errors, perhaps with a basis, or a ray."""

    status: Status
    point: Point | None = None
    errors: Errors | None = None
    ray: Floats | None = None
    basis: Basis | None = None
    objective_correction: float = 0.0
    """The objective of the exact vertex, less that of the point, which is rounded."""
    is_marginal: bool = False
    """The evidence passed, but the tolerance could decide the answer, so the driver looks further."""
    message: str = ""
    """A message for the user, which replaces the status's usual one unless it is empty."""
    bends: tuple[Bend, ...] = ()
    """The numbers that were taken for rounding noise and moved, with the most decisive first."""

    @property
    def lacks_feasible_point(self) -> bool:
        """Whether this claim has an improving ray, but not yet the point that proves the LP unbounded."""
        return self.status is Status.UNBOUNDED and self.point is None


def claim_optimal(lp: LP, x: Floats, y: Floats, tol: float, flags_marginal: bool = True) -> Claim | None:
    """Verify x and y as an optimum.

    With `flags_marginal`, the claim also says whether it may be far from the true optimum; see `marginal.py`.
    """
    residuals = Residuals(lp, complete(lp, x, y, tol))
    errors = residuals.errors()
    if errors.primal <= tol < max(errors):
        # Zero duals are tried as well. If the columns' bounds alone prove the optimum, as when all penalties
        # vanish, the path's duals are free to grow until their rounding exceeds the tolerance.
        residuals = Residuals(lp, complete(lp, x, np.zeros(lp.A.m), tol))
        errors = residuals.errors()
    if max(errors) > tol:
        return None
    return Claim(
        Status.OPTIMAL, residuals.point, errors, is_marginal=flags_marginal and is_marginal(residuals, tol)
    )


def claim_vertex(lp: LP, x: Floats, multipliers: Floats, status: Codes, tol: float) -> Claim | None:
    """Verify a basic solution as an optimum. `multipliers` and `status` list the columns, then the rows."""
    point, basis = basic_point(lp, x, multipliers, status)
    errors = Residuals(lp, point).errors(at_vertex=True)
    return Claim(Status.OPTIMAL, point, errors, basis=basis) if max(errors) <= tol else None


def claim_infeasible(lp: LP, y: Floats, tol: float) -> Claim | None:
    """Verify y as a Farkas vector. The claim is marginal if the rows' tolerances cover its contradiction."""
    ray = certify_farkas(lp, y)
    return (
        None
        if ray is None
        else Claim(Status.INFEASIBLE, ray=ray, is_marginal=is_marginal_contradiction(lp, ray, tol))
    )


def claim_direction(lp: LP, d: Floats) -> Claim | None:
    """Verify d as an improving ray. The claim still lacks the feasible point that unboundedness needs."""
    ray = certify_direction(lp, d)
    return None if ray is None else Claim(Status.UNBOUNDED, ray=ray)


def claim_unbounded(lp: LP, direction: Claim, feasible: Point, tol: float) -> Claim:
    """Complete the claim of an improving ray with a point that the caller has found to be feasible."""
    return direction._replace(point=complete(lp, feasible.x, np.zeros(lp.A.m), tol))


def claim_again(lp: LP, claim: Claim, tol: float) -> Claim | None:
    """Verify on `lp` the evidence of a claim that was made for a slightly different LP."""
    point, ray = claim.point, claim.ray
    if claim.status is Status.INFEASIBLE and ray is not None:
        return claim_infeasible(lp, ray, tol)
    if claim.status is Status.UNBOUNDED and ray is not None and point:
        direction = claim_direction(lp, ray)
        found = direction and claim_unbounded(lp, direction, point, tol)
        return found if found and found.point and Residuals(lp, found.point).errors().primal <= tol else None
    if claim.status is not Status.OPTIMAL or point is None:
        return None
    if claim.basis is None:
        found = claim_optimal(lp, point.x, point.y, tol, flags_marginal=False)
    else:
        status = np.concatenate((claim.basis.columns, claim.basis.rows))
        found = claim_vertex(lp, point.x, np.concatenate((point.z, point.y)), status, tol)
    return found and claim._replace(point=found.point, errors=found.errors, basis=found.basis)
