"""Complete LP solvers built on Sun and Zhang's Algorithms 1 and 2, which minimize Φ_t for one t and μ.

`karmarkar.py` defines the symbols, and `algorithms.py` the line search's ρ and β. The paper leaves open what
is added here:

- μ is found by Dinkelbach's step, μ ← c'x, which unlike the root of Φ_t exists for every LP with an optimum.
- t is lowered each time Φ_t has been minimized, and y is moved along the trajectory's tangent.
- W gets a Levenberg-Marquardt term, the "damping", since without an interior Φ_t has no minimizer.
"""

from collections.abc import Callable

import numpy as np

from sparselp.linalg.norms import worst
from sparselp.logexp.algorithms import DEFAULT_BETA, Step, damped_step, newton_step
from sparselp.logexp.karmarkar import Evaluation, StandardForm, primal_point
from sparselp.logexp.method import Ray
from sparselp.result import Errors
from sparselp.support.arrays import Floats

STEP_FUNCTIONS = {"damped": damped_step, "newton": newton_step}
# The line search halves the step until Φ_t falls by the fraction ρ of what its slope predicts.
CONTINUATION_RHO = 0.3
# Each new t is a fraction of the one before. The fraction starts at the first value, and stays between the
# other two. A smaller fraction needs fewer values of t, but more steps at each.
FIRST_T_RATIO, LEAST_T_RATIO, MOST_T_RATIO = 0.3, 0.2, 0.9
# If Φ_t was minimized within the first number of steps, t then falls faster. If it took more than the second,
# t falls more slowly.
FEW_STEPS_AT_T, MANY_STEPS_AT_T = 4, 12
# Φ_t counts as minimized only if the relative error of Ax = b is below this. The tolerance tightens as the
# dual error and the duality gap fall.
LOOSEST_ROW_ERROR = 1e-3
# After this many steps at one t, the loosest tolerance on Ax = b is accepted, so that t can move on.
STEPS_BEFORE_LOOSENING = 100
# A change in μ that makes Φ_t jump is divided by four and tried again, for at most this many tries.
MOST_MU_CUTS = 30
# The damping is the multiple of the gradient's norm that is added to W's diagonal. It starts at the first
# value, and stays between the other two. More damping gives shorter and safer steps.
FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 1e-4, 1e-12, 1e3


def lowered(at: Evaluation, t: float, mu: float) -> Evaluation:
    """Move from a minimizer of Φ_t to another t and μ, along the trajectory's tangent.

    W must be factorized near `at`. Differentiating Ãξ = 0 gives W dy = Ã E (dc̄ + dt log ξ).
    """
    standard, dc = at.standard, np.zeros(len(at.xi))
    dc[-1] = at.mu - mu
    rhs = standard.A_tilde @ (at.xi * (dc + (t - at.t) * at.log_xi))
    dy = standard.system.solution(np.zeros(len(dc)), rhs, 1e-6)[1]
    moved = standard.A_tilde.T @ dy
    # The tangent ignores terms that are negligible now but may grow, so keep the best of three lengths.
    trials = [
        Evaluation(standard, at.y + fraction * dy, t, mu, at.terms - dc + fraction * moved)
        for fraction in (0, 0.5, 1)
    ]
    return min(trials, key=lambda trial: trial.phi)


def row_error(at: Evaluation) -> float:
    """The worst relative error of Ax = b at x = ξ[:n] / ξ[n]."""
    return worst(np.abs(at.gradient) / (at.xi[-1] + at.gradient_terms + 1e-300))


def damped(take_step: Callable[..., Step], at: Evaluation, damping: float) -> tuple[Step, float]:
    """One step with W + damping·‖Ãξ‖·I, and the next damping, which is larger after a short step."""
    step = take_step(at, CONTINUATION_RHO, DEFAULT_BETA, damping * worst(np.abs(at.gradient)))
    # Algorithm 1's direction is about 1 / t times Newton's, so for it a length of t counts as a full step.
    length = step.length if take_step is newton_step else step.length / min(at.t, 1.0)
    damping *= 0.3 if length >= 1 else 4.0 if length < 0.3 else 1.0
    return step, min(max(damping, LEAST_DAMPING), MOST_DAMPING)


