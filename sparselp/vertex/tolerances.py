"""The violation that the clean-up leaves alone, for each scaled variable. It tightens in three stages."""

from typing import NamedTuple

import numpy as np

from sparselp.model.far import FAR
from sparselp.model.scaling import root_mean_square
from sparselp.support.arrays import Floats
from sparselp.vertex.form import VertexForm
from sparselp.vertex.snap import typical_bound
from sparselp.vertex.tableau import Tableau

LEAST_VALUE = 1e-4  # of a typical bound: values that are all smaller are on their way to zero
ROUGH = 1e-9  # of a typical size. This much room lets the ratio tests choose stable pivots.
SHARE_OF_TOL = 0.01
LOOSEST = 1e-10  # in the user's units


class Sizes(NamedTuple):
    """Typical of the scaled answer."""

    value: float
    multiplier: float


class Goal(NamedTuple):
    """A row or a dual equation may be off by the less of two amounts."""

    relative: float
    """Times its terms."""
    rounding: float
    """Times its terms, on top of an absolute amount."""


SAFE = Goal(relative=1e-10, rounding=1e-15)  # enough to be verified
EXACT = Goal(relative=1e-13, rounding=1e-21)  # what rounding the data explains; a big M can magnify any more


class Tolerances(NamedTuple):
    primal: Floats | float
    dual: Floats | float


def typical_sizes(t: Tableau, value: Floats, far: Floats) -> Sizes:
    """Multipliers are judged by the costs: their own size may be all noise, or be huge in a few rows."""
    a, value = t.arrays, value * (np.abs(value) < far)
    least = LEAST_VALUE * typical_bound(t, FAR)
    return Sizes(max(root_mean_square(value), least), root_mean_square(a.cost * (a.lower < a.upper)) or 1.0)


def rough_tolerances(sizes: Sizes) -> Tolerances:
    return Tolerances(ROUGH * sizes.value, ROUGH * sizes.multiplier)


def tolerances(t: Tableau, form: VertexForm, sizes: Sizes, goal: Goal, tol: float) -> Tolerances:
    """For the present values. The answer is clipped to its bounds and signs, which disturbs the equations."""
    a, n, absolute = t.arrays, t.n - t.m, min(LOOSEST, SHARE_OF_TOL * tol)

    def allowed(terms: Floats, own: Floats, typical: float) -> Floats:
        relative = min(goal.relative, absolute) * (terms + np.minimum(own, typical))
        return np.minimum(relative, absolute * own + goal.rounding * terms)

    rows = allowed(t.M.times(a.value)[1] / 2, form.rows, sizes.value)
    primal = 1 / t.M.T.largest_products(1 / rows)
    primal[:n] = np.minimum(primal[:n], allowed(np.abs(a.value[:n]), form.units[:n], sizes.value))
    dual = allowed(np.abs(a.cost) + t.M.T.times(a.y)[1], 1 / form.units + np.abs(a.cost), sizes.multiplier)
    dual[n:] = 1 / t.M.largest_products(1 / dual)
    return Tolerances(primal, dual)
