"""Read an ordinary linear expression in one pass, which finds its terms and also what they depend on.

Pyomo's visitor would take several times as long, and need a second pass for the parameters. It is still used
for whatever this module calls `Irregular`, and so it decides every error.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import expr
from pyomo.core.pyomoobject import PyomoObject

PLAIN_NUMBERS: frozenset[Any] = frozenset((float, int, np.float64, np.int64))


class Irregular(Exception):
    """The expression is nonlinear, or has a node or a value that `Sum` does not handle."""


class Sum:
    """The terms that `add` has collected, and by id the parameters and named expressions that it met.

    `shared` keeps each named expression's own `Sum` and constant, so that it is read only once.
    """

    __slots__ = ("_shared", "coefficients", "named", "parameters", "variables")

    def __init__(self, shared: dict[int, tuple["Sum", float]]) -> None:
        self.variables: list[Any] = []
        self.coefficients: list[float] = []
        self.parameters: dict[int, tuple[Any, Any]] = {}
        self.named: dict[int, tuple[Any, Any]] = {}
        self._shared = shared

    def add(self, node: Any, factor: float) -> float:
        """Append the node's terms times `factor`, and return its constant, which is not multiplied."""
        return (_HANDLERS.get(node.__class__) or _new_handler(node))(self, node, factor)

    def constant(self, node: Any) -> float:
        count, found = len(self.variables), self.add(node, 1.0)
        if len(self.variables) > count:
            raise Irregular
        return found

    def _number(self, node: Any, factor: float) -> float:
        return float(node)

    def _variable(self, node: Any, factor: float) -> float:
        self.variables.append(node)
        self.coefficients.append(factor)
        return 0.0

    def _parameter(self, node: Any, factor: float) -> float:
        if type(number := node(exception=False)) not in PLAIN_NUMBERS:
            raise Irregular
        if not node.is_constant():
            self.parameters[id(node)] = node, number
        return float(number)

    def _sum(self, node: Any, factor: float) -> float:
        total = 0.0
        for term in node.args:
            total += (_HANDLERS.get(term.__class__) or _new_handler(term))(self, term, factor)
        return total

    def _negation(self, node: Any, factor: float) -> float:
        return -self.add(node.args[0], -factor)

    def _product(self, node: Any, factor: float) -> float:
        (left, right), count = node.args, len(self.variables)
        first = self.add(left, factor)
        if len(self.variables) == count:
            return first * self.add(right, factor * first)
        second = self.constant(right)
        self.coefficients[count:] = [one * second for one in self.coefficients[count:]]
        return first * second

    def _quotient(self, node: Any, factor: float) -> float:
        divisor = self.constant(node.args[1])
        return self.add(node.args[0], factor / divisor) / divisor

    def _power(self, node: Any, factor: float) -> float:
        if type(power := self.constant(node.args[0]) ** self.constant(node.args[1])) is complex:
            raise Irregular
        return power

    def _named(self, node: Any, factor: float) -> float:
        if (known := self._shared.get(id(node))) is None:
            part = Sum(self._shared)
            part.named[id(node)] = node, node.expr
            known = self._shared[id(node)] = part, part.add(node.expr, 1.0)
            part._merge_repeats()
        part, constant = known
        self.variables += part.variables
        self.coefficients += [one * factor for one in part.coefficients]
        self.parameters |= part.parameters
        self.named |= part.named
        return constant

    def _merge_repeats(self) -> None:
        """Give each variable one term. Nested named expressions could otherwise double them at each level."""
        if len(self.variables) > 1 and len(by_id := {id(one): one for one in self.variables}) < len(
            self.variables
        ):
            totals = dict.fromkeys(by_id, 0.0)
            for variable, coefficient in zip(self.variables, self.coefficients, strict=True):
                totals[id(variable)] += coefficient
            self.variables, self.coefficients = list(by_id.values()), list(totals.values())

    def _irregular(self, node: Any, factor: float) -> float:
        raise Irregular


Handler = Callable[[Sum, Any, float], float]
_OPERATORS: dict[type, Handler] = {
    expr.SumExpression: Sum._sum,
    expr.NPV_SumExpression: Sum._sum,
    expr.LinearExpression: Sum._sum,
    expr.NegationExpression: Sum._negation,
    expr.NPV_NegationExpression: Sum._negation,
    expr.MonomialTermExpression: Sum._product,
    expr.ProductExpression: Sum._product,
    expr.NPV_ProductExpression: Sum._product,
    expr.DivisionExpression: Sum._quotient,
    expr.NPV_DivisionExpression: Sum._quotient,
    expr.NPV_PowExpression: Sum._power,
}
# The classes of variables, parameters and named expressions join this table when they are first met.
_HANDLERS: dict[type, Handler] = _OPERATORS | dict.fromkeys(PLAIN_NUMBERS, Sum._number)


def _new_handler(node: Any) -> Handler:
    handler: Handler = Sum._irregular
    if isinstance(node, PyomoObject) and node.is_numeric_type():
        if node.is_variable_type():
            handler = Sum._variable
        elif node.is_named_expression_type():
            handler = Sum._named
        elif not node.is_expression_type():
            handler = Sum._parameter
    return _HANDLERS.setdefault(node.__class__, handler)
