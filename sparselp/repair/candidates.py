"""The repairs of each kind of candidate, cheapest first. Each function gives a verified claim, or None."""

from collections.abc import Iterator

import numpy as np

from sparselp.model.lp import LP
from sparselp.repair.points import basic_point, complete
from sparselp.repair.polishing import polished_direction, polished_farkas, polished_point
from sparselp.repair.rays import cleaned_direction, cleaned_farkas, in_whole_numbers
from sparselp.result import Status
from sparselp.support.arrays import Codes, Floats
from sparselp.verify.claims import (
    Claim,
    claim_direction,
    claim_infeasible,
    claim_optimal,
    claim_unbounded,
    claim_vertex,
)


def try_optimum(
    lp: LP, x: Floats, y: Floats, tol: float, flags_marginal: bool = False, may_polish: bool = False
) -> Claim | None:
    def verify(x: Floats, y: Floats) -> Claim | None:
        return claim_optimal(lp, complete(lp, x, y, tol), tol, flags_marginal)

    return verify(x, y) or (verify(*polished_point(lp, x, y, tol)) if may_polish else None)


def try_vertex(lp: LP, x: Floats, multipliers: Floats, status: Codes, tol: float) -> Claim | None:
    """`multipliers` and `status` list the columns, and then the rows."""
    return claim_vertex(lp, *basic_point(lp, x, multipliers, status), tol)


def try_farkas(lp: LP, y: Floats, tol: float, may_polish: bool = False) -> Claim | None:
    for ray in _farkas_repairs(lp, y, may_polish):
        if ray is not None and (claim := claim_infeasible(lp, ray, tol)):
            return claim
    return None


def _farkas_repairs(lp: LP, y: Floats, may_polish: bool) -> Iterator[Floats | None]:
    yield cleaned_farkas(lp, y)
    # Noise in A'y, times a far bound, can hide the contradiction, so y is cleaned without those bounds. Even
    # the rounding of that ray may outweigh the contradiction, which whole numbers avoid.
    if lp.has_far_bounds() and (near := cleaned_farkas(lp.without_far_bounds(), y)) is not None:
        whole = in_whole_numbers(near)
        yield cleaned_farkas(lp, near if whole is None else whole)
    if may_polish:
        yield from _farkas_repairs(lp, polished_farkas(lp, y), False)


def try_direction(lp: LP, d: Floats, may_polish: bool = False) -> Claim | None:
    ray = cleaned_direction(lp, d)
    if ray is None and may_polish:
        ray = cleaned_direction(lp, polished_direction(lp, d))
    return None if ray is None else claim_direction(lp, ray)


def try_unbounded(lp: LP, direction: Claim, x: Floats, tol: float) -> Claim | None:
    return claim_unbounded(lp, direction, complete(lp, x, np.zeros(lp.A.m), tol), tol)


def try_again(lp: LP, claim: Claim, tol: float) -> Claim | None:
    """Try on `lp` the evidence of a claim that was made for a slightly different LP."""
    point, ray, found = claim.point, claim.ray, None
    if claim.status is Status.INFEASIBLE and ray is not None:
        found = try_farkas(lp, ray, tol)
    elif claim.status is Status.UNBOUNDED and ray is not None and point:
        direction = try_direction(lp, ray)
        found = direction and try_unbounded(lp, direction, point.x, tol)
    elif claim.status is Status.OPTIMAL and point and claim.basis:
        status = np.concatenate((claim.basis.columns, claim.basis.rows))
        found = try_vertex(lp, point.x, np.concatenate((point.z, point.y)), status, tol)
    elif claim.status is Status.OPTIMAL and point:
        found = try_optimum(lp, point.x, point.y, tol)
    return found and claim._replace(point=found.point, errors=found.errors, ray=found.ray, basis=found.basis)
