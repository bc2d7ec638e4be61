"""`uniqueness`, `variability` and `explain` for a solved model, in terms of its components."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from pyomo.common.collections import ComponentMap

import sparselp
from pyomo_plugin.components import members
from pyomo_plugin.options import logger
from pyomo_plugin.translation import Translation, with_names


class ModelUniqueness(NamedTuple):
    """A `sparselp.Uniqueness` in terms of the model's components."""

    status: sparselp.Status
    message: str
    primal: bool | None
    dual: bool | None
    other_values: ComponentMap | None
    other_duals: ComponentMap | None
    variables: list[Any]
    """The variables whose values differ between optima."""
    constraints: list[Any]
    """The constraints whose duals differ between optima."""
    complete: bool

    def __repr__(self) -> str:
        return f"<ModelUniqueness: {self.message}>"


class RelaxedBound(NamedTuple):
    """A change to one bound of a constraint or a variable. A constraint's is in the terms of its own body."""

    component: Any
    side: str
    bound: float
    relaxed: float


class ModelRelaxation(NamedTuple):
    """The cheapest changes that make the model feasible, and their weighted sum."""

    changes: list[RelaxedBound]
    total: float | None


def uniqueness(translation: Translation, result: sparselp.Result, options: dict[str, Any]) -> ModelUniqueness:
    constraints, variables = translation.constraints, translation.variables
    options = {"catch_interrupt": False} | options
    found = sparselp.uniqueness(translation.problem, result, **options)
    values, duals = (
        None if vector is None else ComponentMap(zip(owners, vector.tolist(), strict=True))
        for owners, vector in ((variables, found.other_x), (constraints, found.other_row_duals))
    )
    moving = [variables[j] for j in found.columns], [constraints[i] for i in found.rows]
    message = with_names(found.message, constraints, variables)
    return ModelUniqueness(
        found.status, message, found.primal, found.dual, values, duals, *moving, found.complete
    )


def variability(
    translation: Translation, result: sparselp.Result, components: Iterable[Any], keywords: dict[str, Any]
) -> ComponentMap:
    located = _Locator(translation).of_all(components)
    columns, rows = ([k for _, own, k in located if own == kind] for kind in ("column", "row"))
    found = sparselp.variability(translation.problem, result, columns=columns, rows=rows, **keywords)
    if found.status != "optimal":
        logger.warning("logexp: %s", found.message)
    ends = {
        "column": zip(found.x_lower.tolist(), found.x_upper.tolist(), strict=True),
        "row": zip(found.dual_lower.tolist(), found.dual_upper.tolist(), strict=True),
    }
    return ComponentMap((one, next(ends[kind])) for one, kind, _ in located)


def relaxation(
    translation: Translation, result: sparselp.Result, weights: Any, keywords: dict[str, Any]
) -> ModelRelaxation:
    locator, given = _Locator(translation), {"row": dict[int, float](), "column": dict[int, float]()}
    hard = [(one, math.inf) for one, *_ in locator.of_all(keywords.pop("hard_rows", ()))]
    for component, weight in [*_pairs(weights), *hard]:
        located = locator.of(component)
        if not (isinstance(weight, Real) and float(weight) >= 0):
            raise ValueError(f"the weight of '{component.name}' must be a number, 0 or more, not {weight!r}")
        for _, kind, k in located:
            given[kind][k] = float(weight)
    found = sparselp.explain(
        translation.problem, result, row_weights=given["row"], column_weights=given["column"], **keywords
    )
    changes = []
    for one in found.relaxations:
        constant = float(translation.constants[one.position]) if one.kind == "row" else 0.0
        changes.append(
            RelaxedBound(translation.component(one), one.side, one.bound + constant, one.relaxed + constant)
        )
    return ModelRelaxation(changes, found.total_relaxation)


def _pairs(weights: Any) -> list[Any]:
    listed = weights.items() if isinstance(weights, Mapping) else weights
    pairs = list(listed) if isinstance(listed, Iterable) else [listed]
    if not all(isinstance(one, tuple | list) and len(one) == 2 for one in pairs):
        raise TypeError("weights must be a ComponentMap, or a list of pairs of a component and its weight")
    return pairs


class _Locator:
    """Finds for a component whether it is a "row" or a "column" of the LP, and its position."""

    def __init__(self, translation: Translation) -> None:
        self._known = {
            id(one): (one, kind, k)
            for kind, lines in (("column", translation.variables), ("row", translation.constraints))
            for k, one in enumerate(lines)
        }

    def of(self, component: Any) -> list[tuple[Any, str, int]]:
        """An indexed component stands for those of its members that are in the LP."""
        if not (found := [self._known[id(one)] for one in members([component]) if id(one) in self._known]):
            name = getattr(component, "name", component)
            raise ValueError(f"'{name}' is no row or column of the problem that was solved")
        return found

    def of_all(self, components: Any) -> list[tuple[Any, str, int]]:
        listed = [components] if hasattr(components, "ctype") else components
        return [one for component in listed for one in self.of(component)]
