"""Far bounds: the huge but finite ones that models use for "no limit"."""

import numpy as np

from sparselp.linalg.norms import largest_finite
from sparselp.support.arrays import Floats, Mask

FAR = 1e9
DWARFING = 1e4  # times every other bound


def far_bounds(lower: Floats, upper: Floats) -> tuple[Mask, Mask]:
    """Which lower and which upper bounds are far. A huge bound that excludes zero is a demand, so never."""
    return (lower <= -FAR) & (lower > -np.inf), (upper >= FAR) & (upper < np.inf)


def has_far_bounds(lower: Floats, upper: Floats) -> bool:
    return max(largest_finite(-lower), largest_finite(upper)) >= FAR


def without_far_bounds(lower: Floats, upper: Floats, units: Floats | None = None) -> tuple[Floats, Floats]:
    """New arrays with the far bounds made infinite. With `units`, only those that dwarf the others."""
    if not has_far_bounds(lower, upper):
        return lower.copy(), upper.copy()
    bounds, far = np.stack((lower, upper)), np.stack(far_bounds(lower, upper))
    if units is not None:
        scaled = np.abs(bounds) * units
        far &= scaled > DWARFING * scaled[~far & np.isfinite(bounds)].max(initial=0.0)
    bounds[far] *= np.inf
    return bounds[0], bounds[1]
