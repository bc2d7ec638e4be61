"""Starting points (v, y, g, s) for the path method."""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.krylov.by_diagonal import ByDiagonal
from sparselp.linalg.meter import Meter
from sparselp.linalg.system import NewtonSystem
from sparselp.logexp.form import Form
from sparselp.support.arrays import Floats

# A start further inside takes longer steps at first, but has further to go.
OVERSHOOT = 1.2  # times the worst violation
LEAST_SHIFT = 1e-2  # even if nothing is violated
BALANCE = 0.3  # of the mean product, spread over both sides
WARM_FLOOR = 0.02  # for a warm start's gaps and multipliers

ACCURACY = 1e-3  # of the least-squares solutions. The shifts would undo any more.
GRADIENT_STEPS = 100  # more would cost as much as the factorization that they replace

Start = tuple[Floats, Floats, Floats, Floats]


class WarmStart(NamedTuple):
    x: Floats
    y: Floats
    floor: float = WARM_FLOOR


def cold_start(form: Form, system: NewtonSystem) -> Start:
    """The least-squares solutions of the primal and dual equations, pushed inside as Mehrotra does."""
    m, n = form.A.m, form.A.n
    theta = form.moving.astype(float)
    if system.factorization_over_product() > 8 * GRADIENT_STEPS:
        solver = ByDiagonal(form.A, Meter())
        solver.update(theta[:n], theta[n:] + 1e-8)
        x, multipliers = _roughly(solver, np.zeros(n), form.b, np.abs(form.b))
        y = _roughly(solver, form.c[:n], np.zeros(m), np.abs(form.A @ form.c[:n]))[1]
    else:
        system.update(theta[:n], theta[n:] + (1e-6 if system.dual else 1e-12))
        x, multipliers = system.solution(np.zeros(n), form.b, ACCURACY)
        y = system.solution(form.c[:n], np.zeros(m), ACCURACY)[1]
    v = np.concatenate((x, -theta[n:] * multipliers))
    g = form.sign * v[form.owner] - form.h
    s = form.sign * (_reduced_costs(form, y) / np.maximum(form.per_variable(np.ones(len(g))), 1))[form.owner]
    if len(g):
        g += max(-OVERSHOOT * g.min(), LEAST_SHIFT)
        s += max(-OVERSHOOT * s.min(), LEAST_SHIFT)
        spread = BALANCE * (g * s).sum()
        g, s = g + spread / s.sum(), s + spread / g.sum()
    return v, y, g, s


def warm_start(form: Form, x: Floats, y: Floats, floor: float) -> Start:
    """An earlier answer, with each gap and multiplier raised clear of zero."""
    v, y = form.scale(x, y)
    g = np.maximum(form.sign * v[form.owner] - form.h, 0.0)
    s = np.maximum(form.sign * _reduced_costs(form, y)[form.owner], 0.0)
    return (
        v,
        y,
        np.maximum(g, floor**2 / np.maximum(s, floor)),
        np.maximum(s, floor**2 / np.maximum(g, floor)),
    )


def _roughly(solver: ByDiagonal, f: Floats, r: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Solve the unweighted equations, where that is cheaper than factorizing them."""
    dx, dy = np.empty(len(f)), np.empty(len(r))
    solver.forget()
    solver.solve(f, r, dx, dy, ACCURACY * sizes.max(), GRADIENT_STEPS)
    return dx, dy


def _reduced_costs(form: Form, y: Floats) -> Floats:
    return form.c - np.concatenate((form.A.T @ y, -y))
