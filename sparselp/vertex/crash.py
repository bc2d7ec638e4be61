"""From an iterate to a complementary pair, and a first basis for it."""

from typing import NamedTuple

import numpy as np

from sparselp.model.far import without_far_bounds
from sparselp.model.lp import clip
from sparselp.model.scaling import root_mean_square
from sparselp.result import BasisStatus
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.vertex.tableau import Tableau

LEAST_VALUE = 1e-4  # of a typical bound: values that are all smaller are on their way to zero
ON_BOUND = 1e-13  # of a typical value: postsolve leaves such gaps where it means none
NO_MULTIPLIER = 1e-13  # likewise
LEAST_PIVOT = 1e-3  # smaller takes more of the wanted columns, and so fewer pushes, but a worse basis
LARGEST_INVERSE = 1e6  # an entry of B⁻¹; likewise
MOST_REPAIRS = 200


class Sizes(NamedTuple):
    """Typical of the scaled answer."""

    value: float
    multiplier: float


def snap(t: Tableau, value: Floats, z: Floats, far: Floats) -> Sizes:
    """Put each variable on its bound or zero its multiplier, whichever is the smaller change.

    A variable that is left between its bounds gets the status ZERO until it is pushed. `far` is the
    least magnitude of each variable's bounds that stands for no limit.
    """
    a = t.arrays
    value = clip(value, a.lower, a.upper)
    gap, price = np.minimum(value - a.lower, a.upper - value), np.abs(z)
    priced_gap = np.where(z > 0, value - a.lower, a.upper - value)
    sizes = typical_sizes(t, value, far)
    active = price * sizes.value > priced_gap * sizes.multiplier
    inside = ~active & (gap > ON_BOUND * sizes.value)
    active &= price > NO_MULTIPLIER * sizes.multiplier
    inside |= (
        ~active & (np.abs(value) >= far) & (a.lower < a.upper)
    )  # postsolve may have left it on a far bound
    at_upper = np.where(active, z < 0, a.upper - value < value - a.lower)
    a.status[:] = np.where(inside, BasisStatus.ZERO, np.where(at_upper, BasisStatus.UPPER, BasisStatus.LOWER))
    a.value[:] = np.where(inside, value, np.where(at_upper, a.upper, a.lower))
    a.below[:], a.above[:], a.z[:] = a.value - a.lower, a.upper - a.value, z * active
    return sizes


def typical_sizes(t: Tableau, value: Floats, far: Floats) -> Sizes:
    """Multipliers are judged by the costs: their own size may be all noise, or be huge in a few rows."""
    a, value = t.arrays, value * (np.abs(value) < far)
    least = LEAST_VALUE * _geometric_mean(np.abs(np.concatenate(without_far_bounds(a.lower, a.upper))))
    return Sizes(max(root_mean_square(value), least), root_mean_square(a.cost * (a.lower < a.upper)) or 1.0)


def _geometric_mean(sizes: Floats) -> float:
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return float(np.exp(np.log(sizes).mean())) if len(sizes) else 1.0


def guess_basis(t: Tableau) -> None:
    """As many of the variables between their bounds as are independent, and slacks for the other rows."""
    a = t.arrays
    # Slacks first, since they keep the factor sparse. Then those that are furthest from a bound.
    weights = np.minimum(a.below, a.above)
    weights[t.n - t.m :] = np.inf
    t.lu.factorize(_in_order(a.status == BasisStatus.ZERO, -weights), LEAST_PIVOT)
    if (
        t.lu.multipliers > t.m
    ):  # most may belong to rows that went to slacks, and a fresh factor has none there
        t.lu.factorize(np.flatnonzero(t.lu.basic()).astype(np.int32), 1 / LARGEST_INVERSE)
    _improve_conditioning(t)
    a.status[t.lu.basic()] = BasisStatus.BASIC


def _improve_conditioning(t: Tableau) -> None:
    """Good pivots can still multiply to a huge entry of B⁻¹. Its column gives way to its row's slack."""
    lu, probe = t.lu, np.sin(np.arange(1.0, t.m + 1) ** 2)
    for _ in range(MOST_REPAIRS if t.m else 0):
        column = np.nan_to_num(np.abs(lu.solution(probe)), nan=np.inf)
        if column.max() <= LARGEST_INVERSE:
            return
        leaving = int(column.argmax())
        row = lu.solution(np.eye(1, t.n, leaving)[0], transposed=True)
        i = int(np.nan_to_num(np.abs(row)).argmax())
        basic, slack = lu.basic(), t.n - t.m + i
        if basic[slack]:  # its row only sums large entries
            return
        if not lu.exchange(leaving, slack, -row[i]):
            basic[leaving], basic[slack] = False, True
            lu.factorize(np.flatnonzero(basic).astype(np.int32), 1 / LARGEST_INVERSE)


def _in_order(chosen: Mask, keys: Floats) -> Ints:
    indices = np.flatnonzero(chosen)
    return indices[np.argsort(keys[indices], kind="stable")].astype(np.int32)
