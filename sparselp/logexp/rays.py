"""Candidate proofs of infeasibility or unboundedness, from the iterates of a path that diverges.

Let M = [A, -I], for the columns and the slacks. A Farkas vector y needs valid signs in the multipliers z =
-M'y: positive only where there is a lower bound, and negative only where there is an upper one. A direction
of unboundedness d needs M d = 0, and must not move any variable towards a finite bound.

A diverging iterate, or its step, is such a ray plus a bounded part that stems from the costs or the
right-hand side. If the LP is only just infeasible, the path stalls before that part drops to rounding. So the
entries with wrong signs are held at zero, and the rest is projected onto those equations. This is Ye's finite
termination, applied to a ray. It takes a factorization, on the path's own symbolic analysis.

The "evidence" of an imperfect ray is roughly how many times larger than the iterate it shows any solution to
be. An exact ray has infinite evidence.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sparselp.linalg.system import FactorizationError, NewtonSystem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Direction, Iterate
from sparselp.logexp.method import Ray
from sparselp.repair.rays import RAY_CLEANING_ROUNDS
from sparselp.support.arrays import Floats, Mask
from sparselp.support.rounding import SOLVE_ROUNDING

# A candidate ray is first projected when it shows that any solution is this many times as large as the
# iterate. A projection costs factorizations, so weaker candidates wait.
FIRST_RAY_EVIDENCE = 3.0
# Each projection multiplies the evidence needed for the next by this, so that a feasible LP wastes few.
RAY_EVIDENCE_GROWTH = 2.0
# A projection can give more entries wrong signs. It is then repeated with those held at zero too. For a
# Farkas vector, rounds beyond this many cost more factorizations than waiting for a better iterate.
FARKAS_PROJECTION_ROUNDS = 4
# A variable that takes no part in a projection gets this weight, since weights must be positive.
LEAST_RAY_WEIGHT = 1e-30
# Each round of projection makes this many solves, of this relative accuracy. Each solve removes most of the
# error that regularization left in the one before.
RAY_PROJECTION_SOLVES, RAY_SOLVE_ACCURACY = 5, 1e-6
# A projection is abandoned if it shrinks the candidate's largest entry below this fraction of its first size,
# since what is left is then noise.
LEAST_RAY_FRACTION = 1e-3
# In projecting a Farkas vector, a multiplier z with a valid sign resists change with the weight SIGN_WEIGHT /
# z², up to the cap. Tiny ones then keep their signs. Those held at zero have the weight 1.
SIGN_WEIGHT, SIGN_WEIGHT_CAP = 1e-14, 1e-6


class RayFinder:
    """Derives candidates for a Farkas vector or an unbounded direction from an iterate, for verification.

    A candidate that nearly proves its case is projected onto the equations that such a ray must satisfy,
    which costs a factorization.
    """

    def __init__(self, form: Form, system: NewtonSystem) -> None:
        self._form, self._system, self._evidence_needed = form, system, FIRST_RAY_EVIDENCE
        is_lower = form.sign > 0
        self._has_lower, self._has_upper = (
            form.per_variable(side.astype(float)) > 0 for side in (is_lower, ~is_lower)
        )
        self._lower, self._upper = (
            form.per_variable(form.h * is_lower),
            -form.per_variable(form.h * ~is_lower),
        )
        # The dual objective can pass the primal in any early iterate. But an LP has no Farkas vector if its
        # origin is feasible, and no improving ray if a bound stops each column from lowering the cost.
        origin, n = np.concatenate((np.zeros(form.A.n), -form.b)), form.A.n
        is_feasible = not origin[~form.moving].any() and (form.sign * origin[form.owner] >= form.h).all()
        is_bounded = np.where(
            form.c[:n] < 0, self._has_upper[:n], self._has_lower[:n] | (form.c[:n] == 0)
        ).all()
        self._may_have_ray = not (is_feasible and is_bounded)

    def candidate_rays(self, point: Iterate, step: Direction, has_moved: bool) -> Iterator[Ray]:
        """The rays to try, cheapest first, for an iterate whose dual objective has passed the primal."""
        if not self._may_have_ray:
            return
        scaling, has_factor = self._form.scaling, self._system.factorizations > 0
        primal, dual = point.primal_objective, point.dual_objective
        if dual - primal >= 1 + 0.5 * (abs(dual) + abs(primal)):
            farkas = [step.dy, point.y, *([self._nearer_null_space(point.y)] if has_factor else [])]
            yield from (Ray(None, y * scaling.rows) for y in farkas)
            yield from (Ray(d * scaling.cols, None) for d in (step.dx, point.v[: self._form.A.n]))
        if has_moved and has_factor:
            yield from self._projected(point, step)

    def _nearer_null_space(self, y: Floats) -> Floats:
        """The vector y, moved towards the null space of A' by one solve with the present factor.

        Equations that contradict each other make y huge. But A'y stays about as large as the costs, whereas a
        Farkas vector needs it to be zero.
        """
        A, dx, dy = self._form.A, np.empty(self._form.A.n), np.empty(len(y))
        self._system.solve(A.T @ y, np.zeros(A.m), dx, dy)
        return y - dy

    def _projected(self, point: Iterate, step: Direction) -> Iterator[Ray]:
        """Project the best candidate among the iterate and its last step, if it has enough evidence."""
        candidates = [
            (self._farkas_evidence(y, point.v), self._project_farkas, y) for y in (step.dy, point.y)
        ]
        candidates += [
            (self._direction_evidence(d, point.y), self._project_direction, d) for d in (step.dv, point.v)
        ]
        evidence, project, candidate = max(candidates, key=lambda one: one[0])
        if evidence > self._evidence_needed:
            self._evidence_needed *= RAY_EVIDENCE_GROWTH
            with self._system.keeping_shift(), suppress(FactorizationError):
                yield from project(candidate / np.abs(candidate).max())

    def _farkas_evidence(self, y: Floats, v: Floats) -> float:
        """The contradiction that y claims, divided by how much of it the wrong signs could cancel at v."""
        z = self._multipliers(y)
        return _ratio(self._contradiction(y, z), float(np.abs(z * v)[self._wrong_multipliers(z)].sum()))

    def _direction_evidence(self, d: Floats, y: Floats) -> float:
        """The fall in cost along d, divided by the cost of d's row violations at the duals y."""
        d = d * ~self._wrong_moves(d)
        return _ratio(self._improvement(d), float(np.abs(self._residual(d) * y).sum()))

    def _project_farkas(self, y: Floats, /) -> Iterator[Ray]:
        """Project y towards an exact Farkas vector, and yield the result of each round."""
        n, z = self._form.A.n, self._multipliers(y)
        held = self._wrong_multipliers(z) | self._form.free
        for _ in range(FARKAS_PROJECTION_ROUNDS):
            theta = np.where(
                held, 1.0, np.minimum(SIGN_WEIGHT / (z * z + 1e-300), SIGN_WEIGHT_CAP) * self._form.moving
            )
            self._factorize(theta)
            for _ in range(RAY_PROJECTION_SOLVES):
                y = (y + self._solve(theta, z * held, np.zeros(len(y)))[1]) * ~held[n:]
                z = self._multipliers(y)
            wrong = self._wrong_multipliers(z) & ~held
            if not (self._contradiction(y, z) > 0 and np.abs(y).max() > LEAST_RAY_FRACTION):
                return
            yield Ray(None, y * self._form.scaling.rows, is_projected=not wrong.any())
            if not wrong.any():
                return
            held |= wrong

    def _project_direction(self, d: Floats, /) -> Iterator[Ray]:
        """Project d towards an exact direction of unboundedness, and yield the result of each round."""
        n = self._form.A.n
        moving = self._form.moving & ~self._wrong_moves(d) & ~(self._has_lower & self._has_upper)
        # A thin cone of improving directions takes many rounds to find, so stronger evidence earns more.
        for _ in range(int(min(self._evidence_needed, RAY_CLEANING_ROUNDS))):
            # Each entry changes in proportion to its size. With equal weights, the many small ones would
            # change sign, and no number of rounds would settle which to hold at zero.
            d = d * moving
            self._factorize(theta := np.abs(d))
            for _ in range(RAY_PROJECTION_SOLVES):
                d += self._solve(theta, np.zeros(len(d)), self._residual(d))[0] * moving
            wrong = self._wrong_moves(d)
            if not (self._improvement(d) > 0 and np.abs(d).max() > LEAST_RAY_FRACTION):
                return
            yield Ray(d[:n] * self._form.scaling.cols, None, is_projected=not wrong.any())
            if not wrong.any():
                return
            moving &= ~wrong

    def _factorize(self, theta: Floats) -> None:
        theta, n = np.maximum(theta, LEAST_RAY_WEIGHT), self._form.A.n
        self._system.update(theta[:n], theta[n:] + SOLVE_ROUNDING)

    def _solve(self, theta: Floats, f: Floats, r: Floats) -> tuple[Floats, Floats]:
        """Solve the Newton equations for (dv, dy), where theta, f and dv cover the columns and the slacks."""
        n = self._form.A.n
        dx, dy = self._system.solution(f[:n], r - theta[n:] * f[n:], RAY_SOLVE_ACCURACY)
        return np.concatenate((dx, -(dy + f[n:]) * theta[n:])), dy

    def _multipliers(self, y: Floats) -> Floats:
        return np.concatenate((-(self._form.A.T @ y), y)) * self._form.moving

    def _wrong_multipliers(self, z: Floats) -> Mask:
        return ((z > 0) & ~self._has_lower) | ((z < 0) & ~self._has_upper)

    def _contradiction(self, y: Floats, z: Floats) -> float:
        """b'y plus each multiplier times its bound. If positive, with valid signs, the LP is infeasible."""
        return float((self._form.b * y).sum() + (z * np.where(z > 0, self._lower, self._upper)).sum())

    def _wrong_moves(self, d: Floats) -> Mask:
        return ((d < 0) & self._has_lower) | ((d > 0) & self._has_upper)

    def _residual(self, d: Floats) -> Floats:
        return d[self._form.A.n :] - self._form.A @ d[: self._form.A.n]

    def _improvement(self, d: Floats) -> float:
        return -float((self._form.c * d).sum())


def _ratio(proof: float, loss: float) -> float:
    return proof / (loss or 1e-300) if proof > 0 else 0.0
