"""Copies of a Problem with rows or columns added or removed, or with entries changed.

These functions serve the editing methods of `Solver`, whose arguments the error messages name. They validate
only the new data, and work directly on the matrix's CSR arrays.
"""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparselp.errors import ModelError
from sparselp.problem import (
    Problem,
    as_bounds,
    as_matrix,
    as_names,
    as_numbers,
    as_vector,
    check_size,
    exact_data,
    spell,
    with_exact_data,
)
from sparselp.selection import Choice, positions
from sparselp.support.arrays import Floats, Mask
from sparselp.support.exact_data import COLUMNS, ROWS, exact_entries, joined, only_kept

Names = tuple[str, ...] | None


def with_rows(problem: Problem, A: Any, lower: ArrayLike, upper: ArrayLike, names: Any) -> Problem:
    """A copy of the problem with the rows lower <= A x <= upper appended."""
    (m, n), old = problem.shape, problem.A
    new = _checked_block(A, axis=0, size=n)
    count = new.shape[0]
    lows, highs = _new_bounds(lower, upper, count)
    given = {"A": (A, new), "row_lower": (lower, lows), "row_upper": (upper, highs)}
    check_size(old.nnz + new.nnz, m + count, n)
    starts = np.concatenate((old.indptr, old.indptr[-1] + new.indptr[1:]))
    entries = np.concatenate((old.data, new.data)), np.concatenate((old.indices, new.indices))
    return with_exact_data(
        problem,
        joined(exact_data(problem), {field: exact_entries(*pair) for field, pair in given.items()}, rows=m),
        A=_canonical_csr(*entries, starts, n),
        row_lower=np.concatenate((problem.row_lower, lows)),
        row_upper=np.concatenate((problem.row_upper, highs)),
        row_names=_extended_names(problem.row_names, names, "R", m, count),
    )


def with_columns(
    problem: Problem, A: Any, c: ArrayLike, lower: ArrayLike, upper: ArrayLike, names: Any
) -> Problem:
    """A copy of the problem with the columns of A appended, as continuous variables."""
    (m, n), old = problem.shape, problem.A
    new = _checked_block(A, axis=1, size=m)
    count = new.shape[1]
    costs, (lows, highs) = as_vector("c", c, count), _new_bounds(lower, upper, count)
    given = {"A": (A, new), "c": (c, costs), "col_lower": (lower, lows), "col_upper": (upper, highs)}
    _require("c", costs, np.isfinite(costs))
    check_size(old.nnz + new.nnz, m, n + count)
    places = np.repeat(old.indptr[1:], np.diff(new.indptr))  # A new entry goes to the end of its row.
    entries = np.insert(old.data, places, new.data), np.insert(old.indices, places, new.indices + n)
    return with_exact_data(
        problem,
        joined(
            exact_data(problem), {field: exact_entries(*pair) for field, pair in given.items()}, columns=n
        ),
        A=_canonical_csr(*entries, old.indptr + new.indptr, n + count),
        c=np.concatenate((problem.c, costs)),
        col_lower=np.concatenate((problem.col_lower, lows)),
        col_upper=np.concatenate((problem.col_upper, highs)),
        integer=np.concatenate((problem.integer, np.zeros(count, bool))),
        col_names=_extended_names(problem.col_names, names, "C", n, count),
    )


def mask_without(kind: str, indices: Choice, problem: Problem) -> Mask:
    """A mask of the rows or the columns that are not among `indices`."""
    count, name_of = problem.shape[kind == "column"], problem.row_name if kind == "row" else problem.col_name
    is_kept = np.ones(count, bool)
    is_kept[positions(kind, indices, count, name_of, "indices")] = False
    return is_kept


def only_rows(problem: Problem, is_kept: Mask) -> Problem:
    old, lengths = problem.A, np.diff(problem.A.indptr)
    entries, starts = np.repeat(is_kept, lengths), np.concatenate(([0], np.cumsum(lengths[is_kept])))
    return with_exact_data(
        problem,
        only_kept(exact_data(problem), ROWS, is_kept),
        A=_canonical_csr(old.data[entries], old.indices[entries], starts, old.shape[1]),
        row_lower=problem.row_lower[is_kept],
        row_upper=problem.row_upper[is_kept],
        row_names=_kept_names(problem.row_names, is_kept),
    )


def only_columns(problem: Problem, is_kept: Mask) -> Problem:
    old, new_index = problem.A, np.cumsum(is_kept) - 1
    entries = is_kept[old.indices]
    starts = np.concatenate(([0], np.cumsum(entries)))[old.indptr]
    return with_exact_data(
        problem,
        only_kept(exact_data(problem), COLUMNS, is_kept),
        A=_canonical_csr(old.data[entries], new_index[old.indices[entries]], starts, int(is_kept.sum())),
        col_names=_kept_names(problem.col_names, is_kept),
        **{name: getattr(problem, name)[is_kept] for name in ("c", "col_lower", "col_upper", "integer")},
    )


