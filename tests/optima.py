"""Small degenerate LPs, and the ranges of their optima by brute force with HiGHS."""

import numpy as np
import scipy.sparse as sp
from planted import planted

import sparselp
from netlib_runs.solvers import load_highs

BOUNDS = ("row_lower", "row_upper", "col_lower", "col_upper")


def without_far_bounds(p):
    """HiGHS's tolerances can mislead it beside a bound of 1e15."""
    return p.replace(**{name: np.where(abs(b := getattr(p, name)) > 1e12, b * 1e10, b) for name in BOUNDS})


def degenerate(seed):
    """An LP in small integers that has an optimum."""
    return without_far_bounds(planted(4 * seed, largest=4 + seed % 12).unscaled)


def in_other_units(p, seed, digits=6):
    """The rescaled LP, and the factors that turn its x and its duals into the original's."""
    rng = np.random.default_rng(seed)
    R, C = (10 ** rng.uniform(-digits, digits, size) for size in p.shape)
    bounds = p.row_lower * R, p.row_upper * R, p.col_lower / C, p.col_upper / C
    return sparselp.Problem(p.c * C, R[:, None] * p.A.toarray() * C, *bounds, p.offset, p.maximize), C, R


def ranges_by_highs(region, count):
    """The least and greatest values of the first columns of a feasible region."""
    ends, n = np.empty((2, count)), region.shape[1]
    for j in range(count):
        for side, sign in enumerate((1, -1)):
            highs = load_highs(region.replace(c=sign * np.eye(n)[j], offset=0, maximize=False))
            highs.setOptionValue("presolve", "off")
            highs.setOptionValue("simplex_strategy", 4)
            highs.run()
            status = highs.modelStatusToString(highs.getModelStatus())
            assert status in ("Optimal", "Unbounded")
            ends[side, j] = sign * (highs.getObjectiveValue() if status == "Optimal" else -np.inf)
    return ends


def optimum_by_highs(p):
    (highs := load_highs(p)).run()
    return round(highs.getObjectiveValue())  # The planted optimum is a whole number.


def column_ranges(p, slack=0.0):
    optimum, sense = optimum_by_highs(p), -1 if p.maximize else 1
    most = sense * (optimum - p.offset) + slack * abs(optimum)
    A = sp.vstack((p.A, sp.csr_array(sense * p.c[None])))
    region = p.replace(A=A, row_lower=np.append(p.row_lower, -np.inf), row_upper=np.append(p.row_upper, most))
    return ranges_by_highs(region, p.shape[1])


def dual_ranges(p):
    """From the dual LP, whose columns are y and a multiplier for each side of each column and row."""
    (m, n), sense = p.shape, -1 if p.maximize else 1
    bounds = np.r_[p.col_lower, p.row_lower, -p.col_upper, -p.row_upper]
    sides = np.c_[np.eye(n + m), -np.eye(n + m)]
    A = np.r_[
        np.c_[np.r_[p.A.toarray().T, -np.eye(m)], sides],
        [np.r_[np.zeros(m), np.nan_to_num(bounds, neginf=0)]],
    ]
    rhs = np.r_[sense * p.c, np.zeros(m), sense * (optimum_by_highs(p) - p.offset)]
    lower, upper = np.r_[np.full(m, -np.inf), np.zeros(2 * (n + m))], np.r_[np.ones(m), np.isfinite(bounds)]
    region = sparselp.Problem(np.zeros(A.shape[1]), A, rhs, rhs, lower, np.where(upper, np.inf, 0))
    return np.sort(sense * ranges_by_highs(region, m), axis=0)
