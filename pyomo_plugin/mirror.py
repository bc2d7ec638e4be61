"""Keep the problem of a `sparselp.Solver` equal to the rows that have been read from a Pyomo model.

Each edit of a Solver copies its matrix. So changes are collected here, and made together by `flush`.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, compress
from typing import Any

import numpy as np
import scipy.sparse as sp

import sparselp
from pyomo_plugin.columns import CONSTANT_VIOLATION_TOLERANCE, read_columns
from pyomo_plugin.errors import UnsupportedModelError
from pyomo_plugin.rows import NO_OBJECTIVE, Row
from pyomo_plugin.translation import with_names

# A constraint's constant is a sum that Pyomo has computed, so it is uncertain by about this fraction of
# itself.
SUM_ROUNDING = 2e-15


class Mirror:
    """The rows read from a model, and a `Solver` that holds them as of the last `flush`.

    `constraints` and `variables` are in the order of the solver's rows and columns. `row_numbers` has each
    row's lower bound, upper bound and constant. `column_numbers` has each column's lower bound, upper bound,
    and 1 if it is discrete.
    """

    def __init__(self) -> None:
        self.rows: dict[Any, Row] = {}
        self.costs, self.maximize = NO_OBJECTIVE, False
        self.used: dict[int, Any] = {}
        """The rows' variables by id. Those that are columns already come first, in the columns' order."""
        self._forget_problem()

    def _forget_problem(self) -> None:
        """Drop the solver, so that the next flush builds its problem from all the rows."""
        self.solver: sparselp.Solver | None = None
        self.constraints: list[Any] = []
        self.variables: list[Any] = []
        self.row_numbers, self.column_numbers = np.empty((0, 3)), np.empty((0, 3))
        self._row_of: dict[Any, int] = {}
        self._column_of: dict[int, int] = {}
        # The remaining attributes record what the next flush has to do. `_changed` maps each changed
        # constraint to the old row that the solver still holds, or to None if it is new.
        self._changed: dict[Any, Row | None] = dict.fromkeys(self.rows)
        self._perhaps_unused, self._has_new_costs = set(self.used), True
        self._new_bounds: dict[int, np.ndarray] = {}
        self._reads_all_bounds = False

    def put(self, constraint: Any, row: Row | None) -> None:
        """Add, replace or (with None) remove a row. Its variables must be in `used`."""
        old = self.rows.get(constraint)
        self._changed.setdefault(constraint, old)
        if old is not None:
            self._note_dropped_variables(old, row or NO_OBJECTIVE)
        if row is None:
            self.rows.pop(constraint, None)
        else:
            self.rows[constraint] = row

    def put_costs(self, costs: Row, maximize: bool) -> None:
        self._note_dropped_variables(self.costs, costs)
        self.costs, self.maximize, self._has_new_costs = costs, maximize, True

    def _note_dropped_variables(self, old: Row, new: Row) -> None:
        """Record the variables that `old` has and `new` lacks, whose columns may now be unused."""
        if old.ids != new.ids[: len(old.ids)]:
            self._perhaps_unused.update(set(old.ids).difference(new.ids))

    def put_bounds(self, variables: Iterable[Any]) -> None:
        """Read the variables' present bounds. A variable that no row uses is read when a row first does."""
        used = [variable for variable in variables if id(variable) in self.used]
        self._new_bounds.update(zip(map(id, used), read_columns(used), strict=True))

    def expire_bounds(self) -> None:
        """Have the next flush read every column's bounds again."""
        self._reads_all_bounds = True

    def unused(self, ids: set[int]) -> set[int]:
        """The ids, among these, of the variables that are in no row and not in the objective."""
        ids = set(ids)
        for row in chain((self.costs,), self.rows.values()):
            if not ids:
                break
            ids.difference_update(row.ids)
        return ids

    def flush(self) -> sparselp.Solver:
        """Apply the collected changes to the solver, and return it.

        An error may leave the problem half edited, so the next flush then builds it anew.
        """
        is_due = self._changed or self._has_new_costs or self._new_bounds or self._reads_all_bounds
        if self.solver and not is_due:
            return self.solver
        try:
            return self._edit()
        except BaseException as error:
            lines = self.constraints, self.variables
            self._forget_problem()
            if type(error) is sparselp.ModelError:
                raise UnsupportedModelError(with_names(str(error), *lines)) from None
            raise

    def _edit(self) -> sparselp.Solver:
        """Apply the model's pending changes to the solver, or build the solver if there is none.

        New columns are added before the rows that use them. Unused columns are removed at the end, when no
        row refers to them any more.
        """
        changed, self._changed = self._changed, {}
        present = {one: row for one in changed if (row := self.rows.get(one)) and row.is_bounded}
        self._remove_rows([one for one in changed if one in self._row_of and one not in present])
        self._perhaps_unused = self.unused(self._perhaps_unused)
        has_new_columns = self._add_columns()
        kept = {one: row for one, row in present.items() if one in self._row_of}
        self._rewrite_rows(kept, changed)
        new_rows = self._add_rows({one: row for one, row in present.items() if one not in kept})
        has_new_bounds = self._take_bounds()
        if self.solver is None:
            vectors = self._row_bounds(new_rows) | self._objective() | self._column_bounds()
            self.solver = sparselp.Solver(sparselp.Problem(A=new_rows, **vectors))
        else:
            vectors = self._row_bounds(self.solver.problem.A) if present else {}
            vectors |= self._objective() if self._has_new_costs else {}
            vectors |= self._column_bounds() if has_new_bounds or has_new_columns else {}
            self.solver.update(**vectors)
        self._has_new_costs, self._new_bounds, self._reads_all_bounds = False, {}, False
        self._remove_columns(self.solver)
        return self.solver

    # The methods below replace the lists `constraints` and `variables` and never edit them in place, because
    # earlier solutions refer to them.

    def _remove_rows(self, constraints: list[Any]) -> None:
        if constraints and self.solver:
            is_kept = np.ones(len(self.constraints), bool)
            is_kept[[self._row_of[one] for one in constraints]] = False
            self.solver.remove_rows(np.flatnonzero(~is_kept))
            self.constraints = list(compress(self.constraints, is_kept.tolist()))
            self._row_of = {one: i for i, one in enumerate(self.constraints)}
            self.row_numbers = self.row_numbers[is_kept]

    def _add_columns(self) -> bool:
        """Append an empty column for each newly used variable. Return whether there were any."""
        before = len(self.variables)
        if len(self.used) == before:
            return False
        self.variables = list(self.used.values())
        new = self.variables[before:]
        self._column_of.update(zip(map(id, new), range(before, len(self.variables)), strict=True))
        numbers = self._read_used_columns(np.zeros((len(new), 3)), new)
        self.column_numbers = np.concatenate((self.column_numbers, numbers))
        if self.solver:
            self.solver.add_columns(sp.csr_array((len(self.constraints), len(new))))
        return True

    def _rewrite_rows(self, rows: dict[Any, Row], old_rows: dict[Any, Row | None]) -> None:
        """Update rows that the solver has already. An entry that only the old row has is set to zero."""
        if not rows or not self.solver:
            return
        self.row_numbers = self.row_numbers.copy()
        self.row_numbers[[self._row_of[one] for one in rows]] = [row.numbers for row in rows.values()]
        places: list[int] = []
        columns: list[int] = []
        values: list[float] = []
        for constraint, row in rows.items():
            old = old_rows[constraint] or NO_OBJECTIVE
            if (old.ids, old.coefficients) != (row.ids, row.coefficients):
                entries = dict.fromkeys(old.ids, 0.0) | dict.fromkeys(row.ids, 0.0)
                for key, coefficient in zip(row.ids, row.coefficients, strict=True):
                    entries[key] += coefficient
                places += [self._row_of[constraint]] * len(entries)
                columns += map(self._column_of.__getitem__, entries)
                values += entries.values()
        if places:
            self.solver.set_coefficients(np.array(places), np.array(columns), values)

    def _add_rows(self, rows: dict[Any, Row]) -> sp.csr_array | None:
        """Append the rows, and return their matrix, from which the first flush builds the problem."""
        if self.solver and not rows:
            return None
        before = len(self.constraints)
        self.constraints = self.constraints + list(rows)
        self._row_of.update(zip(rows, range(before, len(self.constraints)), strict=True))
        numbers = np.array([row.numbers for row in rows.values()], float).reshape(-1, 3)
        self.row_numbers = np.concatenate((self.row_numbers, numbers))
        starts = np.array([0, *accumulate(len(row.ids) for row in rows.values())], np.int32)
        matrix = sp.csr_array((*self._entries(list(rows.values())), starts), (len(rows), len(self.variables)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if self.solver:
            self.solver.add_rows(matrix)
        return matrix

    def _entries(self, rows: Sequence[Row]) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients of these rows, one row after another, and the column of each coefficient."""
        ids = chain.from_iterable(row.ids for row in rows)
        coefficients = np.fromiter(chain.from_iterable(row.coefficients for row in rows), float)
        return coefficients, np.fromiter(map(self._column_of.__getitem__, ids), np.int32, len(coefficients))

    def _remove_columns(self, solver: sparselp.Solver) -> None:
        unused, self._perhaps_unused = self._perhaps_unused, set()
        if unused:
            is_kept = np.ones(len(self.variables), bool)
            is_kept[[self._column_of[key] for key in unused]] = False
            solver.remove_columns(np.flatnonzero(~is_kept))
            self.used = {key: variable for key, variable in self.used.items() if key not in unused}
            self.variables, self.column_numbers = list(self.used.values()), self.column_numbers[is_kept]
            self._column_of = {key: j for j, key in enumerate(self.used)}

    def _take_bounds(self) -> bool:
        """Bring `column_numbers` up to date, and return whether any of them changed."""
        numbers = self.column_numbers.copy()
        if self._reads_all_bounds and self.solver:
            numbers = self._read_used_columns(numbers, self.variables)
        else:
            for key, bounds in self._new_bounds.items():
                numbers[self._column_of[key]] = bounds
        old, self.column_numbers = self.column_numbers, numbers
        return not np.array_equal(old, numbers)

    def _read_used_columns(self, numbers: np.ndarray, variables: list[Any]) -> np.ndarray:
        """Return `numbers` with the present bounds of those variables that are still in use.

        An unused variable is not read, since it may have been deleted, or fixed without a value.
        """
        if not self._perhaps_unused:
            return read_columns(variables)
        is_used = [id(one) not in self._perhaps_unused for one in variables]
        numbers[is_used] = read_columns(list(compress(variables, is_used)))
        return numbers

    def _column_bounds(self) -> dict[str, Any]:
        return {"col_lower": self.column_numbers[:, 0], "col_upper": self.column_numbers[:, 1]}

    def _objective(self) -> dict[str, Any]:
        coefficients, columns = self._entries([self.costs])
        costs = np.bincount(columns, coefficients, len(self.variables))
        return {"c": costs, "offset": self.costs.numbers[2], "maximize": self.maximize}

    def _row_bounds(self, A: Any) -> dict[str, Any]:
        """The LP's row bounds: each constraint's bounds minus the constant of its body.

        An infinite constant can remove a bound, as in x <= p + y with p infinite. A difference that is only
        the rounding of its two numbers becomes zero, since the solver will not see how large they were. A row
        without entries is allowed more than that.
        """
        sides, constants = self.row_numbers[:, :2], self.row_numbers[:, 2:]
        bounds = sides - np.where(np.isinf(sides), 0.0, constants)
        is_constant, sizes = (A.indptr[1:] == A.indptr[:-1])[:, None], np.abs(constants)
        noise = np.where(is_constant, CONSTANT_VIOLATION_TOLERANCE * (1 + sizes), SUM_ROUNDING * sizes)
        bounds[np.isfinite(bounds) & (np.abs(bounds) <= noise)] = 0.0
        return {"row_lower": bounds[:, 0], "row_upper": bounds[:, 1]}
