"""From one constraint or objective to its linear terms, with a record of all that they depend on.

A fixed variable is a column with equal bounds, so that it has a reduced cost, and so that the solver sees how
large the terms are that cancel in a row. Only where a row is not linear in its variables are the fixed ones
folded into its numbers.

Pyomo's expressions are immutable. So a row can change only if its expression is replaced, or if one of its
parameters, folded variables or named expressions changes.
"""

import math
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import ExternalFunctionExpression, LinearExpression, MonomialTermExpression
from pyomo.core.expr.numvalue import value
from pyomo.core.pyomoobject import PyomoObject
from pyomo.repn.util import InvalidNumber

from pyomo_plugin.errors import UnsupportedModelError, not_linear
from pyomo_plugin.releases import bounded_expression, keeps_expression, linear_visitor
from pyomo_plugin.sums import PLAIN_NUMBERS, Irregular, Sum

# This marker is the `source` of a row whose changes cannot be detected, such as a kernel constraint or one
# with an external function. Such a row is read again for each solve.
UNTRACEABLE = object()
# A fixed value of this size or more would be an infinite bound for a column, so it is folded instead.
INFINITE_VALUE = 1e20


def can_be_column(variable: Any) -> bool:
    """Whether a fixed variable's value is one that a column's bounds can take."""
    return variable.value is not None and abs(variable.value) < INFINITE_VALUE


def widened(number: Any) -> Any:
    """The number in double precision. NumPy would compare and add a float32 in single precision."""
    return float(number) if isinstance(number, np.floating) else number


class Inputs(NamedTuple):
    """The parameters, folded variables and named expressions that a row depends on.

    Each is paired with the value or the expression that it had when the row was read.
    """

    parameters: list[tuple[Any, Any]]
    fixed: list[tuple[Any, Any]]
    named: list[tuple[Any, Any]]

    def has_new_parameters(self) -> bool:
        return any(widened(value(one, exception=False)) != old for one, old in self.parameters)

    def has_new_fixings(self, among: Any = None) -> bool:
        """Whether a variable that was fixed has been unfixed or given another value.

        If `among` is given, only the variables whose ids are in it count.
        """
        return any(
            (not variable.fixed or widened(variable.value) != old)
            and (among is None or id(variable) in among)
            for variable, old in self.fixed
        )

    def has_new_expressions(self) -> bool:
        return any(named.expr is not old for named, old in self.named)


class Row(NamedTuple):
    """A constraint or an objective as linear terms, with what is needed to tell whether it has changed."""

    source: Any
    """The expression object that the constraint or objective held when it was read, or `UNTRACEABLE`."""
    ids: list[int]
    """The `id` of each term's variable. A variable may occur twice, or have a coefficient of zero."""
    coefficients: list[float]
    numbers: tuple[float, float, float]
    """The lower bound, the upper bound, and the constant of the body."""
    inputs: Inputs | None
    fixed_terms: float = 0.0
    """The sum of the terms whose columns were fixed when the row was read."""

    @property
    def is_bounded(self) -> bool:
        """Whether the row has a finite bound. If not, it stays out of the LP and gets no dual.

        Pyomo's writers skip such a constraint too.
        """
        return self.numbers[:2] != (-math.inf, math.inf)


# The terms of a row are the ids of its variables, their coefficients, and the constant.
Terms = tuple[list[int], list[float], float]
NO_OBJECTIVE = Row(None, [], [], (0.0, 0.0, 0.0), None)


