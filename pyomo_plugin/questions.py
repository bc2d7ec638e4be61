"""`uniqueness`, `variability` and `explain` for a solved model, in terms of its components."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.collections import ComponentMap

import sparselp
from pyomo_plugin.components import members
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
    chosen = members([components] if hasattr(components, "ctype") else components)
    kinds, places = _located(translation, chosen)
    columns, rows = (places[kinds == kind] for kind in ("column", "row"))
    found = sparselp.variability(translation.problem, result, columns=columns, rows=rows, **keywords)
    ends = np.empty((len(chosen), 2))
    ends[kinds == "column"] = np.c_[found.x_lower, found.x_upper]
    ends[kinds == "row"] = np.c_[found.dual_lower, found.dual_upper]
    return ComponentMap(zip(chosen, map(tuple, ends.tolist()), strict=True))


def relaxation(
    translation: Translation, result: sparselp.Result, weights: Any, keywords: dict[str, Any]
) -> ModelRelaxation:
    pairs = list(weights.items() if isinstance(weights, Mapping) else weights)
    given: dict[str, dict[int, float]] = {"row": {}, "column": {}}
    for component, weight in pairs:
        # An indexed component may have members that are inactive, or that no row uses.
        kinds, places = _located(translation, members([component]), may_lack=len(members([component])) > 1)
        if not (isinstance(weight, Real) and float(weight) >= 0):
            raise ValueError(f"the weight of '{component.name}' must be a number, 0 or more, not {weight!r}")
        for kind, by_place in given.items():
            by_place |= dict.fromkeys(places[kinds == kind].tolist(), float(weight))
    found = sparselp.explain(
        translation.problem,
        result,
        row_weights=given["row"],
        column_weights=given["column"] or None,
        **keywords,
    )
    changes = []
    for one in found.relaxations:
        constant = float(translation.constants[one.position]) if one.kind == "row" else 0.0
        changes.append(
            RelaxedBound(translation.component(one), one.side, one.bound + constant, one.relaxed + constant)
        )
    return ModelRelaxation(changes, found.total_relaxation)


def _located(
    translation: Translation, chosen: list[Any], may_lack: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """For each component, whether it is a "row" or a "column", and its position."""
    known = {
        id(one): (kind, k)
        for kind, lines in (("column", translation.variables), ("row", translation.constraints))
        for k, one in enumerate(lines)
    }
    for one in chosen:
        if id(one) not in known and not may_lack:
            raise ValueError(
                f"'{getattr(one, 'name', one)}' is no row or column of the problem that was solved"
            )
    found = [known.get(id(one), ("", 0)) for one in chosen]
    return np.array([kind for kind, _ in found], str), np.array([k for _, k in found], int)
