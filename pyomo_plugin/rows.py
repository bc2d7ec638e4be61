"""From one constraint or objective to its linear terms, with a record of all that they depend on.

Pyomo's expressions are immutable. So a row can change only if its expression is replaced, or if one of its
parameters, fixed variables or named expressions changes, or if one of its variables is fixed.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr import ExternalFunctionExpression, LinearExpression, MonomialTermExpression
from pyomo.core.expr.numvalue import value
from pyomo.core.pyomoobject import PyomoObject
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.util import InvalidNumber

from pyomo_plugin.errors import UnsupportedModelError, not_linear

PLAIN_NUMBERS: frozenset[Any] = frozenset((float, int, np.float64, np.int64))
# The source of a row that can change in ways that leave no trace, and so is read again for each solve.
UNTRACEABLE = object()


class Inputs(NamedTuple):
    """Each pair is a part of the model, and the value or expression that it had when the row was read."""

    parameters: list[tuple[Any, Any]]
    fixed: list[tuple[Any, Any]]
    named: list[tuple[Any, Any]]

    def has_new_parameters(self) -> bool:
        return any(value(parameter, exception=False) != old for parameter, old in self.parameters)

    def has_new_fixings(self, among: Any = None) -> bool:
        """`among` has the ids of the variables that count. By default all do."""
        return any(
            (not variable.fixed or variable.value != old) and (among is None or id(variable) in among)
            for variable, old in self.fixed
        )

    def has_new_expressions(self) -> bool:
        return any(named.expr is not old for named, old in self.named)


class Row(NamedTuple):
    source: Any
    """The expression as its owner stores it."""
    ids: list[int]
    """Of its variables. One may come twice, or have a coefficient of zero."""
    coefficients: list[float]
    numbers: tuple[float, float, float]
    """The lower bound, the upper bound, and the constant of the body."""
    inputs: Inputs | None

    @property
    def is_bounded(self) -> bool:
        """Pyomo's writers skip a constraint without bounds too, and give it no dual."""
        return self.numbers[:2] != (-math.inf, math.inf)


NO_OBJECTIVE = Row(None, [], [], (0.0, 0.0, 0.0), None)


class Reader:
    """Reads some rows while the model stays as it is."""

    def __init__(self) -> None:
        self.var_map: dict[int, Any] = {}
        """The variables that are not fixed, by id and in order of first use."""
        self.fixed_ids: set[int] = set()
        self._visitor: Any = None

    def objective(self, objective: Any) -> Row:
        if objective is None:
            return NO_OBJECTIVE
        row = self._read(objective, objective.expr, objective.expr, 0.0, 0.0)
        if math.isinf(row.numbers[2]):
            raise _not_finite(objective)
        return row

    def constraint(self, constraint: Any) -> Row:
        if hasattr(constraint, "template_expr"):
            _ = constraint.expr  # This expands the template in place.
        # Kernel and matrix constraints keep their parts separately, and have a method of their own.
        keeps_expression = type(constraint).to_bounded_expression is ConstraintData.to_bounded_expression
        source = constraint.expr if keeps_expression else UNTRACEABLE
        lower, body, upper = constraint.to_bounded_expression()
        return self._read(constraint, source, body, -math.inf if lower is None else lower, upper)

    def _read(self, owner: Any, source: Any, body: Any, lower: Any, upper: Any) -> Row:
        upper = math.inf if upper is None else upper
        traced: Sequence[Any] = ()
        if type(lower) not in PLAIN_NUMBERS or type(upper) not in PLAIN_NUMBERS:
            traced, lower, upper = (lower, upper), _side(owner, lower), _side(owner, upper)
        ids: list[int] = []
        coefficients: list[float] = []
        constant = 0.0
        is_bounded = lower != -math.inf or upper != math.inf
        if is_bounded and not (body.__class__ is LinearExpression and self._flat(body, ids, coefficients)):
            ids, coefficients, constant = self._by_visitor(owner, body)
            traced = *traced, body
        is_finite = math.isfinite(sum(coefficients)) or all(map(math.isfinite, coefficients))
        if math.isnan(constant) or not is_finite:
            raise _not_finite(owner)
        row = Row(source, ids, coefficients, (lower, upper, constant), None)
        return self._with_inputs(row, traced) if traced else row

    def _flat(self, expression: Any, ids: list[int], coefficients: list[float]) -> bool:
        """The common sum of numbers times free variables, without the visitor's call for each term."""
        known = self.var_map
        for term in expression.args:
            if term.__class__ is MonomialTermExpression:
                coefficient, variable = term.args
                if type(coefficient) not in PLAIN_NUMBERS:
                    return False
            else:
                coefficient, variable = 1, term
            if (key := id(variable)) not in known:
                if getattr(variable, "fixed", True) or not variable.is_variable_type():
                    return False
                known[key] = variable
            ids.append(key)
            coefficients.append(coefficient)
        return True

    def _by_visitor(self, owner: Any, body: Any) -> tuple[list[int], list[float], float]:
        self._visitor = self._visitor or LinearRepnVisitor({}, var_recorder=_Recorder(self.var_map))
        try:
            linear = self._visitor.walk_expression(body)
        except (ValueError, ArithmeticError) as error:
            raise UnsupportedModelError(f"'{owner.name}' cannot be evaluated: {error}") from None
        if linear.nonlinear is not None:
            raise not_linear(f"'{owner.name}' is nonlinear")
        return list(linear.linear), list(map(_plain, linear.linear.values())), _plain(linear.constant)

    def _with_inputs(self, row: Row, expressions: Sequence[Any]) -> Row:
        """A variable whose coefficient is zero is listed too, since the expression needs a value for it."""
        inputs, seen, waiting, source = Inputs([], [], []), set(row.ids), list(expressions), row.source
        while waiting:
            node = waiting.pop()
            if id(node) in seen or not isinstance(node, PyomoObject):
                continue
            seen.add(id(node))
            if node.is_expression_type():
                waiting += node.args
                if node.is_named_expression_type():
                    inputs.named.append((node, node.expr))
                elif isinstance(node, ExternalFunctionExpression):
                    source = UNTRACEABLE
            elif not node.is_variable_type():
                if not node.is_constant():
                    inputs.parameters.append((node, value(node, exception=False)))
            elif node.fixed:
                inputs.fixed.append((node, node.value))
                self.fixed_ids.add(id(node))
            else:
                self.var_map[id(node)] = node
                row.ids.append(id(node))
                row.coefficients.append(0.0)
        return Row(source, row.ids, row.coefficients, row.numbers, inputs if any(inputs) else None)


class _Recorder:
    """Takes note of the variables that Pyomo's visitor meets."""

    def __init__(self, var_map: dict[int, Any]) -> None:
        self.var_map = var_map

    def add(self, variable: Any) -> None:
        self.var_map[id(variable)] = variable


def _plain(number: Any) -> float:
    return math.nan if number.__class__ is InvalidNumber else number


def _side(owner: Any, bound: Any) -> float:
    if (number := value(bound, exception=False)) is None:
        raise UnsupportedModelError(f"a bound of '{owner.name}' has no value")
    return number


def _not_finite(owner: Any) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"'{owner.name}' has a coefficient or constant that is NaN, infinite or without a value"
    )
