"""The default method: secant-Newton steps along the trajectory s = t log(w / g).

docs/method.md derives it. Here g are the gaps to the finite bounds, s their multipliers,
w = 1 + sum(g), L = log(w / g), and D the slopes of the secants.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sparselp.linalg.system import NewtonSystem
from sparselp.logexp.accuracy import Accuracy
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Direction, Iterate
from sparselp.logexp.method import Ray, Snapshot
from sparselp.logexp.rays import RayFinder
from sparselp.logexp.start import WarmStart, cold_start, warm_start
from sparselp.result import Errors
from sparselp.support.arrays import Floats


class Pace(NamedTuple):
    """Each pair is (after a full step, after a step of length zero)."""

    sigma: tuple[float, float]
    """The share of the complementarity that a step aims to leave."""
    margin: tuple[float, float]
    """The share of the way to the boundary that a step leaves."""
    patience: int


BRISK = Pace(sigma=(0.005, 0.04), margin=(0.002, 0.02), patience=15)  # the fewest iterations
CAUTIOUS = Pace(sigma=(0.1, 0.2), margin=(0.05, 0.1), patience=30)  # more, but further from the boundary
WARM_PATIENCE = 8  # a longer wait saves some warm starts, but wastes more than a cold one costs

EXPONENT_CAP = 6.0  # on L - s/t. Higher follows the curve better, but spreads the weights over more digits.
T_WITHOUT_GAPS = 1e-12  # with no bounds, t only sizes the proximal terms

REACH = 0.8  # how far beyond the step lengths a trial point lies. Further gains more, but fails more often.
KEEP_G = 0.015  # a corrector pushes g back above this share. More is better centred, but slower to converge.
KEEP_S = 0.025  # the same for s
KEEP_PRODUCT = 0.12  # and g·s above this share of the mean, after a step of length zero
CORRECTION = 1.75  # times the trial point's shortfall. Less needs more correctors, and more overshoots.
LEAST_GAIN = 0.01  # in the two step lengths together. A corrector that gains less does not repay the next.
LEAST_CORRECTORS = 3  # each costs a solve, and may save part of a factorization,
MOST_CORRECTORS = 12  # but little beyond this many
SOLVES_PER_CORRECTOR = 3  # one more is allowed for each this many solves that a factorization is worth
DEAR = 15  # a factorization worth this many solves earns correctors that try again with less reach
LONG_STEP = 0.95  # a step this long is not worth another solve,
DEAR_LONG_STEP = 0.97  # or this long, after a dear factorization

BLOCKER_SHARE = 0.02  # of the mean g·s, kept by the gap that blocks a step. Less lets it block the next too.
LEAST_WAY = 0.9  # to the boundary, which a step goes whatever that leaves

# The iterate is jammed after this many steps in a row whose primal and dual lengths are both below TINY_STEP.
JAMMED_STEPS, TINY_STEP = 2, 0.05
# After the gaps and multipliers were widened, it takes this many more tiny steps to widen them again.
STEPS_AFTER_WIDENING = 3

# The floor: the iterate is all but feasible, and its complementarity is far below what is still wrong.
NEARLY_FEASIBLE = 1e-5
SPENT = 1e-2
FLOOR_PATIENCE = 2

RESIDUAL_WEIGHT = 0.1  # of the residuals' effect on the objective, in the gap. More is safer, but ends later.
ROUNDING = 1e-14  # a gap below this share of the objective cannot be closed further


class PathMethod:
    def __init__(
        self, form: Form, system: NewtonSystem, pace: Pace = BRISK, start: WarmStart | None = None
    ) -> None:
        self.form, self.system, self.pace = form, system, pace
        self._patience = self._first_patience = WARM_PATIENCE if start else pace.patience
        first = warm_start(form, *start) if start else cold_start(form, system)
        self.point = Iterate(form, *first)
        self.direction, self._spare = self.point.new_direction(), self.point.new_direction()
        self.t, self.sigma, self.to_boundary = 0.0, pace.sigma[1], 1 - pace.margin[1]
        ratio = system.factorization_over_solve()
        self.correctors = min(MOST_CORRECTORS, LEAST_CORRECTORS + int(ratio / SOLVES_PER_CORRECTOR))
        self._long_step = DEAR_LONG_STEP if ratio > DEAR else LONG_STEP
        self._least_reach = REACH / 10 if ratio > DEAR else REACH
        self._accuracy = Accuracy(system)
        self._ray_finder: RayFinder | None = None
        self._tiny_steps = 0
        self.merit = 1.0
        self._measure()

    def step(self, t: float | None = None) -> None:
        """The five steps of docs/method.md. With t given, repeated steps converge to its point."""
        self._choose_t(t)
        self._find_direction()
        if self._is_jammed():
            self.point.widen(self.direction)
        else:
            self._advance()
        self._measure()

    def _find_direction(self) -> None:
        while True:
            self._factorize()
            self._solve_secant()
            if self._accuracy.accepts_factor(self.point):
                break
        self._correct(self.correctors)

    def _choose_t(self, given: float | None) -> None:
        """Aim at sigma times the present complementarity, which on the curve is t g'L."""
        shortness = 1 - min(self.steps)
        self.sigma = max(self.pace.sigma[0], self.pace.sigma[1] * shortness)
        self.to_boundary = 1 - max(self.pace.margin[0], self.pace.margin[1] * shortness)
        entropy = self.point.entropy()
        self.t = given or (self.sigma * self.point.complementarity / entropy if entropy else T_WITHOUT_GAPS)

    def _factorize(self) -> None:
        self.point.secant(self.t, EXPONENT_CAP, *self._accuracy.proximal_terms(self.t))
        self.system.update(self.point.theta, self.point.delta)

    def _solve_secant(self) -> None:
        """Solve dg + D ds = D (t L - s) with the linear equations."""
        self.point.aim(self.direction, self.t)
        self._solve(self.direction, self._accuracy.refine_secant)

    def _correct(self, most: int) -> None:
        reach, corrected = REACH, False
        for _ in range(most):
            if min(self.direction.primal, self.direction.dual) > self._long_step:
                break
            if self._try_corrector(reach):
                corrected = True
            elif (reach := reach / 3) < self._least_reach:
                break
        if corrected and self._accuracy.refine_corrected(self.direction):
            self.point.recover(self.direction, self.to_boundary)

    def _try_corrector(self, reach: float) -> bool:
        """Aim past a trial point's projection onto the curve. Keep the result if it goes further."""
        old, new = self.direction, self._spare
        least_product = KEEP_PRODUCT * self._mean_product * (1 - min(old.primal, old.dual)) ** 2
        self.point.aim_corrected(new, old, self.t, reach, KEEP_G, KEEP_S, CORRECTION, least_product)
        self._solve(new, self._accuracy.refine_trial)
        if not new.primal + new.dual >= old.primal + old.dual + LEAST_GAIN:
            return False
        self.direction, self._spare = new, old
        return True

    def _solve(self, d: Direction, refine: Callable[[Direction], None]) -> None:
        # Removing all of the dual residual would let x drift along rays of zero cost.
        self.point.eliminate(d, 1 - self.sigma)
        self.system.solve(d.f, d.r, d.dx, d.dy)
        refine(d)
        self.point.recover(d, self.to_boundary)

    def _is_jammed(self) -> bool:
        """Whether the steps stay tiny, as they do when the solution is far larger than the start."""
        is_tiny = max(self.direction.primal, self.direction.dual) < TINY_STEP
        self._tiny_steps = self._tiny_steps + 1 if is_tiny else 0
        if self._tiny_steps < JAMMED_STEPS:
            return False
        self._tiny_steps = -STEPS_AFTER_WIDENING
        self._patience = 2 * self._first_patience  # Widening raises the residuals, so progress starts again.
        return True

    def _advance(self) -> None:
        residuals = self.point.primal_residual, self.point.dual_residual
        self.point.hold_back(self.direction, BLOCKER_SHARE, LEAST_WAY)
        self.point.advance(self.direction)
        self._accuracy.review_step(self.direction, residuals, self.point)

    def _measure(self) -> None:
        point, form = self.point, self.form
        primal, self._mean_product = point.primal_objective, point.complementarity / max(len(point.g), 1)
        self._gap = max(abs(primal - point.dual_objective), RESIDUAL_WEIGHT * point.residual_effect)
        # The gap must be small in the scaled problem's units and in the user's.
        size = min(1 + abs(primal), 1 / form.objective_unit + abs(primal + form.offset))
        self.objective = (primal + form.offset) * form.objective_unit
        self.errors = Errors(point.primal_error, point.dual_error, self._gap / size)
        is_spent = len(point.g) > 0 and point.complementarity / size < SPENT * max(self.errors)
        is_at_floor = is_spent and max(self.errors[:2]) < NEARLY_FEASIBLE
        self.patience = FLOOR_PATIENCE if is_at_floor else self._patience
        if not is_at_floor:  # there it would go on falling, to no purpose
            self.merit = max(point.primal_residual, point.dual_residual, self._mean_product)
        self.steps = self.direction.primal, self.direction.dual
        self._accuracy.set_goals(point, self._mean_product, self.errors.gap)

    def is_converged(self, tol: float) -> bool:
        in_rounding = self._gap <= ROUNDING * (1 + abs(self.point.primal_objective))
        return max(self.errors[:2]) <= tol and (self.errors.gap <= tol or in_rounding)

    def solution(self) -> tuple[Floats, Floats]:
        # The next step overwrites both. Untouched, they leave their memory to the verification.
        self._spare = self.point.new_direction()
        self.direction = self.point.new_direction()
        self.system.release()
        return self.form.unscale(self.point.v, self.point.y)

    def snapshot(self) -> Snapshot:
        return partial(self.form.unscale, self.point.v[: self.form.A.n].copy(), self.point.y.copy())

    def suspected_rays(self) -> Iterator[Ray]:
        """The dual objective overtakes the primal when the path diverges."""
        point, step, scaling = self.point, self.direction, self.form.scaling
        primal, dual = point.primal_objective, point.dual_objective
        if dual - primal >= 1 + 0.5 * (abs(dual) + abs(primal)):
            farkas = [step.dy, point.y]
            if self.system.factorizations:
                farkas.append(self._nearer_null_space(point.y))
            yield from (Ray(None, y * scaling.rows) for y in farkas)
            yield from (Ray(d * scaling.cols, None) for d in (step.dx, point.v[: self.form.A.n]))
        if dual > primal and any(self.steps) and self.system.factorizations:
            self._ray_finder = self._ray_finder or RayFinder(self.form, self.system)
            yield from self._ray_finder.projected(point, step)

    def _nearer_null_space(self, y: Floats) -> Floats:
        """Equations that contradict each other make y huge with A'y near zero, but the costs blur that."""
        A, dx, dy = self.form.A, np.empty(self.form.A.n), np.empty(len(y))
        self.system.solve(A.T @ y, np.zeros(A.m), dx, dy)
        return y - dy
