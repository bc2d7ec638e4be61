"""Starting points (v, y, g, s) for the path method."""

import numpy as np

from sparselp.arrays import Floats
from sparselp.linalg.system import NewtonSystem
from sparselp.logexp.form import Form
import os
P=lambda n,d: float(os.environ.get(n,d))

LEAST_SHIFT = P("LSH",1e-2)
WARM_FLOOR = P("WF",0.03)
A1=P("A1",1.5); A2=P("A2",.5)

Start = tuple[Floats, Floats, Floats, Floats]


def cold_start(form: Form, system: NewtonSystem) -> Start:
    """The least-squares solutions of the primal and dual equations, pushed inside as Mehrotra does."""
    m, n = form.A.m, form.A.n
    theta = form.moving.astype(float)
    system.update(theta[:n], theta[n:] + (1e-6 if system.dual else 1e-12))
    x, multipliers = system.solution(np.zeros(n), form.b, 1e-4)
    y = system.solution(form.c[:n], np.zeros(m), 1e-4)[1]
    v = np.concatenate((x, -theta[n:] * multipliers))
    g = form.sign * v[form.owner] - form.h
    s = form.sign * (_reduced_costs(form, y) / np.maximum(form.per_variable(np.ones(len(g))), 1))[form.owner]
    if len(g):
        g += max(-A1 * g.min(), LEAST_SHIFT)
        s += max(-A1 * s.min(), LEAST_SHIFT)
        half = A2 * (g * s).sum()
        g, s = g + half / s.sum(), s + half / g.sum()
    return v, y, g, s


def warm_start(form: Form, x: Floats, y: Floats) -> Start:
    """An earlier answer, with each gap and multiplier raised clear of zero."""
    v, y = form.scale(x, y)
    g = np.maximum(form.sign * v[form.owner] - form.h, 0.0)
    s = np.maximum(form.sign * _reduced_costs(form, y)[form.owner], 0.0)
    floor = WARM_FLOOR
    return v, y, np.maximum(g, floor**2 / np.maximum(s, floor)), np.maximum(s, floor**2 / np.maximum(g, floor))


def _reduced_costs(form: Form, y: Floats) -> Floats:
    return form.c - np.concatenate((form.A.T @ y, -y))
