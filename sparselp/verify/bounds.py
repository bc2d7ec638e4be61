"""Which bound a multiplier belongs to, and how far a sum lies outside its bounds."""

import numpy as np

from sparselp.support.arrays import Floats


def active_bounds(multipliers: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bound that each multiplier's sign selects. If it is absent: zero, and the multiplier's size."""
    bounds = np.where(multipliers > 0, lower, upper)
    absent = np.isinf(bounds)
    bounds[absent] = 0.0
    return bounds, np.abs(multipliers) * absent


def with_valid_signs(y: Floats, lower: Floats, upper: Floats) -> Floats:
    """Zero the multipliers of absent bounds."""
    return np.where(np.isinf(np.where(y > 0, lower, upper)), 0.0, y)


def outside(high: Floats, low: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far high + low lies outside the bounds."""
    return np.maximum(np.maximum((lower - high) - low, (high - upper) + low), 0.0)
