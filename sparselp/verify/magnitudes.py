"""How widely a problem's numbers range, which is the first thing to look at when a solve goes badly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparselp.problem import Problem
from sparselp.support.arrays import Floats

# A number is extreme from this magnitude on, or if it is this many times the smallest of its kind. Its
# rounding then exceeds the absolute tolerance, or leaves too few digits of the smallest.
EXTREME_MAGNITUDE = 1e10


class Magnitudes(NamedTuple):
    """The smallest and largest magnitude among the nonzero, finite numbers of one kind, and their places."""

    kind: str
    least: float
    most: float
    place_of_least: str
    place_of_most: str

    @property
    def is_extreme(self) -> bool:
        return self.most >= EXTREME_MAGNITUDE or self.most > EXTREME_MAGNITUDE * self.least

    def __str__(self) -> str:
        return f"{self.kind} {self.least:.0e} to {self.most:.0e}"

    def in_detail(self) -> str:
        return (
            f"the {self.kind} range from {self.least:.0e} ({self.place_of_least}) "
            f"to {self.most:.0e} ({self.place_of_most})"
        )


def magnitudes(problem: Problem) -> list[Magnitudes]:
    """The ranges of the matrix entries, costs, row bounds and column bounds, for each kind that has any."""
    (m, n), A = problem.shape, problem.A

    def row(index: int) -> str:
        return f"row {problem.row_name(index % m)}"

    def column(index: int) -> str:
        return f"column {problem.col_name(index % n)}"

    def entry(index: int) -> str:
        return f"{row(int(np.searchsorted(A.indptr, index, 'right')) - 1)}, {column(A.indices[index])}"

    found = (
        _of("matrix entries", A.data, entry),
        _of("costs", problem.c, column),
        _of("row bounds", np.concatenate((problem.row_lower, problem.row_upper)), row),
        _of("column bounds", np.concatenate((problem.col_lower, problem.col_upper)), column),
    )
    return [one for one in found if one]


def _of(kind: str, values: Floats, place: Callable[[int], str]) -> Magnitudes | None:
    sizes = np.abs(values)
    is_counted = (sizes > 0) & (sizes < np.inf)
    if not is_counted.any():
        return None
    least, most = (
        int(np.where(is_counted, sizes, np.inf).argmin()),
        int(np.where(is_counted, sizes, 0.0).argmax()),
    )
    return Magnitudes(kind, float(sizes[least]), float(sizes[most]), place(least), place(most))
