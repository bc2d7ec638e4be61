"""From a Pyomo model, AML or kernel, to a sparselp Problem."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.core.expr.numvalue import value
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.util import InvalidNumber
from pyomo.version import version_info

import sparselp
from pyomo_plugin.components import Components, collect

PLAIN_NUMBERS: frozenset[Any] = frozenset((float, int, np.float64, np.int64))
OVERLOOKS_ZERO_TERMS = version_info[:2] < (6, 11)  # its visitor does not record their variables
ROUNDING = 1e-9  # allowed, relative to its size, in a constant constraint or a fixed variable


class UnsupportedModelError(IncompatibleModelError, sparselp.ModelError):
    """Caught by scripts that expect Pyomo's exception and by those that expect sparselp's."""


@dataclass
class Translation:
    problem: sparselp.Problem
    constraints: list[Any]
    variables: list[Any]
    objective: Any | None
    constants: np.ndarray
    """Of the constraints' bodies. The problem has them in its bounds."""


class _Terms:
    """The linear terms of one expression after another, as the rows of a matrix over variables' ids."""

    def __init__(self) -> None:
        self.var_map: dict[int, Any] = {}  # the name that Pyomo's visitor expects
        self.ids: list[int] = []
        self.coefficients: list[float] = []
        self.starts = [0]
        self.constants: list[float] = []
        self._visitor = LinearRepnVisitor({}, var_recorder=self)

    def add(self, variable: Any) -> None:
        self.var_map[id(variable)] = variable

    def append(self, owner: Any, expression: Any) -> None:
        if expression.__class__ is LinearExpression and self._append_flat(expression):
            constant = 0.0
        else:
            try:
                linear = self._visitor.walk_expression(expression)
            except (ValueError, ArithmeticError) as error:
                raise UnsupportedModelError(f"'{owner.name}' cannot be evaluated: {error}") from None
            if linear.nonlinear is not None:
                raise UnsupportedModelError(
                    f"'{owner.name}' is nonlinear, and logexp solves only linear programs"
                )
            self.ids += linear.linear
            self.coefficients += map(_plain, linear.linear.values())
            constant = _plain(linear.constant)
        self.constants.append(constant)
        self.starts.append(len(self.ids))

    def _append_flat(self, expression: Any) -> bool:
        """The common sum of numbers times free variables, without the visitor's call per term."""
        ids, coefficients, known = self.ids, self.coefficients, self.var_map
        for term in expression.args:
            if term.__class__ is MonomialTermExpression:
                coefficient, variable = term.args
            else:
                coefficient, variable = 1, term
            if type(coefficient) not in PLAIN_NUMBERS:
                break
            if (key := id(variable)) not in known:
                if getattr(variable, "fixed", True) or not variable.is_variable_type():
                    break
                known[key] = variable
            ids.append(key)
            coefficients.append(coefficient)
        else:
            return True
        del ids[self.starts[-1] :], coefficients[self.starts[-1] :]
        return False

    def matrix(self) -> tuple[sp.csr_array, list[Any]]:
        """The matrix and its columns' variables, in order of first use."""
        keys, variables = np.fromiter(self.var_map, np.uint64), list(self.var_map.values())
        order = np.argsort(keys)
        columns = order[np.searchsorted(keys[order], np.array(self.ids, np.uint64))]
        shape = len(self.constants), len(keys)
        matrix = sp.csr_array((np.array(self.coefficients, float), columns, self.starts), shape=shape)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix, variables


def _plain(number: Any) -> float:
    return math.nan if number.__class__ is InvalidNumber else number


def translate(model: Any, relax_integrality: bool = False, with_names: bool = False) -> Translation:
    with PauseGC():
        parts = collect(model)
        if parts.unsupported:
            kind, name = parts.unsupported[0].ctype.__name__, parts.unsupported[0].name
            raise UnsupportedModelError(
                f"'{name}' is an active {kind}, and logexp solves only linear programs"
            )
        if len(parts.objectives) > 1:
            names = ", ".join(f"'{objective.name}'" for objective in parts.objectives[:5])
            raise UnsupportedModelError(
                f"the model has several active objectives ({names}); deactivate all but one"
            )
        return _translate(parts, relax_integrality, with_names)


