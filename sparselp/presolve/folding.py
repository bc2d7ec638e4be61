"""Fold a symmetric LP: one row for each class of alike rows, and one column for each class of alike columns.

Averaging any optimum over the classes gives an optimum (Grohe, Kersting, Mladenov and Selman), so the
members of a class can share one value. The path keeps them equal anyway.
"""

import numpy as np

from sparselp.model.lp import LP
from sparselp.presolve.colours import alike, summed
from sparselp.presolve.reduction import Reduction
from sparselp.support.arrays import Floats, Ints

MOST_LEFT = 0.8  # of the entries. A smaller gain does not repay the building of another matrix.
LEAST_ENTRIES = 1000  # below this, an iteration costs the same whatever its size


class Folded(Reduction):
    def __init__(self, original: LP, first_rows: Ints, first_columns: Ints) -> None:
        super().__init__(original)
        (rows, self._row_class), (columns, self._col_class) = _classes(first_rows), _classes(first_columns)
        self._row_share = 1 / np.bincount(self._row_class)[self._row_class]
        self.lp = LP(
            original.c[columns] * np.bincount(self._col_class),
            summed(original.A, rows, self._col_class, len(columns)),
            original.row_lower[rows],
            original.row_upper[rows],
            original.col_lower[columns],
            original.col_upper[columns],
            original.offset,
        )

    def restore(self, x: Floats, y: Floats, tol: float) -> tuple[Floats, Floats]:
        return self.restore_direction(x), self.restore_farkas(y)

    def restore_farkas(self, y: Floats) -> Floats:
        return y[self._row_class] * self._row_share

    def restore_direction(self, d: Floats) -> Floats:
        return d[self._col_class]


def fold(lp: LP) -> Folded | None:
    found = alike(lp, MOST_LEFT) if lp.A.nnz >= LEAST_ENTRIES else None
    return None if found is None else Folded(lp, *found)


def _classes(firsts: Ints) -> tuple[Ints, Ints]:
    """The first member of each class, and each member's class."""
    is_first = firsts == np.arange(len(firsts))
    return np.flatnonzero(is_first).astype(np.int32), (np.cumsum(is_first, dtype=np.int32) - 1)[firsts]
