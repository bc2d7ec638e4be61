"""Far bounds: the huge but finite ones that models use for "no limit".

Such a bound is seldom active, but its size would distort the scaling and the starting point. So the path
first leaves it out. The answer is still verified against it, and the retry solves with it.
"""

import numpy as np

from sparselp.linalg.norms import largest_finite
from sparselp.support.arrays import Floats, Mask

# A lower bound at or below minus this value, or an upper bound at or above it, is far, in the LP's own units.
FAR_BOUND = 1e9
# After scaling, a far bound is dropped only if it is over this many times every finite bound that is not far.
# Otherwise the model may simply be written in large numbers.
FAR_BOUND_RATIO = 1e4


def far_bounds(lower: Floats, upper: Floats) -> tuple[Mask, Mask]:
    """Masks of the lower and of the upper bounds that are far.

    A huge bound that excludes zero, such as x >= 1e10, is a real requirement, so it is never far.
    """
    return (lower <= -FAR_BOUND) & (lower > -np.inf), (upper >= FAR_BOUND) & (upper < np.inf)


def has_far_bounds(lower: Floats, upper: Floats) -> bool:
    return max(largest_finite(-lower), largest_finite(upper)) >= FAR_BOUND


def without_far_bounds(lower: Floats, upper: Floats, units: Floats | None = None) -> tuple[Floats, Floats]:
    """Copies of the bounds, with the far ones made infinite.

    If the scale factors `units` are given, a far bound is kept unless it is much larger than the other bounds
    after scaling.
    """
    if not has_far_bounds(lower, upper):
        return lower.copy(), upper.copy()
    bounds, far = np.stack((lower, upper)), np.stack(far_bounds(lower, upper))
    if units is not None:
        scaled = np.abs(bounds) * units
        far &= scaled > FAR_BOUND_RATIO * scaled[~far & np.isfinite(bounds)].max(initial=0.0)
    bounds[far] *= np.inf
    return bounds[0], bounds[1]
