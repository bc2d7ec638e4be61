"""Convert a PuLP model to a `Problem`, and copy a `Result` back into that model."""

import math
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np
import pulp
import scipy.sparse as sp

import sparselp
from sparselp.adapters.naming import Names, solve_in_names
from sparselp.adapters.options import over_environment

HOW_TO_RELAX_IN_PULP = 'pass mip=False, as in getSolver("LOGEXP", mip=False)'


class PulpModel:
    """The variables and constraints of a model, in the order of the LP's columns and rows."""

    def __init__(self, lp: pulp.LpProblem) -> None:
        self._lp, self._variables, self._constraints = lp, lp.variables(), lp.constraints()
        self._has_sos = lp.has_sos() if hasattr(lp, "has_sos") else bool(lp.sos1 or lp.sos2)

    def solve(self, options: dict[str, Any]) -> sparselp.Result:
        if self._has_sos and not over_environment(options).get("relax_integrality"):
            raise sparselp.ModelError(
                "the model has SOS constraints, and logexp solves only linear programs. "
                f"To solve the relaxation, {HOW_TO_RELAX_IN_PULP}"
            )
        return solve_in_names(self._read, self._names(), options, HOW_TO_RELAX_IN_PULP)

    def start_after(self, last: sparselp.Result | None) -> Any:
        """The warm start: the last optimum if the model has kept its size, or else the variables' values."""
        shape = len(self._constraints), len(self._variables)
        if last and last.status == "optimal" and (len(last.row_duals), len(last.x)) == shape:
            return last
        values = [variable.varValue for variable in self._variables]
        return None if all(value is None for value in values) else ([value or 0.0 for value in values], None)

    def assign(self, result: sparselp.Result, has_solution: bool) -> None:
        slacks = -np.array([row.constant for row in self._constraints], float) - self._problem.A @ result.x
        _assign(self._variables, "varValue", result.x, has_solution)
        _assign(self._constraints, "slack", slacks, has_solution)
        _assign(self._variables, "dj", result.reduced_costs, result.status == "optimal")
        _assign(self._constraints, "pi", result.row_duals, result.status == "optimal")

    def _read(self) -> sparselp.Problem:
        """Build the LP. The objective is read as the first row of a matrix, and then split off."""
        lp, variables, constraints = self._lp, self._variables, self._constraints
        # Variables cannot be told apart by name, since names may repeat. PuLP 3 has one object for each
        # variable. PuLP 4 makes a new object for each mention, but gives it the variable's `id`.
        key = attrgetter("id") if hasattr(pulp.LpVariable, "id") else id
        column_of = {key(variable): j for j, variable in enumerate(variables)}
        objective: Any = {} if lp.objective is None else lp.objective
        starts, columns, entries = [0], [], []
        for line in (objective, *constraints):
            for variable, coefficient in line.items():
                columns.append(column_of[key(variable)])
                entries.append(coefficient)
            starts.append(len(columns))
        lines = sp.csr_array(
            (np.array(entries, float), np.array(columns, np.intp), starts),
            shape=(len(starts) - 1, len(variables)),
        )
        self._problem = sparselp.Problem(
            lines[:1].toarray()[0],
            lines[1:],
            *_bounds(constraints),
            *_bounds(variables),
            float(getattr(objective, "constant", 0.0)),
            lp.sense == pulp.LpMaximize,
            # If SOS constraints were dropped, no column is marked integer: whole values would not show that
            # the model itself is solved.
            integer=[variable.cat == pulp.LpInteger and not self._has_sos for variable in variables],
        )
        return self._problem

    def _names(self) -> Names:
        @cache
        def generated_names() -> dict[int, str]:
            """The names that PuLP 3 gave to unnamed constraints, which do not know them, by `id`."""
            names = (f"_C{number}" for number in range(1, getattr(self._lp, "lastUnused", 0) + 1))
            return {id(self._lp.get_constraint_by_name(name)): name for name in names}

        def row(position: int) -> str:
            constraint = self._constraints[position]
            return constraint.name or generated_names().get(id(constraint)) or str(constraint)

        return Names(row, lambda position: self._variables[position].name)


def _bounds(owners: list[Any]) -> tuple[list[float], list[float]]:
    lower = [-np.inf if (bound := owner.getLb()) is None else bound for owner in owners]
    return lower, [np.inf if (bound := owner.getUb()) is None else bound for owner in owners]


def _assign(owners: list[Any], attribute: str, values: np.ndarray, is_known: bool) -> None:
    """Set an attribute of each variable or constraint to its value, or clear it if that is not known.

    Clearing keeps an earlier solve's values from being taken for this one's.
    """
    for owner, value in zip(owners, values.tolist(), strict=True):
        setattr(owner, attribute, value if is_known else None)
        if not is_known and getattr(owner, attribute) is not None:  # PuLP 4 cannot unset a dual or a slack.
            setattr(owner, attribute, math.nan)
