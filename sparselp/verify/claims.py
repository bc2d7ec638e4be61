"""Turn a candidate point or ray into a claim, by verifying it on the LP that the user gave.

A claim is a status of optimal, infeasible or unbounded, together with its evidence. These functions only
judge: each returns None if the candidate fails as it is.
"""

from typing import NamedTuple

from sparselp.model.lp import LP, Point
from sparselp.result import Basis, Cause, Errors, Status
from sparselp.support.arrays import Floats
from sparselp.verify.marginal import has_large_residuals, is_magnified
from sparselp.verify.noise import Bend
from sparselp.verify.optimality import Residuals
from sparselp.verify.rays import is_farkas_vector, is_improving_ray, is_marginal_contradiction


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
    is_magnified: bool = False
    """An optimum is marginal because of its own multipliers or a big M, so the doubt is real."""
    message: str = ""
    """A message for the user, which replaces the status's usual one unless it is empty."""
    bends: tuple[Bend, ...] = ()
    """The numbers that were taken for rounding noise and moved, with the most decisive first."""
    cause: Cause = Cause.VERIFIED
    stage: str = ""
    no_basis_cause: Cause | None = None
    """Why the crossover did not take this optimum to a vertex, if it was tried."""

    @property
    def lacks_feasible_point(self) -> bool:
        """Whether this claim has an improving ray, but not yet the point that proves the LP unbounded."""
        return self.status is Status.UNBOUNDED and self.point is None


def claim_optimal(lp: LP, point: Point, tol: float, flags_marginal: bool = True) -> Claim | None:
    """Verify an optimum whose x is within its bounds.

    With `flags_marginal`, the claim also says whether it may be far from the true optimum; see `marginal.py`.
    """
    residuals = Residuals(lp, point)
    if max(errors := residuals.errors()) > tol:
        return None
    magnified = flags_marginal and is_magnified(residuals, tol)
    marginal = magnified or (flags_marginal and has_large_residuals(residuals, tol))
    return Claim(Status.OPTIMAL, point, errors, is_marginal=marginal, is_magnified=magnified)


def claim_vertex(lp: LP, point: Point, basis: Basis, tol: float) -> Claim | None:
    """Verify the point of a basis as an optimum."""
    errors = Residuals(lp, point).errors(at_vertex=True)
    return Claim(Status.OPTIMAL, point, errors, basis=basis) if max(errors) <= tol else None


def claim_infeasible(lp: LP, y: Floats, tol: float) -> Claim | None:
    """Verify y as a Farkas vector. The claim is marginal if the rows' tolerances cover its contradiction."""
    if not is_farkas_vector(lp, y):
        return None
    return Claim(Status.INFEASIBLE, ray=y, is_marginal=is_marginal_contradiction(lp, y, tol))


def claim_direction(lp: LP, d: Floats) -> Claim | None:
    """Verify d as an improving ray. The claim still lacks the feasible point that unboundedness needs."""
    return Claim(Status.UNBOUNDED, ray=d) if is_improving_ray(lp, d) else None


def claim_unbounded(lp: LP, direction: Claim, point: Point, tol: float) -> Claim | None:
    """Complete the claim of an improving ray, if the point is feasible. Its x is within its bounds."""
    return direction._replace(point=point) if Residuals(lp, point).errors().primal <= tol else None
