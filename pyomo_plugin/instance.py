"""What a solver knows of one model, and how it finds out what has changed."""

import weakref
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base import Var

import sparselp
from pyomo_plugin.columns import admits_whole_numbers, bounds_of, has_crossed_bounds
from pyomo_plugin.components import all_of, collect
from pyomo_plugin.errors import not_linear
from pyomo_plugin.mirror import Mirror
from pyomo_plugin.rows import NO_OBJECTIVE, UNTRACEABLE, Reader, Row, can_be_column
from pyomo_plugin.translation import Translation


class Checks(NamedTuple):
    """Which changes a solve looks for. The program has to report the others."""

    constraint_set: bool = True
    objective_choice: bool = True
    constraints: bool = True
    objective: bool = True
    variables: bool = True
    parameters: bool = True
    named_expressions: bool = True


ALL_CHECKS, NO_CHECKS = Checks(), Checks(*[False] * len(Checks._fields))


class Instance:
    """One model as a solver last read it. It does not keep the model alive, and stays usable after errors."""

    def __init__(self, model: Any) -> None:
        self.model, self.mirror = weakref.ref(model), Mirror()
        self.objective: Any | None = None
        self.is_read = False
        self.loader: Any | None = None
        """The `LogExpLoader` that holds the answer of the last solve."""
        self.solver_with_basis: sparselp.Solver | None = None
        """The mirror's solver, once it has a basis from which the next solve can pivot."""
        self._crossed: dict[int, Any] = {}
        """The variables, by id, that no row uses but whose crossed bounds make the model infeasible."""
        self._read_as_fixed: set[int] = set()
        """The ids of variables that were ever folded into a row. Updating any other changes no row."""
        self._pending_fixings: set[int] = set()
        """The ids of updated variables whose rows are still to be read again. They stay after an error."""

    def read_constraints(self, constraints: Iterable[Any]) -> None:
        """Read the constraints into the mirror, replacing the rows of any that it has already."""
        reader = Reader()
        with PauseGC():
            rows = [(constraint, reader.constraint(constraint)) for constraint in constraints]
            self._take_variables(reader)
            for constraint, row in rows:
                self.mirror.put(constraint, row)

    def remove_constraints(self, constraints: Iterable[Any]) -> None:
        for constraint in constraints:
            self.mirror.put(constraint, None)

    def read_objective(self, objective: Any | None) -> None:
        reader = Reader()
        costs = reader.objective(objective)
        self._take_variables(reader)
        self.mirror.put_costs(costs, _maximizes(objective))
        self.objective = objective

    def use_variables(self, reader: Reader) -> None:
        """Make a column of each variable that the reader has met, by a cost of zero."""
        self._take_variables(reader)
        ids = list(reader.var_map)
        self.mirror.put_costs(NO_OBJECTIVE._replace(ids=ids, coefficients=[0.0] * len(ids)), False)
        self.forget_variables(reader.var_map.values())

    def _take_variables(self, reader: Reader) -> None:
        # A row that is read now must see the present values of its fixed variables, reported or not.
        self.mirror.put_bounds(reader.var_map[key] for key in reader.fixed_columns if key in reader.var_map)
        self.mirror.used.update(reader.var_map)
        self._read_as_fixed |= reader.fixed_ids

    def read_variables(self, variables: Iterable[Any]) -> None:
        """Read the variables' present bounds. A column that is now fixed stays, with equal bounds."""
        by_id = {id(variable): variable for variable in variables}
        self.mirror.put_bounds(by_id.values())
        self.forget_variables(by_id.values())
        self._note_crossed(by_id.values())
        self._pending_fixings.update(self._read_as_fixed.intersection(by_id))
        self._read_reported_fixings()

    def _read_reported_fixings(self) -> None:
        """Read again each row with a folded variable that is reported to be changed or unfixed."""
        if reported := self._pending_fixings:
            self._read_again(lambda row: bool(row.inputs and row.inputs.has_new_fixings(reported)))
            reported.clear()

    def add_column(self, variable: Any, cost: float | None, entries: Iterable[tuple[Any, float]]) -> None:
        """Add a variable's cost and coefficients to the stored objective and rows.

        The rows are extended as they stand, since reading them again would take in unreported changes.
        """
        mirror, key = self.mirror, id(variable)

        def extended(row: Row, coefficient: float) -> Row:
            return row._replace(ids=[*row.ids, key], coefficients=[*row.coefficients, coefficient])

        for constraint, coefficient in entries:
            if (row := mirror.rows[constraint]).is_bounded:
                mirror.used[key] = variable
                mirror.put(constraint, extended(row, coefficient))
        if cost is not None:
            mirror.used[key] = variable
            mirror.put_costs(extended(mirror.costs, cost), mirror.maximize)
        mirror.put_bounds([variable])

    def forget_variables(self, variables: Iterable[Any]) -> None:
        """Stop counting these variables among the unused ones with crossed bounds."""
        for variable in variables if self._crossed else ():
            self._crossed.pop(id(variable), None)

    def read_parameters(self) -> None:
        """Read again the rows whose parameters have changed, and have the next flush read all bounds."""
        self.mirror.expire_bounds()
        self._read_again(lambda row: bool(row.inputs and row.inputs.has_new_parameters()))

    def _read_again(self, is_stale: Callable[[Row], bool]) -> None:
        self.read_constraints([one for one, row in self.mirror.rows.items() if row.inputs and is_stale(row)])
        if is_stale(self.mirror.costs):
            self.read_objective(self.objective)

    def scan(self, checks: Checks) -> None:
        """Compare the model with the mirror, as far as `checks` asks, and read again whatever has changed."""
        if not any(checks):
            return
        mirror, parts = self.mirror, collect(self.model())
        objective = parts.objective() if checks.objective_choice else self.objective
        constraints = parts.linear_constraints() if checks.constraint_set else list(mirror.rows)
        fixed = {key for key, one in mirror.used.items() if one.fixed} if checks.variables else set()
        to_fold = {key for key in fixed if not can_be_column(mirror.used[key])}

        def is_stale(owner: Any, row: Row | None, may_be_replaced: bool) -> bool:
            if row is None or (
                may_be_replaced and (row.source is UNTRACEABLE or row.source is not owner.expr)
            ):
                return True
            # A row that folds one of its fixed variables folds them all.
            folded = fixed if row.inputs and row.inputs.fixed else to_fold
            if folded and not folded.isdisjoint(row.ids):
                return True
            return row.inputs is not None and (
                (checks.parameters and row.inputs.has_new_parameters())
                or (checks.variables and row.inputs.has_new_fixings())
                or (checks.named_expressions and row.inputs.has_new_expressions())
            )

        has_new_sense = checks.objective and _maximizes(objective) != mirror.maximize
        is_edited = objective is not None and is_stale(objective, mirror.costs, checks.objective)
        if objective is not self.objective or has_new_sense or is_edited:
            self.read_objective(objective)
        rows = mirror.rows
        self.read_constraints(
            [one for one in constraints if is_stale(one, rows.get(one), checks.constraints)]
        )
        if len(rows) > len(constraints):
            active = set(constraints)
            self.remove_constraints([one for one in rows if one not in active])
        if checks.variables or checks.parameters:
            mirror.expire_bounds()
        if checks.variables:
            mirror.flush()
            self._crossed = {}
            self._note_crossed(parts.variables)
        self.is_read = True

    def _note_crossed(self, variables: Iterable[Any]) -> None:
        used = self.mirror.used
        self._crossed |= {
            id(one): one for one in variables if id(one) not in used and has_crossed_bounds(one)
        }

    def translation(self, allows_discrete: bool) -> tuple[Translation, sparselp.Solver]:
        """Apply all pending changes, and return the LP with its components, and a `Solver` that holds it.

        If unused variables have crossed bounds, they become extra columns of a temporary `Solver`, so that
        the solve reports the conflict.
        """
        self._read_reported_fixings()
        mirror = self.mirror
        solver, variables = mirror.flush(), mirror.variables
        is_discrete = mirror.column_numbers[:, 2] != 0
        if not allows_discrete and is_discrete.any():
            error = not_linear(f"variable '{variables[is_discrete.argmax()].name}' is not continuous")
            raise type(error)(
                f"{error}. To solve the relaxation, set the option relax_integrality=True, or call "
                "TransformationFactory('core.relax_integer_vars').apply_to(model)"
            )
        # Marking columns as integer lets the result say that it solves the integer problem.
        can_mark = is_discrete.any() and all(map(admits_whole_numbers, all_of(self.model(), Var)))
        integer = is_discrete if can_mark else None
        if crossed := [one for key, one in self._crossed.items() if key not in mirror.used]:
            lower, upper = np.array(list(map(bounds_of, crossed)), float).T
            solver, variables = sparselp.Solver(solver.problem), variables + crossed
            solver.add_columns(sp.csr_array((len(mirror.constraints), len(crossed))), 0, lower, upper)
            integer = None
        problem, constants = solver.problem, mirror.row_numbers[:, 2]
        rows = (*mirror.rows.values(), mirror.costs) if self._read_as_fixed else ()
        folded = frozenset(id(one) for row in rows if row.inputs for one, _ in row.inputs.fixed)
        parts = mirror.constraints, variables, self.objective
        return Translation(problem, *parts, constants, integer, folded), solver


def _maximizes(objective: Any | None) -> bool:
    return objective is not None and not objective.is_minimizing()
