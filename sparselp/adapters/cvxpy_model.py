"""Solve the conic data that CVXPY has compiled, with the names of the user's constraints and variables."""

import textwrap
from bisect import bisect_right
from collections.abc import Mapping
from functools import cache, partial
from itertools import accumulate
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

import sparselp
from sparselp.adapters.naming import Names, solve_in_names, solver_options

# CVXPY passes this keyword on to every solver.
CVXPY_KEYWORDS = ("use_quad_obj",)
# These keywords hold a dict of another solver's options.
NESTED_OPTIONS = ("highs_options", "scipy_options", "cplex_params")
HOW_TO_RELAX_IN_CVXPY = (
    "pass relax_integrality=True to solve(), or drop the variable's integer=True or boolean=True"
)
# A constraint without a label is named by its formula, cut to this many characters to keep messages readable.
LONGEST_CONSTRAINT_TITLE = 60


def solve(data: Any, options: dict[str, Any], users_constraints: Mapping[int, Any]) -> sparselp.Result:
    compiled = data[settings.PARAM_PROB]
    names = _names(compiled, users_constraints)
    try:
        return solve_in_names(partial(_problem, data), names, options, HOW_TO_RELAX_IN_CVXPY)
    except sparselp.ModelError as error:
        if not compiled.is_mixed_integer():
            raise
        raise SolverError(str(error)) from None


def options_in(given: dict[str, Any]) -> dict[str, Any]:
    """Translate CVXPY's keywords, and the dicts of options nested in them, to sparselp's options."""
    flat = {name: setting for key in NESTED_OPTIONS for name, setting in (given.get(key) or {}).items()}
    flat |= {key: given[key] for key in given if key not in CVXPY_KEYWORDS + NESTED_OPTIONS}
    return solver_options(flat)


def _problem(data: Any) -> sparselp.Problem:
    """Build the LP from CVXPY's conic data, whose first rows are Ax = b and whose others are Ax <= b."""
    b, x = data[settings.B], data[settings.PARAM_PROB].x
    lower, upper = (
        np.full(x.size, absent) if data[key] is None else np.array(data[key], float)
        for key, absent in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    binary, general = ([int(index[0]) for index in listed] for listed in (x.boolean_idx, x.integer_idx))
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    is_integer = np.zeros(x.size, bool)
    is_integer[binary + general] = True
    row_lower = np.where(np.arange(len(b)) < data[ConicSolver.DIMS].zero, b, -np.inf)
    return sparselp.Problem(
        data[settings.C], data[settings.A], row_lower, b, lower, upper, integer=is_integer
    )


def _names(compiled: Any, users_constraints: Mapping[int, Any]) -> Names:
    """The functions that name a row or column after the CVXPY constraint or variable that it belongs to."""
    constraints = compiled.constraints
    variables = sorted(compiled.variables, key=lambda variable: compiled.var_id_to_col[variable.id])
    first_rows, first_columns = (
        list(accumulate((one.size for one in group), initial=0)) for group in (constraints, variables)
    )

    @cache
    def title(k: int) -> str:
        constraint = users_constraints.get(constraints[k].id, constraints[k])
        return constraint.label or textwrap.shorten(
            str(constraint), LONGEST_CONSTRAINT_TITLE, placeholder=" ..."
        )

    def row(position: int) -> str:
        k = bisect_right(first_rows, position) - 1
        shape = users_constraints.get(constraints[k].id, constraints[k]).shape
        index = _subscript(position - first_rows[k], shape)
        return f"({title(k)}){index}" if index and " " in title(k) else title(k) + index

    @cache
    def users_variables() -> dict[int | str, Any]:
        own = (users_constraints[one.id] for one in constraints if one.id in users_constraints)
        return {
            key: one for constraint in own for one in constraint.variables() for key in (one.id, one.name())
        }

    def users_variable(k: int) -> Any:
        """The user's variable that CVXPY replaced by compiled variable k, or None if there is none.

        The replacement of a symmetric variable keeps its id, and other replacements keep its name.
        """
        return users_variables().get(variables[k].id, users_variables().get(variables[k].name()))

    def column(position: int) -> str:
        k = bisect_right(first_columns, position) - 1
        variable = variables[k] if users_variable(k) is None else users_variable(k)
        return variable.name() + _entry_subscript(variable, variables[k], position - first_columns[k])

    def is_auxiliary(kind: str, position: int) -> bool:
        if kind == "row":
            return constraints[bisect_right(first_rows, position) - 1].id not in users_constraints
        return users_variable(bisect_right(first_columns, position) - 1) is None

    return Names(row, column, is_auxiliary)


def _entry_subscript(variable: Any, stand_in: Any, offset: int) -> str:
    """The subscript in the user's variable of entry `offset` of `stand_in`, its compiled replacement.

    CVXPY replaces a symmetric, diagonal or sparse matrix by a vector of only its independent entries.
    """
    if variable.size != stand_in.size:
        if variable.sparse_idx is not None:
            return str([int(indices[offset]) for indices in variable.sparse_idx])
        if variable.attributes["diag"]:
            return str([offset, offset])
        if variable.attributes["symmetric"] and variable.ndim == 2:
            return str([int(indices[offset]) for indices in np.triu_indices(variable.shape[0])])
        return f" (stored entry {offset})"
    return _subscript(offset, variable.shape)


def _subscript(offset: int, shape: tuple[int, ...]) -> str:
    """The subscript, such as "[1, 2]", of the entry at this offset in column-major order."""
    return f"[{', '.join(map(str, np.unravel_index(offset, shape, order='F')))}]" if shape else ""
