"""The default method: secant-Newton steps along the trajectory s = t log(w / g).

docs/method.md derives it. Here g are the gaps to the finite bounds, s their multipliers,
w = 1 + sum(g), L = log(w / g), and D the slopes of the secants.
"""

import math
from typing import NamedTuple

import numpy as np

from sparselp.arrays import Floats
from sparselp.linalg.system import NewtonSystem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Direction, Iterate
from sparselp.logexp.proximal import Proximal
from sparselp.logexp.start import cold_start, warm_start
from sparselp.result import Errors


class Pace(NamedTuple):
    """Each pair is (after a full step, after a step of length zero)."""

    sigma: tuple[float, float]
    """The share of the complementarity that a step aims to leave."""
    margin: tuple[float, float]
    """The share of the way to the boundary that a step leaves."""
    patience: int


BRISK = Pace(sigma=(0.005, 0.04), margin=(0.002, 0.02), patience=15)
CAUTIOUS = Pace(sigma=(0.1, 0.2), margin=(0.05, 0.1), patience=30)
WARM_PATIENCE = 8

EXPONENT_CAP = 6.0
REACH = 0.8  # how far beyond the present step lengths a corrector's trial point lies
KEEP_G, KEEP_S = 0.03, 0.05  # the shares of g and s below which a corrector pushes back
CORRECTION = 1.75  # times the trial point's shortfall
LEAST_GAIN = 0.01  # in the two step lengths together
LEAST_CORRECTORS, MOST_CORRECTORS = 3, 12
DEAR = 15  # a factorization worth this many solves earns more persistent correctors

ACCURACY, LEAST_RESIDUAL = 1e-2, 1e-12  # refinement's goal, relative to the iterate's own residual
PER_GAP = 1e-4  # and relative to its gap
TIGHTEST = 1e-14
BARELY_SOLVED, UNSOLVED = 3.0, 1e2  # refined residuals over that goal
ROUGH = 1e2  # residuals this far over the goal are too rough even for a trial direction
TELLING_STEP, NOISE = 0.3, 1e-15  # a shorter step, or a smaller residual, says nothing about progress

RESIDUAL_WEIGHT = 0.1  # of the residuals' effect on the objective, in the gap
ROUNDING = 1e-14


