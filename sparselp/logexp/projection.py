"""Project a converged iterate onto the primal and the dual equations, with the path's own weights.

A step of the path leaves part of the residuals, because its centring shortens it and its refinement stops
early. A projection aims only at the residuals. It moves each variable in proportion to its distance from a
bound, and each multiplier in proportion to its size. So it removes them without crossing a bound, unless they
are what hides a distant optimum.
"""

import numpy as np

from sparselp.linalg.norms import largest_magnitude
from sparselp.linalg.system import NewtonSystem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Iterate
from sparselp.support.arrays import Floats

# A projection aims to leave this fraction of the residuals.
PROJECTION_ACCURACY = 1e-5


def projected(form: Form, system: NewtonSystem, point: Iterate) -> tuple[Floats, Floats]:
    """The projections of the point's v and y. `system` must be factorized with the point's weights."""
    n = form.A.n
    # The iterate's v may be outside its bounds, so each variable first goes where its smaller gap puts it.
    moves = form.sign * (point.g + form.h) - point.v[form.owner]
    v = point.v + form.per_variable(moves / point.g) / np.maximum(form.per_variable(1 / point.g), 1e-300)
    v[:n] += _solution(system, np.zeros(n), form.b - form.A @ v[:n] + v[n:])[0]
    f = (form.c - np.concatenate((form.A.T @ point.y, -point.y))) * form.moving
    f -= form.per_variable(form.sign * point.s)
    return v, point.y + _solution(system, f[:n], -point.weights[n:] * f[n:])[1]


def _solution(system: NewtonSystem, f: Floats, r: Floats) -> tuple[Floats, Floats]:
    """Solve with a few steps of refinement. The weights make f and r so unlike that each has its own goal."""
    dx, dy = np.empty(len(f)), np.empty(len(r))
    sizes = largest_magnitude(f), largest_magnitude(r)
    f_goal, r_goal = (PROJECTION_ACCURACY * max(size or max(sizes), 1e-100) for size in sizes)
    system.solve(f, r, dx, dy)
    system.refine(f, r, dx, dy, f_goal, r_goal, np.inf)
    return dx, dy
