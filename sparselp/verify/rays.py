"""Certificates of infeasibility and unboundedness.

A ray proves its claim through one sum (the contradiction, or the improvement) and many signs. It is
accepted only if the sum stands clear of its own terms, and each sign holds to far less than that
relative to its own terms. Neither test changes when rows or columns are rescaled, so a feasible
problem is not called infeasible merely because its solutions are large.
"""

import numpy as np

from sparselp.linalg.matrix import Matrix
from sparselp.model.lp import LP, clip
from sparselp.support.arrays import Floats
from sparselp.verify.optimality import bound_terms, outside, with_valid_signs, worst

LEAST_MARGIN = 1e-9  # the sum over the size of its terms
SIGN_ERROR = 1e-9  # a wrong sign over the size of its terms
SIGN_ERROR_PER_MARGIN = 1e-5
SIGN_ERROR_PER_PROOF = 1e-7  # a wrong sign over the sum itself
ROUNDING = 1e-14
CLEANING_ROUNDS = 30


def certify_farkas(lp: LP, y: Floats) -> Floats | None:
    """A Farkas vector made from y by zeroing its noise, scaled to about one; None if it fails."""
    if (ray := _certify_farkas(lp, y)) is not None or not lp.has_far_bounds():
        return ray
    # The worst case of rounding times a far bound swamps any proof. A ray that needs no far bound is
    # accepted if its sum, as computed with them, is still positive.
    if (ray := _certify_farkas(lp.without_far_bounds(), y)) is None:
        return None
    rows = bound_terms(ray, lp.row_lower, lp.row_upper)[0]
    columns, wrong = bound_terms(-(lp.A.T @ ray), lp.col_lower, lp.col_upper)
    proof = float(rows.sum() + columns.sum())
    return ray if proof > 0 and worst(wrong) <= SIGN_ERROR_PER_PROOF * proof else None


def _certify_farkas(lp: LP, y: Floats) -> Floats | None:
    y = with_valid_signs(y, lp.row_lower, lp.row_upper)
    for _ in range(CLEANING_ROUNDS):
        priced, size = lp.A.T.times(y)
        col_terms, wrong = bound_terms(-priced, lp.col_lower, lp.col_upper)
        row_terms = bound_terms(y, lp.row_lower, lp.row_upper)[0]
        # Cancellation inside A'y counts against the margin too.
        col_size = np.abs(bound_terms(np.copysign(size, -priced), lp.col_lower, lp.col_upper)[0])
        proof = float(row_terms.sum() + col_terms.sum()) - ROUNDING * float(col_size[priced != 0].sum())
        verdict, y = _judge(lp.A, y, proof, np.abs(row_terms).sum() + np.abs(col_terms).sum(), wrong, size)
        if verdict is not None:
            return y if verdict else None
    return None


def certify_direction(lp: LP, d: Floats) -> Floats | None:
    """An improving direction made from d by zeroing its noise, scaled to about one; None if it fails."""
    cone = lp.recession_cone()
    d = clip(d, cone.col_lower, cone.col_upper)
    for _ in range(CLEANING_ROUNDS):
        activity, size = lp.A.times(d)
        wrong, terms = outside(activity, cone.row_lower, cone.row_upper), lp.c * d
        verdict, d = _judge(lp.A.T, d, -float(terms.sum()), np.abs(terms).sum(), wrong, size)
        if verdict is not None:
            return d if verdict else None
    return None


def _judge(
    A: Matrix, ray: Floats, proof: float, terms: float, wrong: Floats, size: Floats
) -> tuple[bool | None, Floats]:
    """Accept or reject a ray over A's rows, or (None) return a cleaner one to try."""
    if not np.inf > proof > LEAST_MARGIN * terms:
        return False, ray
    violated = wrong > max(min(SIGN_ERROR, SIGN_ERROR_PER_MARGIN * proof / terms), ROUNDING) * size
    if violated.any():
        return None, np.where(A.times(violated.astype(float))[1] > 0, 0.0, ray)
    # A power of two scales without rounding, so the user's check sees the same sums as this one.
    scale = 2.0 ** -np.ceil(np.log2(worst(np.abs(ray))))
    return worst(wrong) <= SIGN_ERROR_PER_PROOF * proof, ray * scale + 0.0
