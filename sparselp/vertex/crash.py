"""A first basis for a complementary pair."""

import numpy as np

from sparselp.result import BasisStatus
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.vertex.tableau import Tableau

LEAST_PIVOT = 1e-3  # smaller takes more of the wanted columns, and so fewer pushes, but a worse basis
LARGEST_INVERSE = 1e6  # an entry of B⁻¹; likewise
MOST_REPAIRS = 200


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
    lu, probe = t.lu, np.random.default_rng(0).uniform(-1.2, 1.2, t.m)
    for _ in range(MOST_REPAIRS if t.m else 0):
        column = np.abs(lu.solution(probe))
        if column.max() <= LARGEST_INVERSE:
            return
        leaving = int(np.nan_to_num(column, nan=np.inf).argmax())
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