class Reader:
    """Converts constraints and objectives to `Row`s. The model must not change while one is in use."""

    def __init__(self) -> None:
        self.var_map: dict[int, Any] = {}
        """The variables that are columns, by id and in order of first use."""
        self.fixed_ids: set[int] = set()
        """The ids of the variables that were folded into a row."""
        self.fixed_columns: dict[int, float] = {}
        """The values, by id, of the columns that are fixed."""
        self._visitors: dict[bool, Any] = {}
        self._named_sums: dict[int, tuple[Sum, float]] = {}

    def objective(self, objective: Any) -> Row:
        if objective is None:
            return NO_OBJECTIVE
        row = self._read(objective, objective.expr, objective.expr, 0.0, 0.0)
        if math.isinf(row.numbers[2]):
            raise _not_finite(objective)
        return row

    def constraint(self, constraint: Any) -> Row:
        if hasattr(constraint, "template_expr"):
            _ = constraint.expr  # Reading `expr` expands a templated constraint in place.
        source = constraint.expr if keeps_expression(constraint) else UNTRACEABLE
        lower, body, upper = bounded_expression(constraint)
        return self._read(constraint, source, body, -math.inf if lower is None else lower, upper)

    def _read(self, owner: Any, source: Any, body: Any, lower: Any, upper: Any) -> Row:
        """The `Row` for lower <= body <= upper. `owner` is the component that an error names."""
        upper = math.inf if upper is None else upper
        has_plain_bounds = type(lower) in PLAIN_NUMBERS and type(upper) in PLAIN_NUMBERS
        is_plain = has_plain_bounds and (lower, upper) != (-math.inf, math.inf)
        if is_plain and body.__class__ is LinearExpression and (terms := self._read_plain_sum(body)):
            return self._row(owner, source, terms, lower, upper, None)
        try:
            return self._read_ordinary(owner, source, body, lower, upper)
        except (Irregular, ArithmeticError, RecursionError):
            pass
        trace = None
        if not has_plain_bounds:
            trace = _Trace(lower, upper)
            lower, upper = _bound_value(owner, lower), _bound_value(owner, upper)
        must_fold = trace is not None and bool(trace.variables)
        terms = [], [], 0.0
        if (lower, upper) != (-math.inf, math.inf):
            (trace := trace or _Trace()).follow(body)
            terms, must_fold = self._read_by_visitor(owner, body, trace.variables, must_fold)
        inputs = None
        if trace:
            if must_fold:
                trace.inputs.fixed.extend((v, widened(v.value)) for v in trace.variables.values() if v.fixed)
                self.fixed_ids.update(id(variable) for variable, _ in trace.inputs.fixed)
            inputs = trace.inputs if any(trace.inputs) else None
            source = UNTRACEABLE if trace.has_external_function else source
        return self._row(owner, source, terms, lower, upper, inputs)

    def _row(
        self, owner: Any, source: Any, terms: Terms, lower: float, upper: float, inputs: Inputs | None
    ) -> Row:
        (ids, coefficients, constant), fixed_terms = terms, 0.0
        is_finite = math.isfinite(sum(coefficients)) or all(map(math.isfinite, coefficients))
        if math.isnan(constant) or not is_finite:
            raise _not_finite(owner)
        if (fixed := self.fixed_columns) and not fixed.keys().isdisjoint(ids):
            fixed_terms = sum(a * fixed.get(key, 0.0) for key, a in zip(ids, coefficients, strict=True))
        return Row(source, ids, coefficients, (lower, upper, constant), inputs, fixed_terms)

    def _read_ordinary(self, owner: Any, source: Any, body: Any, lower: Any, upper: Any) -> Row:
        """The `Row` of a linear expression with finite numbers. Raises `Irregular` for any other."""
        found = Sum(self._named_sums)
        lower, upper = found.constant(lower), found.constant(upper)
        constant = found.add(body, 1.0)
        if not math.isfinite(sum(found.coefficients, constant)) or (lower, upper) == (-math.inf, math.inf):
            raise Irregular
        if fixed := [variable for variable in found.variables if variable.fixed]:
            if not all(map(can_be_column, fixed)):
                raise Irregular
            self.fixed_columns |= {id(variable): float(variable.value) for variable in fixed}
        ids, inputs = list(map(id, found.variables)), None
        self.var_map.update(zip(ids, found.variables, strict=True))
        if found.parameters or found.named:
            inputs = Inputs(list(found.parameters.values()), [], list(found.named.values()))
        return self._row(owner, source, (ids, found.coefficients, constant), lower, upper, inputs)

    def _read_plain_sum(self, expression: Any) -> Terms | None:
        """The terms of a sum of numbers times variables, or None if it has any other term.

        This is a fast path for the commonest kind of row. It avoids a call of Pyomo's visitor for each term.
        """
        ids, coefficients, known = [], [], self.var_map
        count = len(known)
        for term in expression.args:
            if term.__class__ is MonomialTermExpression:
                coefficient, variable = term.args
                if type(coefficient) not in PLAIN_NUMBERS:
                    break
            else:
                coefficient, variable = 1, term
            if (key := id(variable)) not in known:
                if (is_fixed := getattr(variable, "fixed", None)) is None or not variable.is_variable_type():
                    break
                if is_fixed:
                    if not can_be_column(variable) or math.isinf(coefficient):
                        break
                    self.fixed_columns[key] = float(variable.value)
                known[key] = variable
            ids.append(key)
            coefficients.append(coefficient)
        else:
            return ids, coefficients, 0.0
        while len(known) > count:  # The row may yet fold these variables.
            known.popitem()
        return None

    def _read_by_visitor(
        self, owner: Any, body: Any, variables: dict[int, Any], must_fold: bool
    ) -> tuple[Terms, bool]:
        """The terms of any linear expression in these variables, and whether the fixed ones were folded.

        A variable that cancels gets a coefficient of zero, since the expression cannot be evaluated unless
        the solve gives it a value.
        """
        fixed = {key: variable for key, variable in variables.items() if variable.fixed}
        linear = None
        if not must_fold and all(map(can_be_column, fixed.values())):
            with suppress(UnsupportedModelError) if fixed else nullcontext():
                linear = self._walk(owner, body, fixed, folds=False)
            # An infinite coefficient of a fixed variable can still make a valid constant.
            if linear and not all(math.isfinite(_as_float(linear.linear.get(key, 0))) for key in fixed):
                linear = None
        if folds := linear is None:
            linear, variables = self._walk(owner, body, {}, folds=True), dict(variables)
            for key in fixed:
                del variables[key]
        else:
            self.fixed_columns |= {key: float(variable.value) for key, variable in fixed.items()}
        terms = linear.linear | {key: 0.0 for key in variables if key not in linear.linear}
        self.var_map.update((key, variables[key]) for key in terms)
        return (list(terms), list(map(_as_float, terms.values())), _as_float(linear.constant)), folds

    def _walk(self, owner: Any, body: Any, columns: dict[int, Any], folds: bool) -> Any:
        """Pyomo's linear form of the expression. Its visitor folds the fixed variables but for `columns`."""
        # Each way of reading has a visitor of its own, since a visitor remembers the named expressions.
        if folds not in self._visitors:
            self._visitors[folds] = linear_visitor(_Recorder())
        self._visitors[folds].var_map.update(columns)
        try:
            linear = self._visitors[folds].walk_expression(body)
        except (ValueError, ArithmeticError) as error:
            raise UnsupportedModelError(f"'{owner.name}' cannot be evaluated: {error}") from None
        if linear.nonlinear is not None:
            raise not_linear(f"'{owner.name}' is nonlinear")
        return linear


