"""The linear program as users hold it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparselp.errors import ModelError
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.support.exact_data import AXES, ExactData, exact_entries, joined, only_fields
from sparselp.support.sparse_input import checked_csr

# A bound of this magnitude or more means infinity, as it does by default in HiGHS.
INFINITE_BOUND = 1e20


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Minimize (or maximize) c'x + offset with row_lower <= Ax <= row_upper, col_lower <= x <= col_upper.

    `A` is dense, any SciPy sparse type, or None for no rows. A scalar bound applies to every row or
    column, and a magnitude of 1e20 or more means infinity. `integer` marks columns that `solve`
    refuses unless told to relax them. The data are copied and read-only: see `replace`. They are doubles,
    but a `Fraction`, a `Decimal` or a large integer is also kept exactly, for `certify`.
    """

    c: Floats
    A: sp.csr_array
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    offset: float
    maximize: bool
    integer: Mask
    name: str
    row_names: tuple[str, ...] | None
    col_names: tuple[str, ...] | None

    def __init__(
        self,
        c: ArrayLike,
        A: Any = None,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        col_lower: ArrayLike = 0.0,
        col_upper: ArrayLike = np.inf,
        offset: float = 0.0,
        maximize: bool = False,
        *,
        integer: ArrayLike = False,
        name: str = "",
        row_names: Sequence[str] | None = None,
        col_names: Sequence[str] | None = None,
    ) -> None:
        cost = as_numbers("c", c)
        if cost.ndim != 1:
            raise ModelError(f"c must be one-dimensional, but has shape {cost.shape}")
        if not isinstance(maximize, bool | np.bool_):
            raise ModelError(f"maximize must be True or False, not {maximize!r}")
        matrix = as_matrix(A, len(cost))
        m, n = matrix.shape
        constant = as_numbers("offset", offset)
        if constant.ndim or not np.isfinite(constant):
            raise ModelError(f"offset must be one finite number, not {offset!r}")
        vars(self).update(
            c=cost,
            A=matrix,
            row_lower=as_bounds("row_lower", row_lower, m),
            row_upper=as_bounds("row_upper", row_upper, m),
            col_lower=as_bounds("col_lower", col_lower, n),
            col_upper=as_bounds("col_upper", col_upper, n),
            offset=float(constant),
            maximize=bool(maximize),
            integer=as_vector("integer", integer, n) != 0,
            name=str(name),
            row_names=as_names("row_names", row_names, m),
            col_names=as_names("col_names", col_names, n),
        )
        self._check_values()
        if not isinstance(A, _CheckedMatrix):
            self._check_entries()
        self._freeze()
        given = zip(AXES, (A, c, row_lower, row_upper, col_lower, col_upper, offset), strict=True)
        for field, values in given:
            if not (values is None or isinstance(values, _CheckedMatrix)):
                rounded = constant if field == "offset" else getattr(self, field)
                if entries := exact_entries(values, rounded):
                    vars(self)["_exact"] = {**exact_data(self), field: entries}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore the fields, and make the arrays read-only again, since NumPy's copies are writable."""
        vars(self).update(state)
        self._freeze()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.row_lower), len(self.c)

    def row_name(self, index: int) -> str:
        """The row's name, or R0, R1, ... if the rows have none."""
        return self.row_names[index] if self.row_names else f"R{index}"

    def col_name(self, index: int) -> str:
        """The column's name, or C0, C1, ... if the columns have none."""
        return self.col_names[index] if self.col_names else f"C{index}"

    def replace(self, **changes: Any) -> "Problem":
        """A copy with the given constructor arguments changed."""
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}
        arguments["A"] = _CheckedMatrix(self.A)
        changed = Problem(**arguments | changes)
        if exact := exact_data(self):
            kept = [
                field for field in exact if changes.get(field, getattr(self, field)) is getattr(self, field)
            ]
            # An offset that is given again may be the same object by chance, so it always counts as new.
            kept = [field for field in kept if field != "offset" or field not in changes]
            return with_exact_data(changed, joined(only_fields(exact, *kept), exact_data(changed)))
        return changed

    def __repr__(self) -> str:
        (m, n), name = self.shape, f" {self.name!r}" if self.name else ""
        return f"<Problem{name}: {m} rows, {n} columns, {self.A.nnz} nonzeros>"

    def _freeze(self) -> None:
        bounds = self.row_lower, self.row_upper, self.col_lower, self.col_upper
        for array in (self.c, self.A.data, self.A.indices, self.A.indptr, self.integer, *bounds):
            array.flags.writeable = False

    def _check_values(self) -> None:
        """Refuse NaN, an infinite cost, a lower bound of +inf and an upper bound of -inf."""
        for field, valid, kind, name_of in (
            ("c", np.isfinite(self.c), "column", self.col_name),
            ("row_lower", self.row_lower < np.inf, "row", self.row_name),
            ("row_upper", self.row_upper > -np.inf, "row", self.row_name),
            ("col_lower", self.col_lower < np.inf, "column", self.col_name),
            ("col_upper", self.col_upper > -np.inf, "column", self.col_name),
        ):
            if not valid.all():
                index = int(valid.argmin())
                value = spell(getattr(self, field)[index])
                raise ModelError(f"{field}[{index}] ({kind} {name_of(index)}) cannot be {value}")

    def _check_entries(self) -> None:
        finite = np.isfinite(self.A.data)
        if not finite.all():
            entry = int(finite.argmin())
            i, j = int(np.searchsorted(self.A.indptr, entry, "right")) - 1, int(self.A.indices[entry])
            where = f"A[{i}, {j}] (row {self.row_name(i)}, column {self.col_name(j)})"
            raise ModelError(f"{where} cannot be {spell(self.A.data[entry])}")


