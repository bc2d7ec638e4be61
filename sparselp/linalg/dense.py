"""Dense factorizations of a wide matrix's rows, done a panel of rows at a time.

LAPACK's own would take many seconds on a large matrix without a look at the clock.
"""

import numpy as np

from sparselp.support.arrays import Floats
from sparselp.support.polling import check_time

# A panel has this many rows. That is enough for the BLAS to run at full speed.
PANEL_ROWS = 128
# The power method takes this many steps for each end of the spectrum, which gives the condition number's
# first digit.
POWER_STEPS = 8


def _panels(count: int) -> list[slice]:
    return [slice(first, min(first + PANEL_ROWS, count)) for first in range(0, count, PANEL_ROWS)]


def solve_upper(R: Floats, rhs: Floats, transposed: bool = False) -> Floats:
    """Solve R x = rhs, or R'x = rhs, for an upper triangular R."""
    if transposed:  # With its rows and columns reversed, R' is upper triangular.
        return solve_upper(R.T[::-1, ::-1], rhs[::-1])[::-1]
    x = np.array(rhs)
    for panel in reversed(_panels(len(R))):
        x[panel] -= np.ascontiguousarray(R[panel, panel.stop :]) @ x[panel.stop :]
        x[panel] = np.linalg.solve(R[panel, panel], x[panel])  # On a triangle, this exchanges no rows.
    return x


def cholesky_of_rows(E: Floats) -> Floats | None:
    """The upper triangular R with R'R = E E', or None if rounding makes that matrix indefinite."""
    R = np.zeros((len(E), len(E)))
    for panel in _panels(len(E)):
        check_time()
        first, width = panel.start, panel.stop - panel.start
        rest = E[panel] @ E[first:].T - R[:first, panel].T @ R[:first, first:]
        try:
            lower = np.linalg.cholesky(rest[:, :width]).astype(np.float64, copy=False)
            R[panel, first:] = solve_upper(lower.T, rest, transposed=True)
        except np.linalg.LinAlgError:
            return None
    return np.triu(R)


def orthonormalize_rows(E: Floats) -> Floats:
    """Overwrite E with orthonormal rows Q, and return the upper triangular R for which the old E was R'Q.

    This is block Gram-Schmidt. Each panel is projected twice, which keeps Q orthonormal to rounding.
    """
    R = np.zeros((len(E), len(E)))
    for panel in _panels(len(E)):
        earlier, R[panel, panel] = E[: panel.start], np.eye(panel.stop - panel.start)
        for _ in range(2 if panel.start else 1):
            check_time()
            along = earlier @ E[panel].T
            Q, triangle = np.linalg.qr(E[panel].T - earlier.T @ along)
            R[: panel.start, panel] += along @ R[panel, panel]
            E[panel], R[panel, panel] = Q.T, triangle @ R[panel, panel]
    return R


def condition_number(R: Floats) -> float:
    """The ratio of the extreme singular values of an upper triangular R. For a large R it is an estimate."""
    if not np.diagonal(R).all():
        return np.inf
    if len(R) <= PANEL_ROWS:
        return float(np.linalg.cond(R))
    largest = least = np.random.default_rng(0).normal(size=len(R))
    for _ in range(POWER_STEPS):
        check_time()
        largest = R.T @ (R @ (largest / np.linalg.norm(largest)))
        least = solve_upper(R, solve_upper(R, least / np.linalg.norm(least), transposed=True))
    return float(np.sqrt(np.linalg.norm(largest) * np.linalg.norm(least)))
