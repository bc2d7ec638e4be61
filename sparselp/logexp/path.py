"""The default method: secant-Newton steps along the trajectory s = t log(w / g).

docs/method.md derives it. Here g are the gaps to the finite bounds, s their multipliers,
w = 1 + sum(g), L = log(w / g), and D the slopes of the secants.
"""

import numpy as np

from sparselp.arrays import Floats
from sparselp.linalg.system import NewtonSystem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Direction, Iterate
from sparselp.logexp.start import cold_start, warm_start
from sparselp.result import Errors
import os
P=lambda n,d: float(os.environ.get(n,d))

SIGMA = P("SIGMA",0.02)
TO_BOUNDARY = P("TB",0.99)
EXPONENT_CAP = P("CAP",6.0)
RHO, DELTA = P("RHO",1e-14), P("DELTA",1e-12)
CORRECTORS = int(P("NC",5))
REACH, KEEP, CORRECTION = P("REACH",.5), P("KEEP",.1), P("CW",2.0)
LONG_STEP, LEAST_GAIN = P("LS",.9), P("LG",.01)
FAIL=P("FAIL",1e3);EASY=P("EASY",1e3);MU=P("MU",0)
FREE=P("FREE",.01)
ACC=P("ACC",1e-4)
FLOOR=P("FLOOR",1e-12)
DDELTA=P("DDELTA",1e-2)
SIGMIN=P("SIGMIN",0.02)
TBMAX=P("TBMAX",0.99)
SP=P("SP",1)

class PathMethod:
    def __init__(self, form: Form, system: NewtonSystem, cautious: bool = False, start: tuple[Floats, Floats] | None = None) -> None:
        self.form, self.system = form, system
        self.point = Iterate(form, *(warm_start(form, *start) if start else cold_start(form, system)))
        self.direction, self._spare = self.point.new_direction(), self.point.new_direction()
        self.t = 0.0
        self.sigma = SIGMA
        self.cautious=cautious; self.stiff=1.0

    def step(self) -> None:
        point = self.point
        entropy = point.entropy()
        short = 1 - min(self.direction.primal, self.direction.dual)
        self.sigma = min(SIGMA, max(SIGMIN, SP*SIGMA*short))
        self.tb = min(TBMAX, max(TO_BOUNDARY, 1 - (1-TO_BOUNDARY)*SP*short))
        if self.cautious: self.sigma, self.tb = 0.1, 0.9
        self.step_towards(self.sigma * point.complementarity / entropy if entropy else 1e-10)

    def step_towards(self, t: float) -> None:
        point, self.t = self.point, t
        direction, better = self.direction, self._spare
        for retry in range(4):
            delta = max(DELTA*self.stiff, min(1e-4, DDELTA * t)) if self.system.dual else DELTA
            point.secant(t, EXPONENT_CAP, RHO if self.system.dual else RHO*self.stiff, delta, FREE * t)
            self.system.update(point.theta, point.delta)
            point.aim(direction, t)
            self._solve(direction)
            if self.system.last[1] < FAIL or self.stiff>1e7:
                break
            self.stiff *= 100
        if self.system.last[0] < EASY: self.stiff = max(1, self.stiff/10)
        for _ in range(CORRECTORS):
            if min(direction.primal, direction.dual) > LONG_STEP:
                break
            point.aim_corrected(better, direction, t, REACH, KEEP, CORRECTION)
            self._solve(better)
            if not better.primal + better.dual >= direction.primal + direction.dual + LEAST_GAIN:
                break
            direction, better = better, direction
        self.direction, self._spare = direction, better
        point.advance(direction)

    def _solve(self, d: Direction) -> None:
        point = self.point
        point.eliminate(d, 1 - self.sigma)
        self.system.solve(d.f, d.r, d.dx, d.dy)
        self.system.last = self.system.refine(d.f, d.r, d.dx, d.dy, max(FLOOR, MU*point.complementarity/(1+len(point.g)), ACC * point.dual_residual), max(FLOOR, MU*point.complementarity/(1+len(point.g)), ACC * point.primal_residual))
        point.recover(d, self.tb)

    @property
    def objective(self) -> float:
        return (self.point.primal_objective + self.form.offset) * self.form.objective_unit

    @property
    def errors(self) -> Errors:
        point, form = self.point, self.form
        primal = point.primal_objective
        size = min(1 + abs(primal), 1 / form.objective_unit + abs(primal + form.offset))
        gap = max(abs(primal - point.dual_objective), 0.1*point.residual_effect) / size
        return Errors(point.primal_error, point.dual_error, gap)

    def is_converged(self, errors: Errors, tol: float) -> bool:
        """Whether the scaled problem is solved, or its gap has sunk into rounding."""
        point = self.point
        gap = max(abs(point.primal_objective - point.dual_objective), point.residual_effect)
        return max(errors[:2]) <= tol and (errors.gap <= tol or gap <= 1e-14 * (1 + abs(point.primal_objective)))

    @property
    def merit(self) -> float:
        point = self.point
        return max(point.primal_residual, point.dual_residual, point.complementarity / (1 + len(point.g)))

    @property
    def steps(self) -> tuple[float, float]:
        return self.direction.primal, self.direction.dual

    def scaled_point(self) -> tuple[Floats, Floats]:
        return self.point.v, self.point.y

    def suspected_rays(self) -> list[tuple[Floats, Floats]]:
        """Candidates (dx, dy) for an improving direction and a Farkas vector, if weak duality fails."""
        point = self.point
        if point.dual_objective - point.primal_objective < 0.5 * (abs(point.dual_objective) + abs(point.primal_objective)) + 1:
            return []
        return [(self.direction.dx, self.direction.dy), (point.v[: self.form.A.n], point.y)]
