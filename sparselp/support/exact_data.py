"""The exact values of those numbers in a problem that were given more exactly than a double holds them.

Only proofs read them. A problem that was made of floats has none, and then costs nothing here.
"""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.support.arrays import Floats, Mask

# A position is a tuple of indices: two for the matrix, one for a vector, and none for the offset.
Position = tuple[int, ...]
# A `Decimal` stays one until a proof needs it, since a huge exponent would make a huge fraction.
ExactEntries = Mapping[Position, Fraction | Decimal]
# This maps the name of a problem's field to its exact entries. A field without any is left out.
ExactData = Mapping[str, ExactEntries]

ROWS, COLUMNS = 0, 1
# For each field, this says whether each index of a position counts rows or columns.
AXES = {
    "A": (ROWS, COLUMNS),
    "c": (COLUMNS,),
    "row_lower": (ROWS,),
    "row_upper": (ROWS,),
    "col_lower": (COLUMNS,),
    "col_upper": (COLUMNS,),
    "offset": (),
}
# Every integer up to this size is a double, and is its own shortest decimal.
LARGEST_PLAIN_INTEGER = 2**53


def exact_entries(given: Any, rounded: Floats | sp.csr_array) -> ExactEntries:
    """The entries of `given` that need to be kept beside their doubles in `rounded`, which has them all.

    A scalar may stand for a whole vector, and a vector for a matrix with one row or column.
    """
    if type(given) is float or getattr(getattr(given, "dtype", None), "kind", "O") not in "Oiu":
        return {}
    if sp.issparse(given):
        return _sparse_entries(given, rounded)
    numbers = np.asarray(given)
    if numbers.dtype != object:
        # NumPy turns a list's large integers into doubles if the list also has a float.
        if numbers.dtype.kind not in "iuf" or not _is_large(numbers).any():
            return {}
        # A DataFrame converts its columns one by one only in its own method.
        numbers = np.array(given.astype(object) if hasattr(given, "astype") else given, object)
    numbers = np.broadcast_to(numbers, rounded.shape) if numbers.ndim == 0 else numbers.reshape(rounded.shape)
    found = ((position, _exact(number)) for position, number in np.ndenumerate(numbers))
    # An infinite bound stands for no bound, whatever its digits were.
    return {
        at: one for at, one in found if one is not None and (sp.issparse(rounded) or np.isfinite(rounded[at]))
    }


def _sparse_entries(given: Any, rounded: sp.csr_array) -> ExactEntries:
    if not _is_large(rounded.data).any():
        return {}
    entries = sp.coo_array(given.reshape(rounded.shape), copy=True)
    entries.sum_duplicates()
    listed = zip(entries.row.tolist(), entries.col.tolist(), map(_exact, entries.data), strict=True)
    return {(i, j): one for i, j, one in listed if one is not None}


def _is_large(numbers: np.ndarray) -> Mask:
    return ((numbers >= LARGEST_PLAIN_INTEGER) | (numbers <= -float(LARGEST_PLAIN_INTEGER))) & np.isfinite(
        numbers
    )


def _exact(number: Any) -> Fraction | Decimal | None:
    if isinstance(number, Decimal):
        return number if number.is_finite() and number else None
    if not isinstance(number, Rational):
        return None
    numerator, denominator = int(number.numerator), int(number.denominator)
    is_plain = denominator == 1 and abs(numerator) <= LARGEST_PLAIN_INTEGER
    return None if is_plain else Fraction(numerator, denominator)


def joined(old: ExactData, new: ExactData, rows: int = 0, columns: int = 0) -> ExactData:
    """The entries of both, with the positions of `new` moved on by these numbers of rows and columns."""
    found, shift = dict(old), (rows, columns)
    for field, entries in new.items():
        if entries:
            steps = [shift[axis] for axis in AXES[field]]
            moved = {tuple(map(sum, zip(at, steps, strict=True))): one for at, one in entries.items()}
            found[field] = {**old.get(field, {}), **moved}
    return found


def only_kept(exact: ExactData, axis: int, is_kept: Mask) -> ExactData:
    """What is left, at its new positions, when the other rows or columns are removed."""
    if not exact:
        return exact
    new_index, found = (np.cumsum(is_kept) - 1).tolist(), dict(exact)
    for field, entries in exact.items():
        if axis in AXES[field]:
            k = AXES[field].index(axis)
            found[field] = {
                (*at[:k], new_index[at[k]], *at[k + 1 :]): one
                for at, one in entries.items()
                if is_kept[at[k]]
            }
    return joined({}, found)


def only_fields(exact: ExactData, *fields: str) -> ExactData:
    return {field: entries for field, entries in exact.items() if field in fields}
