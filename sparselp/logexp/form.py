"""The scaled form that the iteration works on.

Each row gets a slack, so the variables are v = (x, slacks) and the equations Ax - slacks = b. Each
finite bound is a gap g = sign * v[owner] - h >= 0, and the gaps are in their owners' order. Fixed
variables, among them the slacks of equations, sit at zero and have no gap.
"""

import numpy as np

from sparselp.model.far import without_far_bounds
from sparselp.model.lp import LP, clip
from sparselp.model.scaling import Scaling, root_mean_square
from sparselp.support.arrays import Floats, Mask

ROUNDING = 1e-14


class Form:
    def __init__(self, lp: LP, scaling: Scaling, keep_far_bounds: bool = False) -> None:
        self.A, self.scaling, n = scaling.A, scaling, lp.A.n
        units = np.concatenate((1 / scaling.cols, scaling.rows))
        lower, upper = lp.bounds() if keep_far_bounds else without_far_bounds(*lp.bounds(), units)
        lower *= units
        upper *= units

        # Measure from the bound nearest to zero, so that a tiny gap keeps its digits. A column that
        # can be zero stays unshifted: moving it to a distant bound would swamp b.
        origin = np.where(np.abs(lower) <= np.abs(upper), lower, upper)
        origin[np.isinf(origin)] = 0.0
        origin[:n] = clip(0.0, lower[:n], upper[:n])
        self._shifted = np.flatnonzero(origin[:n])
        self._shifts = origin[self._shifted]
        self.moving: Mask = lower != upper
        activity, size = self.A.times(origin[:n])
        b, c = origin[n:] - activity, lp.c * scaling.cols * self.moving[:n]
        b[np.abs(b) <= ROUNDING * size] = 0.0  # or noise could become the unit of x
        has_lower, has_upper = (lower > -np.inf) & self.moving, (upper < np.inf) & self.moving
        sides = np.flatnonzero(np.stack((has_lower, has_upper), axis=1))
        self.owner, self.sign = (sides >> 1).astype(np.int32), 1 - 2 * (sides & 1).astype(np.int8)
        h = np.stack((lower - origin, origin - upper), axis=1).ravel()[sides]

        self.x_unit = (root_mean_square(b) or root_mean_square(h) or 1.0) if scaling.enabled else 1.0
        self.y_unit = (root_mean_square(c) or 1.0) if scaling.enabled else 1.0
        self.b, self.h = b / self.x_unit, h / self.x_unit
        self.c = np.concatenate((c / self.y_unit, np.zeros(lp.A.m)))
        self.free: Mask = self.moving & ~(has_lower | has_upper)
        self.objective_unit = self.x_unit * self.y_unit
        self.offset = lp.objective(origin[:n] * scaling.cols) / self.objective_unit

    def per_variable(self, per_gap: Floats) -> Floats:
        return np.bincount(self.owner, per_gap, len(self.c)).astype(float, copy=False)

    def unscale(self, v: Floats, y: Floats) -> tuple[Floats, Floats]:
        x = self.x_unit * v[: self.A.n]
        x[self._shifted] += self._shifts
        return x * self.scaling.cols, self.y_unit * y * self.scaling.rows

    def scale(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `unscale`, with the slacks that satisfy the inequalities' equations."""
        x = x / self.scaling.cols
        x[self._shifted] -= self._shifts
        x = x / self.x_unit * self.moving[: self.A.n]
        return np.concatenate((x, self.A @ x - self.b)) * self.moving, y / (self.y_unit * self.scaling.rows)