def check_is_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"expected a Problem, not {type(problem).__name__}; sparselp.read makes one from a file"
        )


def integer_choices(problem: Problem) -> Ints:
    """The integer columns that keep the problem from being an LP: all but those fixed at a whole number."""
    is_settled = (problem.col_lower == problem.col_upper) & (problem.col_lower == np.rint(problem.col_lower))
    return np.flatnonzero(problem.integer & ~is_settled).astype(np.int32)


def check_continuous(problem: Problem, relax_integrality: bool) -> None:
    check_is_problem(problem)
    if not relax_integrality and problem.integer.any() and len(columns := integer_choices(problem)):
        others = f" (and {len(columns) - 1} more)" if len(columns) > 1 else ""
        raise ModelError(
            f"column {problem.col_name(columns[0])!r}{others} is integer, and sparselp solves only linear "
            "programs; use relax_integrality=True (--relax) to solve the relaxation"
        )


def check_size(nonzeros: int, rows: int, columns: int) -> None:
    """Refuse a matrix that is too large for the solver's 32-bit indices."""
    if nonzeros + rows + columns >= 2**30:
        raise ModelError("A is too large: rows, columns and nonzeros together must stay below 2**30")


def exact_data(problem: Problem) -> ExactData:
    return vars(problem).get("_exact", {})


def with_exact_data(problem: Problem, exact: ExactData, **changes: Any) -> Problem:
    """A copy with this exact data and these fields, without `replace`'s checks and copies.

    The fields must be valid, and each exact value must round to the double at its position.
    """
    changed = object.__new__(Problem)
    state = {name: value for name, value in vars(problem).items() if name != "_exact"}
    changed.__setstate__(state | changes | ({"_exact": exact} if exact else {}))
    return changed


class _CheckedMatrix(NamedTuple):
    """Another Problem's matrix, which can be shared because it is read-only."""

    matrix: sp.csr_array


def spell(value: float) -> str:
    """A number as an error message shows it, such as NaN, +inf or -inf."""
    return "NaN" if np.isnan(value) else f"{value:+}"


def as_numbers(label: str, values: Any) -> Floats:
    """A float64 copy of the values. An error message calls them `label`."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        numbers = np.array(values, dtype=np.float64, order="C")
        if np.isnan(numbers).any() and None in np.array(values, dtype=object).ravel().tolist():
            raise TypeError("it has None; an absent bound is -inf or inf")
        return numbers
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{label} must hold real numbers: {error}") from None


def as_vector(label: str, values: ArrayLike, size: int) -> Floats:
    """A float64 vector of this size. A scalar is repeated to fill it."""
    vector = as_numbers(label, values)
    if vector.ndim == 0:
        return np.full(size, vector)
    if vector.shape != (size,):
        raise ModelError(f"{label} must be a scalar or have shape ({size},), but has shape {vector.shape}")
    return vector


def as_bounds(label: str, values: ArrayLike, size: int) -> Floats:
    bounds = as_vector(label, values, size)
    bounds[np.abs(bounds) >= INFINITE_BOUND] *= np.inf
    return bounds


def as_names(label: str, names: Sequence[str] | None, size: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if len(names) != size:
        raise ModelError(f"{label} must have {size} entries, but has {len(names)}")
    return tuple(map(str, names))


def as_matrix(A: Any, columns: int, label: str = "A") -> sp.csr_array:
    """A canonical CSR copy: sorted 32-bit indices, no duplicates and no stored zeros."""
    if isinstance(A, _CheckedMatrix):
        if A.matrix.shape[1] != columns:
            raise ModelError(f"c must have {A.matrix.shape[1]} entries, to match A, but has {columns}")
        return A.matrix
    if A is None:
        return sp.csr_array((0, columns))
    if not sp.issparse(A):
        A = as_numbers(label, A)
        A = A.reshape(0, columns) if A.shape == (0,) else A
    elif A.dtype.kind == "c":
        raise ModelError(f"{label} must hold real numbers: it is complex")
    if A.ndim != 2 or A.shape[1] != columns:
        raise ModelError(
            f"{label} must be a matrix with {columns} columns, to match c, but has shape {A.shape}"
        )
    try:
        matrix = checked_csr(A) if sp.issparse(A) else sp.csr_array(A)
    except (TypeError, ValueError, IndexError) as error:
        raise ModelError(f"{label} is not a valid sparse matrix: {error}") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    check_size(matrix.nnz, *matrix.shape)
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix
