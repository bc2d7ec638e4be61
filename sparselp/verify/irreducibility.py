"""Prove that a conflict is irreducible, with one factorization.

Let the members be the rows of N x >= h, with a Farkas vector y > 0, so that N'y = 0. If all rows but one are
independent, y is the only null vector of N'. Then the rows of every proper subset are independent, and any
such system is feasible. This is the converse half of Gleeson and Ryan's theorem.
"""

import numpy as np

from sparselp.linalg.lu.factor import LU
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.meter import Meter
from sparselp.linalg.norms import worst
from sparselp.support.arrays import Floats
from sparselp.verify.rays import SIGN_ERROR

# N'y vanishes only to SIGN_ERROR. Times the inverse, that must stay far below each weight.
LARGEST_INVERSE = 0.01 / SIGN_ERROR
# The inverse's norm is estimated from this many random right-hand sides.
PROBES = 3


def has_one_null_vector(N: Matrix, y: Floats, meter: Meter) -> bool:
    """Whether y is the only null vector of N', by a margin that rounding cannot explain."""
    terms = N.T.times(y)[1]
    if N.m == 1 or not terms.all():
        return N.m == 1
    # With y scaled to ones and the terms of each sum to one, the test has no units.
    M = N.T.with_slacks(1 / terms, y)
    lu, others = LU(M, meter), np.delete(np.arange(N.m, dtype=np.int32), y.argmax())
    lu.factorize(others, 1 / LARGEST_INVERSE)
    probes = np.random.default_rng(0).normal(size=(PROBES, M.m))
    return bool(lu.basic()[others].all()) and all(
        worst(np.abs(lu.solution(probe))) <= LARGEST_INVERSE for probe in probes
    )