def with_coefficients(problem: Problem, rows: Choice, columns: Choice, values: ArrayLike) -> Problem:
    """A copy of the problem with A[rows[k], columns[k]] set to values[k] for each k.

    If an entry is given several values, the last one wins. A zero removes the entry.
    """
    (m, n), old = problem.shape, problem.A
    i = positions("row", rows, m, problem.row_name, "rows")
    j = positions("column", columns, n, problem.col_name, "columns")
    if len(i) != len(j) and 1 not in (len(i), len(j)):
        raise ModelError(f"rows and columns must be equally long, but have {len(i)} and {len(j)} entries")
    # An entry's key is its position in row-major order, so the keys of a CSR matrix are sorted.
    keys = i.astype(np.int64) * n + j
    given = as_vector("values", values, len(keys))
    _require("values", given, np.isfinite(given))
    exact, new_exact = exact_data(problem), exact_entries(values, given)
    if new_exact or "A" in exact:
        last_values = {divmod(key, n): new_exact.get((k,)) for k, key in enumerate(keys.tolist())}
        entries = {at: one for at, one in {**exact.get("A", {}), **last_values}.items() if one is not None}
        exact = joined({}, {**exact, "A": entries})
    keys, lasts = np.unique(keys[::-1], return_index=True)
    given = given[::-1][lasts]

    old_keys = np.repeat(np.arange(m, dtype=np.int64) * n, np.diff(old.indptr)) + old.indices
    places, data = np.searchsorted(old_keys, keys), old.data.copy()
    exists = np.searchsorted(old_keys, keys, "right") > places
    data[places[exists]] = given[exists]
    keys = np.insert(old_keys, places[~exists], keys[~exists])
    data = np.insert(data, places[~exists], given[~exists])
    keys, data = keys[data != 0], data[data != 0]
    check_size(len(data), m, n)
    starts = np.searchsorted(keys, np.arange(m + 1, dtype=np.int64) * n)
    return with_exact_data(problem, exact, A=_canonical_csr(data, keys % max(n, 1), starts, n))


def _checked_block(A: Any, axis: int, size: int) -> sp.csr_array:
    """Validate new rows (axis 0) or columns (axis 1), each of length `size`, and return them as CSR.

    A one-dimensional A is a single row or column.
    """
    A = A if sp.issparse(A) else as_numbers("A", A)
    if A.ndim == 1:
        count = int(A.shape[0] > 0 or size == 0)
        A = A.reshape((A.shape[0] if count else size, count) if axis else (count, A.shape[0] or size))
    if A.ndim != 2 or A.shape[1 - axis] != size:
        across = "rows" if axis else "columns"
        raise ModelError(f"A must have {size} {across}, as the problem has, but has shape {A.shape}")
    block = as_matrix(A, A.shape[1])
    if not (is_finite := np.isfinite(block.data)).all():
        entry = int(is_finite.argmin())
        row = int(np.searchsorted(block.indptr, entry, "right")) - 1
        raise ModelError(f"A[{row}, {block.indices[entry]}] cannot be {spell(block.data[entry])}")
    return block


def _new_bounds(lower: ArrayLike, upper: ArrayLike, count: int) -> tuple[Floats, Floats]:
    lower, upper = as_bounds("lower", lower, count), as_bounds("upper", upper, count)
    _require("lower", lower, lower < np.inf)
    _require("upper", upper, upper > -np.inf)
    return lower, upper


def _require(label: str, values: Floats, is_valid: Mask) -> None:
    if not is_valid.all():
        index = int(is_valid.argmin())
        raise ModelError(f"{label}[{index}] cannot be {spell(values[index])}")


def _canonical_csr(data: Floats, indices: np.ndarray, starts: np.ndarray, columns: int) -> sp.csr_array:
    """A CSR matrix from arrays whose rows are already sorted, and have no duplicates or zeros."""
    arrays = data, indices.astype(np.int32, copy=False), starts.astype(np.int32, copy=False)
    matrix = sp.csr_array(arrays, shape=(len(starts) - 1, columns))
    matrix.has_canonical_format = True
    return matrix


def _extended_names(
    old: Names, given: Sequence[str] | str | None, letter: str, before: int, count: int
) -> Names:
    """The names of `before` existing rows or columns, followed by those of `count` new ones.

    If only one of the two groups has names, the other gets default names that start with `letter`.
    """
    if old is None and given is None:
        return None
    if given is not None and not hasattr(given, "__len__"):
        raise ModelError(f"names must be a sequence of {count} strings, not {given!r}")
    new = as_names("names", [given] if isinstance(given, str) else given, count)
    return (old or _unused_default_names(letter, range(before), new or ())) + (
        new or _unused_default_names(letter, range(before, before + count), old or ())
    )


def _unused_default_names(letter: str, indices: range, names: tuple[str, ...]) -> tuple[str, ...]:
    """Default names such as R7 for these positions, with underscores added to avoid those in `names`.

    After a removal, the default name of a position may belong to a row or column that once stood there.
    """
    taken, made = set(names), []
    for index in indices:
        name = f"{letter}{index}"
        while name in taken:
            name += "_"
        made.append(name)
    return tuple(made)


def _kept_names(names: Names, is_kept: Mask) -> Names:
    return None if names is None else tuple(compress(names, is_kept.tolist()))
