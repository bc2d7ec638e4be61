"""The path method in one page, for min c'x with Ax = b and x >= 0. docs/method.md derives it.

This is the specification of `path.pyx`, which adds general bounds and the safeguards. The trajectory is

    Ax = b,    A'y + s = c,    s = t L,    where L = log(w / x) and w = 1 + sum(x).
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.special import exprel, wrightomega

from sparselp.linalg.choice import choose_system
from sparselp.linalg.matrix import Matrix
from sparselp.logexp import step_rule as rule
from sparselp.support.arrays import Floats

Point = tuple[Floats, Floats, Floats]


class NewtonEquations:
    """A dx = r_primal, A'dy + ds = r_dual and dx + D ds = target, solved through A D A' and CHOLMOD."""

    def __init__(self, A: sp.csr_array) -> None:
        self.A, self.solves = A, 0
        self._system = choose_system(Matrix.from_scipy(A))  # This is the one symbolic factorization.

    def factorize(self, D: Floats) -> None:
        self._D = D
        self._system.update(D, np.full(self.A.shape[0], 1e-12))  # The term allows dependent rows.

    def solve(self, r_primal: Floats, r_dual: Floats, target: Floats) -> Point:
        self.solves += 1
        dx, dy = self._system.solution(r_dual - target / self._D, r_primal, 1e-14)
        return dx, dy, (target - dx) / self._D


def start(equations: NewtonEquations, b: Floats, c: Floats) -> Point:
    """Mehrotra's start: the least-squares solutions of the two sets of equations, pushed inside."""
    equations.factorize(np.ones(len(c)))
    x, (_, y, s) = equations.solve(b, 0 * c, 0 * c)[0], equations.solve(0 * b, c, 0 * c)
    x, s = (v + max(-rule.START_SHIFT_RATIO * v.min(), rule.LEAST_START_SHIFT) for v in (x, s))
    centring = rule.START_CENTRING * (x @ s)
    return x + centring / s.sum(), y, s + centring / x.sum()


def step_lengths(x: Floats, s: Floats, step: Point, to_boundary: float) -> Floats:
    """The primal and dual lengths that go this fraction of the way to the boundary, and at most one."""
    return to_boundary / np.maximum([(-step[0] / x).max(), (-step[2] / s).max()], to_boundary)


def iterates(equations: NewtonEquations, b: Floats, c: Floats) -> Iterator[Point]:
    """Yield x, y and s at the start and after each iteration, for as long as the caller asks."""
    A, (x, y, s), lengths = equations.A, start(equations, b, c), np.zeros(2)
    while True:
        yield x, y, s
        # 1. Choose t to aim at sigma times the present complementarity, which on the curve is t x'L.
        sigma, to_boundary = rule.AGGRESSIVE.after(lengths.min())
        L = np.log((w := 1 + x.sum()) / x)
        t = sigma * (x @ s) / (x @ L)

        # 2. Factorize. The secant through the iterate's two projections onto the curve has the slope -D.
        D = x * exprel(np.minimum(L - s / t, rule.EXPONENT_CAP)) / t
        equations.factorize(D)

        # 3. Solve for the step that lands on the secant.
        residuals, target = (b - A @ x, (1 - sigma) * (c - A.T @ y - s)), D * (t * L - s)
        step = equations.solve(*residuals, target)
        lengths = step_lengths(x, s, step, to_boundary)

        # 4. Correct: project a trial point beyond the step onto the curve, and aim past that projection.
        for _ in range(rule.LEAST_CORRECTORS):
            if lengths.min() > rule.LONG_STEP:
                break
            primal, dual = np.minimum(lengths + rule.CORRECTOR_REACH, 1)
            x_trial, s_trial = x + primal * step[0], s + dual * step[2]
            line = x_trial - D * s_trial  # The projection keeps x - D s at this value.
            on_curve = t * D * wrightomega(line / (t * D) + np.log(w / (t * D)))
            goal = np.maximum.reduce([on_curve, x_trial, rule.KEEP * x, line + D * rule.KEEP * s])
            new_target = target + rule.CORRECTOR_WEIGHT * (goal - x_trial)
            new_step = equations.solve(*residuals, new_target)
            new_lengths = step_lengths(x, s, new_step, to_boundary)
            if new_lengths.sum() < lengths.sum() + rule.LEAST_CORRECTOR_GAIN:
                break
            target, step, lengths = new_target, new_step, new_lengths

        # 5. Step, with separate primal and dual lengths.
        x, y, s = x + lengths[0] * step[0], y + lengths[1] * step[1], s + lengths[1] * step[2]


def error(A: sp.csr_array, b: Floats, c: Floats, point: Point) -> float:
    """The largest of the relative primal residual, dual residual and duality gap."""
    x, y, s = point
    primal = np.abs(b - A @ x).max(initial=0) / (1 + np.abs(b).max(initial=0))
    dual = np.abs(c - A.T @ y - s).max() / (1 + np.abs(c).max())
    return float(np.max([primal, dual, abs(c @ x - b @ y) / (1 + abs(c @ x))]))
