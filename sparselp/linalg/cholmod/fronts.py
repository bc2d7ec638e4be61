"""Build the matrix of each task, called its front.

A factorization is split into tasks: one for each independent subtree of the elimination tree, one
for the remaining top of the tree, and one for the border. `task.h` shows how a front is factorized.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparselp.linalg.cholmod.layout import Layout
from sparselp.support.arrays import Ints


class Front(NamedTuple):
    """One task's matrix, with the pattern of its own columns as a lower triangle.

    The first `own` columns are those that the task eliminates. The others are its interface: the later rows
    in which its own columns have entries.
    """

    own: int
    sign: float
    """The sign is -1 for the border, whose block is negative definite and so is negated, and otherwise 1."""
    rank: Ints
    """Each column's place in the factor's order."""
    original: Ints
    """Each column's place in the assembled matrix."""
    source: Ints
    """For each entry of the own columns, its place in the assembled values, or -1 for an explicit zero."""
    indptr: Ints
    indices: Ints


def make_fronts(layout: Layout, subtrees: list[tuple[int, int]], border: int) -> list[Front]:
    """The fronts of the subtrees, the top of the tree and the border, in that order, without empty ones."""
    own, sources = layout.size - border, layout.sources()
    in_top, local = np.ones(own, bool), np.empty(layout.size, np.int32)
    groups = []
    for first, past in subtrees:
        in_top[first:past] = False
        groups.append((np.arange(first, past), 1.0))
    groups += [(np.flatnonzero(in_top), 1.0), (np.arange(own, layout.size), -1.0)]
    return [_front(layout, sources, columns, sign, local) for columns, sign in groups if len(columns)]


def _front(layout: Layout, sources: Ints, columns: NDArray[np.intp], sign: float, local: Ints) -> Front:
    """The front that eliminates these columns of the layout. `local` is scratch space for row numbers."""
    starts = layout.indptr[columns]
    lengths = layout.indptr[columns + 1] - starts
    entries: slice | NDArray[np.intp] = slice(starts[0], starts[-1] + lengths[-1])
    if columns[-1] - columns[0] >= len(columns):
        entries = np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    rows = layout.indices[entries]
    interface = np.unique(rows[rows > columns[-1]])
    rank = np.concatenate((columns, interface)).astype(np.int32)
    local[rank] = np.arange(len(rank))
    indptr = np.cumsum(np.concatenate(([0], lengths)), dtype=np.int32)
    original = layout.order[rank].astype(np.int32)
    return Front(len(columns), sign, rank, original, sources[entries].copy(), indptr, local[rows])