class ContinuationMethod:
    """The `Method` for method="damped" (Algorithm 1) and method="newton" (Algorithm 2)."""

    # Minimizing Φ_t for one t can take many steps, during which the errors need not fall.
    stall_limit = 400

    def __init__(self, standard: StandardForm, name: str, tol: float) -> None:
        self.standard, self._take_step, self._tol = standard, STEP_FUNCTIONS[name], tol
        self.t, self.steps = max(worst(np.abs(standard.c)), 1.0), (0.0, 0.0)
        self.at = Evaluation(standard, np.zeros(standard.A_tilde.m), self.t, 0.0)
        self._t_ratio, self._damping, self._steps_at_t = FIRST_T_RATIO, FIRST_DAMPING, 0
        self._measure()

    def step(self) -> None:
        if self._steps_at_t and self._is_minimized():
            self._lower_t()
        step, self._damping = damped(self._take_step, self.at, self._damping)
        self.at, self.steps = step.reached, (step.length, step.length)
        self._steps_at_t += 1
        self._measure()

    def _is_minimized(self) -> bool:
        goal = max(min(LOOSEST_ROW_ERROR, 0.01 * max(self.errors[1:])), 1e-3 * self._tol)
        return self.errors.primal <= goal or (
            self._steps_at_t > STEPS_BEFORE_LOOSENING and self.errors.primal <= LOOSEST_ROW_ERROR
        )

    def _lower_t(self) -> None:
        """Lower t, move μ towards c'x, and move y along the tangent to match."""
        if self._steps_at_t <= FEW_STEPS_AT_T:
            self._t_ratio = max(self._t_ratio**1.5, LEAST_T_RATIO)
        elif self._steps_at_t > MANY_STEPS_AT_T:
            self._t_ratio = min(self._t_ratio**0.5, MOST_T_RATIO)
        old, self.t, self._steps_at_t = self.at, self.t * self._t_ratio, 0
        change = float((self.standard.c * self._x).sum()) - old.mu
        # Far along a ray, c'x is enormous. So cut the change in μ until Φ_t rises by little more than its
        # slope in μ, which is ξ[n], predicts.
        for _ in range(MOST_MU_CUTS):
            self.at = lowered(old, self.t, old.mu + change)
            if self.at.phi <= old.phi + max(change * old.xi[-1], 0.0) + 3 * old.t:
                break
            change /= 4

    def _measure(self) -> None:
        standard, at, form = self.standard, self.at, self.standard.form
        self._x = x = primal_point(at)
        primal, dual = float((standard.c * x).sum()), float((standard.b * at.y).sum())
        violations = np.maximum(at.terms[:-1], 0.0)  # These are the violations of A'y <= c.
        residual_effect = float((violations * x).sum()) + abs(float((at.gradient * at.y).sum())) / max(
            at.xi[-1], 1e-300
        )
        size = min(1 + abs(primal), 1 / form.objective_unit + abs(primal + standard.offset))
        gap = max(abs(primal - dual), residual_effect) / size
        self.errors = Errors(row_error(at), worst(violations / (1 + np.abs(standard.c))), min(gap, 1e300))
        self.objective, self.merit = (primal + standard.offset) * form.objective_unit, self.t

    def is_converged(self, tol: float) -> bool:
        return max(self.errors) <= tol

    def solution(self) -> tuple[Floats, Floats]:
        return self.standard.solution(self._x, self.at.y)

    def projected_solution(self) -> None:
        return None

    def snapshot(self) -> None:
        return None

    def suits_crossover(self) -> bool:
        return True

    def refine_less(self) -> None:
        pass

    def release(self) -> None:
        self.standard.system.release()

    def candidate_rays(self) -> list[Ray]:
        """The iterate as a ray, if ξ[n] vanishes or Φ_t falls without end, as when there is no optimum."""
        diverges = self.at.xi[-1] < 1e-10 or self.at.phi < -1e3
        return [Ray(*self.standard.rays(self.at.xi[:-1], self.at.y))] if diverges else []