class PathMethod:
    def __init__(
        self, form: Form, system: NewtonSystem, pace: Pace = BRISK, start: tuple[Floats, Floats] | None = None
    ) -> None:
        self.form, self.system, self.pace, self.patience = (
            form,
            system,
            pace,
            WARM_PATIENCE if start else pace.patience,
        )
        self.point = Iterate(form, *(warm_start(form, *start) if start else cold_start(form, system)))
        self.direction, self._spare = self.point.new_direction(), self.point.new_direction()
        self.t, self.sigma, self.to_boundary = 0.0, pace.sigma[1], 1 - pace.margin[1]
        # The dearer a factorization is beside a solve, the more correctors are worth trying on it.
        ratio = system.factorization_over_solve()
        self.correctors = min(MOST_CORRECTORS, LEAST_CORRECTORS + int(ratio / 3))
        self._long_step, self._least_reach = (0.97, REACH / 10) if ratio > DEAR else (0.9, REACH)
        self._proximal, self._delta = Proximal(system.dual), 0.0
        self._tightness = 1.0
        self._roughness = self._attainable = 0.0  # the secant direction's residual, unrefined and refined
        self._measure()

    def step(self) -> None:
        """Choose t from the complementarity, and step towards the trajectory's point at t."""
        shortness = 1 - min(self.steps)
        self.sigma = max(self.pace.sigma[0], self.pace.sigma[1] * shortness)
        self.to_boundary = 1 - max(self.pace.margin[0], self.pace.margin[1] * shortness)
        entropy = self.point.entropy()
        self.step_towards(self.sigma * self.point.complementarity / entropy if entropy else LEAST_RESIDUAL)

    def step_towards(self, t: float) -> None:
        """One secant step with its correctors. `point.entropy` must have been called at this point."""
        self.t = t
        self._secant_direction(t)
        reach, corrected = REACH, False
        for _ in range(self.correctors):
            if min(self.direction.primal, self.direction.dual) > self._long_step:
                break
            if self._correct(t, reach):
                corrected = True
            elif (reach := reach / 3) < self._least_reach:
                break
        if corrected and self._roughness > 0.3:
            self._refine(self.direction, max(1.0, 2 * self._attainable))
        self._advance()
        self._measure()

    def _secant_direction(self, t: float) -> None:
        """Factorize, and solve dg + D ds = D (t L - s) with the linear equations.

        If refinement fails, a stiffer proximal term is tried for as long as it helps.
        """
        unsolved = math.inf
        while True:
            rho, self._delta, free_rho = self._proximal.terms(t)
            self.point.secant(t, EXPONENT_CAP, rho, self._delta, free_rho)
            self.system.update(self.point.theta, self.point.delta)
            self.point.aim(self.direction, t)
            self._solve(self.direction)
            self._roughness, self._attainable = self._refine(self.direction, 1.0)
            if not (UNSOLVED <= self._attainable <= unsolved / 3 and self._proximal.stiffen(100)):
                break
            unsolved = self._attainable
        if self._attainable > BARELY_SOLVED:
            self._proximal.stiffen(10)
        elif self._roughness < ROUGH:
            self._proximal.relax()

    def _correct(self, t: float, reach: float) -> bool:
        """Aim past a trial point's projection onto the curve. Keep the result if it goes further."""
        old, new = self.direction, self._spare
        self.point.aim_corrected(new, old, t, reach, KEEP_G, KEEP_S, CORRECTION)
        self._solve(new)
        if self._roughness > ROUGH:
            self._refine(new, ROUGH * max(1.0, self._attainable))
        if not new.primal + new.dual >= old.primal + old.dual + LEAST_GAIN:
            return False
        self.direction, self._spare = new, old
        return True

    def _solve(self, d: Direction) -> None:
        # Removing all of the dual residual would let x drift along rays of zero cost.
        self.point.eliminate(d, 1 - self.sigma)
        self.system.solve(d.f, d.r, d.dx, d.dy)
        self.point.recover(d, self.to_boundary)

    def _refine(self, d: Direction, slack: float) -> tuple[float, float]:
        """Returns the Newton equations' residual over its goal, before and after."""
        before, after = self.system.refine(
            d.f, d.r, d.dx, d.dy, slack * self._goals[0], slack * self._goals[1]
        )
        if before > 1:
            self.point.recover(d, self.to_boundary)
        return before, after

    def _advance(self) -> None:
        """Take the step. A residual that falls by less than half its due is held up by a proximal term."""
        point, d = self.point, self.direction
        dual_due = max(NOISE, (1 - d.dual / 2) * point.dual_residual)
        primal_due = max(NOISE, (1 - d.primal / 2) * point.primal_residual)
        point.advance(d)
        if self._attainable > 1:
            return
        if d.dual > TELLING_STEP and point.dual_residual > dual_due:
            self._proximal.yield_rho()
        held_up = d.primal > TELLING_STEP and point.primal_residual > primal_due
        if held_up and self._delta * np.abs(d.dy).max() > point.primal_residual / 4:
            self._proximal.yield_delta()

    def _measure(self) -> None:
        point, form = self.point, self.form
        primal, mean_product = point.primal_objective, point.complementarity / max(len(point.g), 1)
        self._gap = max(abs(primal - point.dual_objective), RESIDUAL_WEIGHT * point.residual_effect)
        # The gap must be small in the scaled problem's units and in the user's.
        size = min(1 + abs(primal), 1 / form.objective_unit + abs(primal + form.offset))
        self.objective = (primal + form.offset) * form.objective_unit
        self.errors = Errors(point.primal_error, point.dual_error, self._gap / size)
        self.merit = max(point.primal_residual, point.dual_residual, mean_product)
        self.steps = self.direction.primal, self.direction.dual
        floor = max(LEAST_RESIDUAL, ACCURACY * mean_product, PER_GAP * min(self.errors.gap, 1e-5))
        at_floor = max(point.primal_residual, point.dual_residual) < 10 * floor * self._tightness
        if at_floor and point.residual_effect > 0.1 * point.complementarity:
            self._tightness /= 100  # the residuals that refinement leaves are what keeps the gap open
        floor = max(floor * self._tightness, TIGHTEST)
        self._goals = max(floor, ACCURACY * point.dual_residual), max(floor, ACCURACY * point.primal_residual)

    def is_converged(self, tol: float) -> bool:
        in_rounding = self._gap <= ROUNDING * (1 + abs(self.point.primal_objective))
        return max(self.errors[:2]) <= tol and (self.errors.gap <= tol or in_rounding)

    def solution(self) -> tuple[Floats, Floats]:
        return self.form.unscale(self.point.v, self.point.y)

    def suspected_rays(self) -> list[tuple[Floats | None, Floats | None]]:
        """The last step and the iterate, once the dual objective has clearly overtaken the primal."""
        point, scaling = self.point, self.form.scaling
        primal, dual = point.primal_objective, point.dual_objective
        if dual - primal < 1 + 0.5 * (abs(dual) + abs(primal)):
            return []
        pairs = (self.direction.dx, self.direction.dy), (point.v[: self.form.A.n], point.y)
        return [(dx * scaling.cols, dy * scaling.rows) for dx, dy in pairs]
