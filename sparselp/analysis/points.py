"""`trajectory`: points of the log-exponential trajectory.

The paper is Sun and Zhang, "On the Log-exponential Trajectory of Linear Programming". For each t > 0, the
trajectory's point is the y that minimizes Φ_t(y, μ), where μ is an estimate of the optimal value.
`logexp/karmarkar.py` defines Φ_t and its softmax weights ξ. The points are found by continuation: t starts
large and falls in steps, with damped Newton steps at each value.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np

from sparselp.linalg.threads import thread_limits
from sparselp.logexp.algorithms import newton_step
from sparselp.logexp.continuation import FIRST_DAMPING, damped, lowered, row_error
from sparselp.logexp.karmarkar import Evaluation, KarmarkarForm, primal_point
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Status
from sparselp.solving import solve_parsed
from sparselp.support.arrays import Floats

# Each step of the continuation multiplies t by this ratio. A smaller one needs fewer steps, but starts
# Newton's method further from each minimizer.
TRAJECTORY_T_RATIO = 0.5
# These three tolerances are on the worst relative error in Ax = b. The first is for the intermediate values
# of t, whose points only start the next minimization. The second is the target at each t that the caller
# asked for. The third is the most that is accepted there if Newton's method cannot reach the target.
WAYPOINT_ROW_TOLERANCE, TRAJECTORY_ROW_TOLERANCE, MOST_TRAJECTORY_ROW_ERROR = 1e-4, 1e-11, 1e-7
# Minimizing Φ_t for one t and μ stops after this many Newton steps, in case it does not converge.
MOST_TRAJECTORY_NEWTON_STEPS = 300
# The search for the μ at which the minimum of Φ_t is zero gives up after this many Newton steps.
MOST_MU_ROOT_STEPS = 100


@dataclass(frozen=True, eq=False)
class TrajectoryPoint:
    """The minimizer of Φ_t for one value of t, and what follows from it."""

    t: float
    mu: float
    """The objective value μ, in the problem's own sense and including its constant."""
    x: Floats
    y: Floats
    """The problem's row duals."""
    xi: Floats
    """The softmax weights ξ, which are the primal variables x' of the paper's Karmarkar form."""
    phi: float
    """The value of Φ_t at the minimizer."""
    primal_bounds: tuple[float, float]
    """An interval around the optimal value of the paper's auxiliary dual ALD(μ), by its inequality (16).

    That value is 0 if μ is the optimal value of the LP.
    """
    dual_bounds: tuple[float, float]
    """An interval around the optimal value of ALD(μ) that is computed from Φ_t, by inequality (17)."""


def trajectory(
    problem: Problem,
    ts: Iterable[float],
    mu: float | Literal["optimal", "root"] = "optimal",
    *,
    relax_integrality: bool = False,
) -> list[TrajectoryPoint]:
    """The minimizer of Φ_t for each t, in the order given. The problem is used as it is, without scaling.

    `mu` is an objective value; or "optimal", as the paper assumes; or "root", for the μ with Φ_t = 0, which
    gives the trajectory that the default method follows. Raises `ArithmeticError` if a point is not found.
    """
    form, wanted = (
        KarmarkarForm(problem, relax_integrality=relax_integrality),
        [float(t) for t in ([ts] if isinstance(ts, Real) else ts)],
    )
    if not all(0 < t < math.inf for t in wanted):
        raise ValueError("every t must be positive and finite")
    if isinstance(mu, str):
        if mu not in ("optimal", "root"):
            raise ValueError(f"mu must be a number, 'optimal' or 'root', not {mu!r}")
        result = solve_parsed(problem, Options(relax_integrality=True, tol=1e-10))
        if result.status is not Status.OPTIMAL and not max(result.errors) <= 1e-8:
            raise ValueError(
                f"the trajectory needs a problem with an optimum, and this one is {result.status}"
            )
    fixed_mu = form.sense * (result.objective if isinstance(mu, str) else mu) - form.offset
    first_t = max(1.0, abs(fixed_mu), float(np.abs(form.c).max(initial=0.0)), *wanted)
    points = {}
    with thread_limits(1), np.errstate(all="ignore"):
        at = _minimized(form._at(np.zeros(len(form.b)), first_t, fixed_mu), WAYPOINT_ROW_TOLERANCE)
        for t in sorted(set(wanted), reverse=True):
            while at.t > t:
                at = _minimized(
                    lowered(at, max(t, TRAJECTORY_T_RATIO * at.t), fixed_mu), WAYPOINT_ROW_TOLERANCE
                )
            at = _minimized(at, TRAJECTORY_ROW_TOLERANCE)
            points[t] = _point(form, _at_root(at) if mu == "root" else at)
    return [points[t] for t in wanted]


def _minimized(at: Evaluation, tolerance: float) -> Evaluation:
    """Take damped Newton steps on Φ_t until the error in Ax = b is within `tolerance`, or progress ends."""
    damping = FIRST_DAMPING
    for _ in range(MOST_TRAJECTORY_NEWTON_STEPS):
        step, damping = damped(newton_step, at, damping)
        at = step.reached
        if row_error(at) <= tolerance or (step.length == 0 and row_error(at) <= MOST_TRAJECTORY_ROW_ERROR):
            break
    return at


def _at_root(at: Evaluation) -> Evaluation:
    """The minimizer at the μ for which the minimum of Φ_t is zero, with t unchanged.

    That minimum is convex and increasing in μ, with slope ξ[n], so Newton's method finds its root.
    """
    for _ in range(MOST_MU_ROOT_STEPS):
        if abs(at.phi) <= 1e-11 * at.t + 1e-15 * abs(at.mu) * at.xi[-1]:
            return at
        if at.xi[-1] < 1e-14:
            break
        at = _minimized(lowered(at, at.t, at.mu - at.phi / at.xi[-1]), TRAJECTORY_ROW_TOLERANCE)
    raise ArithmeticError(
        f"Φ_t has no root in μ at t={at.t:g}, as happens when the feasible set is unbounded"
    )


def _point(form: KarmarkarForm, at: Evaluation) -> TrajectoryPoint:
    """The minimizer `at` in the user's variables. Raises ArithmeticError if it is not accurate enough."""
    if not row_error(at) <= MOST_TRAJECTORY_ROW_ERROR:
        raise ArithmeticError(
            f"Φ_t could not be minimised at t={at.t:g}: the rows' error is {row_error(at):.1e}"
        )
    x, y = at.standard.solution(primal_point(at), at.y)
    value, width = float(np.append(form.c, -at.mu) @ at.xi), at.t * math.log(len(at.xi))
    mu = form.sense * float(at.mu + form.offset)
    return TrajectoryPoint(
        at.t, mu, x, form.sense * y, at.xi, at.phi, (value - width, value), (-at.phi, width - at.phi)
    )