class _Trace:
    """The variables, by id, and the other `Inputs` that occur in some expressions."""

    def __init__(self, *expressions: Any) -> None:
        self.inputs, self.has_external_function = Inputs([], [], []), False
        self.variables: dict[int, Any] = {}
        self._seen: set[int] = set()
        self.follow(*expressions)

    def follow(self, *expressions: Any) -> None:
        inputs, seen, waiting = self.inputs, self._seen, list(expressions)
        while waiting:
            node = waiting.pop()
            if id(node) in seen or not isinstance(node, PyomoObject):
                continue
            seen.add(id(node))
            if node.is_variable_type():
                self.variables[id(node)] = node
            elif node.is_expression_type():
                waiting += node.args
                if node.is_named_expression_type():
                    inputs.named.append((node, node.expr))
                elif isinstance(node, ExternalFunctionExpression):
                    self.has_external_function = True
            elif not node.is_constant():
                inputs.parameters.append((node, widened(value(node, exception=False))))


class _Recorder:
    """The object to which Pyomo's visitor reports each variable that it meets."""

    def __init__(self) -> None:
        self.var_map: dict[int, Any] = {}

    def add(self, variable: Any) -> None:
        self.var_map[id(variable)] = variable


def _as_float(number: Any) -> float:
    return math.nan if number.__class__ is InvalidNumber else widened(number)


def _bound_value(owner: Any, bound: Any) -> float:
    if (number := value(bound, exception=False)) is None:
        raise UnsupportedModelError(f"a bound of '{owner.name}' has no value")
    return widened(number)


def _not_finite(owner: Any) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"'{owner.name}' has a coefficient or constant that is NaN, infinite or without a value"
    )