def _translate(parts: Components, relax_integrality: bool, with_names: bool) -> Translation:
    terms, constraints, sides = _Terms(), [], []
    objective = parts.objectives[0] if parts.objectives else None
    terms.append(objective, 0.0 if objective is None else objective.expr)
    if objective is not None and OVERLOOKS_ZERO_TERMS:  # they need values, for the objective to have one
        for variable in identify_variables(objective.expr, include_fixed=False):
            terms.add(variable)
    for constraint in parts.constraints:
        if hasattr(constraint, "template_expr"):
            _ = constraint.expr  # expands the template in place
        lower, body, upper = constraint.to_bounded_expression()
        pair = _side(constraint, lower, -math.inf), _side(constraint, upper, math.inf)
        if pair != (-math.inf, math.inf):  # Pyomo's writers skip these too, and give them no dual
            terms.append(constraint, body)
            constraints.append(constraint)
            sides.append(pair)
    matrix, variables = terms.matrix()
    constants = np.array(terms.constants, float)
    _require_finite(matrix, constants, [objective, *constraints])
    row_bounds = _row_bounds(
        np.array(sides, float).reshape(-1, 2), constants[1:], np.diff(matrix.indptr)[1:] == 0
    )

    if (
        not relax_integrality
        and (discrete := next((v for v in variables if not v.is_continuous()), None)) is not None
    ):
        raise UnsupportedModelError(
            f"variable '{discrete.name}' is not continuous, and logexp solves only linear programs; "
            "set the option relax_integrality=True to solve the relaxation"
        )
    col_bounds = [_bounds(variable) for variable in variables]
    used = set(map(id, variables))
    for variable in parts.variables:  # the rest matter only if their bounds make the model infeasible
        if id(variable) not in used and (bounds := _idle_bounds(variable))[0] > bounds[1]:
            variables.append(variable)
            col_bounds.append(bounds)
    matrix.resize(matrix.shape[0], len(variables))

    col_lower, col_upper = np.array(col_bounds, float).reshape(-1, 2).T

    def build(named: bool) -> sparselp.Problem:
        return sparselp.Problem(
            matrix[[0]].toarray()[0],
            matrix[1:],
            row_bounds[:, 0],
            row_bounds[:, 1],
            col_lower,
            col_upper,
            offset=constants[0],
            maximize=objective is not None and not objective.is_minimizing(),
            row_names=[constraint.name for constraint in constraints] if named else None,
            col_names=[variable.name for variable in variables] if named else None,
        )

    try:
        problem = build(with_names)
    except sparselp.ModelError:
        problem = build(True)  # raises again, now naming the component
    return Translation(problem, constraints, variables, objective, constants[1:])


def _row_bounds(sides: np.ndarray, constants: np.ndarray, is_constant: np.ndarray) -> np.ndarray:
    """An infinite constant lifts the bound that it is set against, as in x <= p + y with p infinite."""
    constants = constants[:, None]
    bounds = sides - np.where(np.isinf(sides), 0.0, constants)
    is_rounding = np.isfinite(bounds) & (np.abs(bounds) <= ROUNDING * (1 + np.abs(constants)))
    return np.where(is_constant[:, None] & is_rounding, 0.0, bounds)


def _side(owner: Any, bound: Any, absent: float) -> float:
    if bound is None or type(bound) in PLAIN_NUMBERS:
        return absent if bound is None else bound
    if (number := value(bound, exception=False)) is None:
        raise UnsupportedModelError(f"a bound of '{owner.name}' has no value")
    return number


def _bounds(variable: Any) -> tuple[float, float]:
    lower, upper = variable.bounds
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if variable.fixed and (fixed := variable.value) is not None:
        if lower - ROUNDING * (1 + abs(fixed)) <= fixed <= upper + ROUNDING * (1 + abs(fixed)):
            return fixed, fixed
        return max(lower, fixed), min(upper, fixed)
    return lower, upper


def _idle_bounds(variable: Any) -> tuple[float, float]:
    try:
        return _bounds(variable)
    except ValueError:  # a parameter without a value, which does no harm here
        return -math.inf, math.inf


def _require_finite(matrix: sp.csr_array, constants: np.ndarray, owners: list[Any]) -> None:
    entries = np.flatnonzero(~np.isfinite(matrix.data))
    rows = [
        *(np.searchsorted(matrix.indptr, entries[:1], "right") - 1),
        *np.flatnonzero(np.isinf(constants[:1])),
        *np.flatnonzero(np.isnan(constants)),
    ]
    if rows:
        raise UnsupportedModelError(
            f"'{owners[rows[0]].name}' has a coefficient or constant that is NaN, infinite or without a value"
        )
