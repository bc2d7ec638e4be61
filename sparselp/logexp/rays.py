"""Rays from the iterates of a path that diverges.

With M = [A, -I], a Farkas vector y needs valid signs in z = -M'y, and a direction d needs M d = 0 and valid
signs in d. A diverging iterate or its step is such a ray plus a bounded part that stems from the costs or
the right-hand side. If the LP is only just infeasible, the path stalls before that part drops to rounding.
So the entries with wrong signs are held at zero, and the rest is projected onto those equations. This is
Ye's finite termination, applied to a ray. It takes a factorization, on the path's own symbolic analysis.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sparselp.linalg.system import FactorizationError, NewtonSystem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Direction, Iterate
from sparselp.logexp.method import Ray
from sparselp.support.arrays import Floats, Mask

# A candidate is projected once it shows that any solution is this many times as large as the iterate.
FIRST_EVIDENCE = 3.0
# After a failed projection the next candidate needs this much more evidence, so a feasible LP wastes few.
EVIDENCE_GROWTH = 2.0
# A projection can give other entries wrong signs. Each round holds those at zero too.
MOST_ROUNDS = 4
# The weight of a variable that takes no part in a projection, and the regularization of its equations.
NO_WEIGHT, REGULARIZATION = 1e-30, 1e-14
# Each pass removes most of what the regularization left, with a solve of this relative accuracy.
PASSES, ACCURACY = 3, 1e-6
# If a projection leaves less than this share of the candidate, what is left is noise.
LEAST_SHARE = 1e-3
# A multiplier z with a valid sign gets the weight SOFT / z², up to a cap. Tiny ones then keep their signs.
SOFT, SOFT_CAP = 1e-14, 1e-6


class RayFinder:
    """Gives the candidates of an iterate, and projects one where that is worth a factorization."""

    def __init__(self, form: Form, system: NewtonSystem) -> None:
        self._form, self._system, self._needed = form, system, FIRST_EVIDENCE
        is_lower = form.sign > 0
        self._has_lower, self._has_upper = (
            form.per_variable(side.astype(float)) > 0 for side in (is_lower, ~is_lower)
        )
        self._lower, self._upper = (
            form.per_variable(form.h * is_lower),
            -form.per_variable(form.h * ~is_lower),
        )

    def suspected(self, point: Iterate, step: Direction, has_moved: bool) -> Iterator[Ray]:
        """For an iterate whose dual objective has overtaken the primal. The cheapest come first."""
        scaling, has_factor = self._form.scaling, self._system.factorizations > 0
        primal, dual = point.primal_objective, point.dual_objective
        if dual - primal >= 1 + 0.5 * (abs(dual) + abs(primal)):
            farkas = [step.dy, point.y, *([self._nearer_null_space(point.y)] if has_factor else [])]
            yield from (Ray(None, y * scaling.rows) for y in farkas)
            yield from (Ray(d * scaling.cols, None) for d in (step.dx, point.v[: self._form.A.n]))
        if has_moved and has_factor:
            yield from self._projected(point, step)

    def _nearer_null_space(self, y: Floats) -> Floats:
        """Equations that contradict each other make y huge with A'y near zero, but the costs blur that."""
        A, dx, dy = self._form.A, np.empty(self._form.A.n), np.empty(len(y))
        self._system.solve(A.T @ y, np.zeros(A.m), dx, dy)
        return y - dy

    def _projected(self, point: Iterate, step: Direction) -> Iterator[Ray]:
        """The best candidate among the iterate and its last step, after each round of projection."""
        candidates = [(self._farkas_evidence(y, point.v), self._farkas, y) for y in (step.dy, point.y)]
        candidates += [(self._direction_evidence(d, point.y), self._direction, d) for d in (step.dv, point.v)]
        evidence, project, candidate = max(candidates, key=lambda one: one[0])
        if evidence > self._needed:
            self._needed *= EVIDENCE_GROWTH
            with self._system.keeping_shift(), suppress(FactorizationError):
                yield from project(candidate / np.abs(candidate).max())

    def _farkas_evidence(self, y: Floats, v: Floats) -> float:
        """The contradiction, over what the wrong signs take from it at the iterate."""
        z = self._multipliers(y)
        return _ratio(self._contradiction(y, z), float(np.abs(z * v)[self._wrong_multipliers(z)].sum()))

    def _direction_evidence(self, d: Floats, y: Floats) -> float:
        """The improvement, over what the broken rows take from it at the iterate's duals."""
        d = d * ~self._wrong_moves(d)
        return _ratio(self._improvement(d), float(np.abs(self._residual(d) * y).sum()))

    def _farkas(self, y: Floats, /) -> Iterator[Ray]:
        n, z = self._form.A.n, self._multipliers(y)
        held = self._wrong_multipliers(z) | self._form.free
        for _ in range(MOST_ROUNDS):
            theta = np.where(held, 1.0, np.minimum(SOFT / (z * z + 1e-300), SOFT_CAP) * self._form.moving)
            self._factorize(theta)
            for _ in range(PASSES):
                y = (y + self._solve(theta, z * held, np.zeros(len(y)))[1]) * ~held[n:]
                z = self._multipliers(y)
            wrong = self._wrong_multipliers(z) & ~held
            if not (self._contradiction(y, z) > 0 and np.abs(y).max() > LEAST_SHARE):
                return
            yield Ray(None, y * self._form.scaling.rows, is_projected=not wrong.any())
            if not wrong.any():
                return
            held |= wrong

    def _direction(self, d: Floats, /) -> Iterator[Ray]:
        n = self._form.A.n
        moving = self._form.moving & ~self._wrong_moves(d) & ~(self._has_lower & self._has_upper)
        for _ in range(MOST_ROUNDS):
            theta = moving.astype(float)
            self._factorize(theta)
            d = d * moving
            for _ in range(PASSES):
                d += self._solve(theta, np.zeros(len(d)), self._residual(d))[0] * moving
            wrong = self._wrong_moves(d)
            if not (self._improvement(d) > 0 and np.abs(d).max() > LEAST_SHARE):
                return
            yield Ray(d[:n] * self._form.scaling.cols, None, is_projected=not wrong.any())
            if not wrong.any():
                return
            moving &= ~wrong

    def _factorize(self, theta: Floats) -> None:
        theta, n = np.maximum(theta, NO_WEIGHT), self._form.A.n
        self._system.update(theta[:n], theta[n:] + REGULARIZATION)

    def _solve(self, theta: Floats, f: Floats, r: Floats) -> tuple[Floats, Floats]:
        """The Newton equations over the columns and the slacks."""
        n = self._form.A.n
        dx, dy = self._system.solution(f[:n], r - theta[n:] * f[n:], ACCURACY)
        return np.concatenate((dx, -(dy + f[n:]) * theta[n:])), dy

    def _multipliers(self, y: Floats) -> Floats:
        return np.concatenate((-(self._form.A.T @ y), y)) * self._form.moving

    def _wrong_multipliers(self, z: Floats) -> Mask:
        return ((z > 0) & ~self._has_lower) | ((z < 0) & ~self._has_upper)

    def _contradiction(self, y: Floats, z: Floats) -> float:
        return float((self._form.b * y).sum() + (z * np.where(z > 0, self._lower, self._upper)).sum())

    def _wrong_moves(self, d: Floats) -> Mask:
        return ((d < 0) & self._has_lower) | ((d > 0) & self._has_upper)

    def _residual(self, d: Floats) -> Floats:
        return d[self._form.A.n :] - self._form.A @ d[: self._form.A.n]

    def _improvement(self, d: Floats) -> float:
        return -float((self._form.c * d).sum())


def _ratio(proof: float, loss: float) -> float:
    return proof / (loss or 1e-300) if proof > 0 else 0.0
