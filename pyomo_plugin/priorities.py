"""Solve a model for several objectives, in order of priority."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import sparselp
from pyomo_plugin.components import members
from pyomo_plugin.instance import ALL_CHECKS, Instance
from pyomo_plugin.rows import Reader
from pyomo_plugin.translation import Translation
from sparselp.adapters.tolerances import solve_within_tolerances


class Priorities(NamedTuple):
    """The objectives, most important first, and the fraction of each optimum that later ones may give up."""

    objectives: list[Any]
    slack: float


def checked_priorities(objectives: Iterable[Any] | None, slack: float | None) -> Priorities | None:
    if objectives is None:
        if slack is not None:
            raise ValueError("slack needs objectives=[first, second, ...]")
        return None
    is_list = isinstance(objectives, Iterable) and not hasattr(objectives, "ctype")
    if not (chosen := members(objectives if is_list else [objectives])):
        raise ValueError("objectives must list at least one Objective")
    for k, one in enumerate(chosen):
        if not hasattr(one, "is_minimizing"):
            raise TypeError(f"objectives[{k}] must be an Objective, not {type(one).__name__}")
    return Priorities(chosen, 0.0 if slack is None else slack)


def solve_in_order(
    model: Any, priorities: Priorities, options: dict[str, Any], logging_to: Any
) -> tuple[Translation, sparselp.Result]:
    """The last solve's result, with the model's LP for that solve's objective.

    `logging_to(translation)` gives the option `verbose`. The model's own active objectives play no part.
    """
    instance, reader = Instance(model), Reader()
    rows = [reader.objective(one) for one in priorities.objectives]
    instance.scan(ALL_CHECKS._replace(objective_choice=False))
    instance.use_variables(reader)
    translation = instance.translation(options.get("relax_integrality", False))[0]
    problem, place = translation.problem, {id(one): j for j, one in enumerate(translation.variables)}
    (m, n), signs = problem.shape, [1.0 if one.is_minimizing() else -1.0 for one in priorities.objectives]
    # A last column, fixed at one, carries each objective's constant, which counts towards its slack.
    costs = [
        np.bincount([*map(place.__getitem__, row.ids), n], [*row.coefficients, row.numbers[2]], n + 1)
        for row in rows
    ]
    widened = sparselp.Problem(
        np.zeros(n + 1),
        sp.hstack((problem.A, sp.csr_array((m, 1)))),
        problem.row_lower,
        problem.row_upper,
        np.append(problem.col_lower, 1),
        np.append(problem.col_upper, 1),
    )
    results: list[sparselp.Result] = []

    def solve(**given: Any) -> sparselp.Result:
        signed = [sign * cost for sign, cost in zip(signs, costs, strict=True)]
        results[:] = sparselp.solve_lexicographic(widened, signed, slack=priorities.slack, **given)
        return _without_additions(results[-1], signs[len(results) - 1], m, n)

    last = solve_within_tolerances(solve, problem, options | {"verbose": logging_to(translation)})
    k = len(results) - 1
    problem = problem.replace(c=costs[k][:n], offset=costs[k][n], maximize=signs[k] < 0)
    return replace(translation, problem=problem, objective=priorities.objectives[k]), last


def _without_additions(result: sparselp.Result, sign: float, m: int, n: int) -> sparselp.Result:
    """The result in its objective's own sense, without the column and the rows that were added."""
    size = m if result.status is sparselp.Status.INFEASIBLE else n
    return replace(
        result,
        objective=sign * result.objective + 0.0,
        x=result.x[:n],
        row_duals=sign * result.row_duals[:m] + 0.0,
        reduced_costs=sign * result.reduced_costs[:n] + 0.0,
        ray=None if result.ray is None else result.ray[:size],
        conflict=tuple(one for one in result.conflict if one.position < (m if one.kind == "row" else n)),
        basis=None,
    )
