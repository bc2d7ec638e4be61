"""Remove the dense rows from a symmetric matrix's graph, and order the rest by nested dissection.

A border column or a very dense row is adjacent to much of the graph. It slows AMD, and hides the separators
from METIS, so it is left out and ordered last. A row whose neighbours are all adjacent to each other causes
no fill-in, so it is ordered first. That spares METIS half of its time on models with many variable upper
bounds.

For METIS, see Karypis and Kumar, "A fast and high quality multilevel scheme for partitioning irregular
graphs", SIAM Journal on Scientific Computing 20, 1998.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.cholmod import metis
from sparselp.linalg.factor import Triangle
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.support.polling import check_time

# A row counts as very dense if its degree, or number of neighbours, is over this many times the mean.
DENSE_DEGREE_OVER_MEAN = 10
# Testing whether a row causes no fill-in visits its neighbours' neighbours. To keep that cheap, a row is
# tested only if its degree, and the sum of its neighbours' degrees, are within these limits.
MOST_TESTED_DEGREE, MOST_NEIGHBOUR_DEGREES = 6, 150


class _Pattern(NamedTuple):
    """A `Triangle` that serves only for ordering, so its values are all ones."""

    indptr: Ints
    indices: Ints
    data: Floats
    size: int


def degrees_of(lower: Triangle) -> Floats:
    """Each row's number of entries in the whole symmetric matrix, with the diagonal counted twice."""
    return np.diff(lower.indptr) + np.bincount(lower.indices, minlength=lower.size).astype(float)


def dense_rows(lower: Triangle, degrees: Floats, border: int) -> Mask:
    """A mask of the rows to order last: the last `border` rows, and the very dense ones.

    The very dense ones are not included if the full block of all these rows would outgrow the matrix.
    """
    is_dense = degrees * lower.size > DENSE_DEGREE_OVER_MEAN * degrees.sum()
    is_dense[lower.size - border :] = True
    if int(is_dense.sum()) ** 2 > len(lower.indices):
        is_dense[: lower.size - border] = False
    return is_dense


def pattern_without(lower: Triangle, is_dense: Mask) -> Triangle:
    kept = _without(lower, is_dense)
    indptr, indices = (array.astype(np.int32, copy=False) for array in (kept.indptr, kept.indices))
    return _Pattern(indptr, indices, np.ones(kept.nnz), kept.shape[0])


def by_dissection(lower: Triangle, is_dense: Mask) -> Ints | None:
    """METIS's nested dissection order, with fill-free rows first and dense rows last.

    Returns None if METIS is absent or fails.
    """
    if (command := metis.child_command()) is None:
        return None
    half = sp.tril(_without(lower, is_dense), -1, "csr")
    graph, rest = (half + half.T).tocsr(), np.flatnonzero(~is_dense)
    check_time()
    is_first = _is_simplicial(graph)
    first, rest, graph = rest[is_first], rest[~is_first], graph[~is_first][:, ~is_first]
    if graph.nnz:
        if (order := metis.nested_dissection(command, graph)) is None:
            return None
        rest = rest[order]
    return np.concatenate((first, rest, np.flatnonzero(is_dense))).astype(np.int32)


def _without(lower: Triangle, is_dense: Mask) -> sp.csc_array:
    whole = sp.csc_array((np.ones(len(lower.indices), bool), lower.indices, lower.indptr), (lower.size,) * 2)
    return whole[:, ~is_dense][~is_dense].sorted_indices() if is_dense.any() else whole


def _is_simplicial(graph: sp.csr_array) -> Mask:
    """A mask of the low-degree rows whose neighbours form a clique, so that they cause no fill-in."""
    degrees = np.diff(graph.indptr)
    is_short = (degrees <= MOST_TESTED_DEGREE) & (graph @ degrees <= MOST_NEIGHBOUR_DEGREES)
    short = graph[is_short].astype(np.int32)
    joined_pairs = (short @ graph).multiply(short).sum(axis=1)
    is_short[is_short] = joined_pairs == degrees[is_short] * (degrees[is_short] - 1)
    return is_short
