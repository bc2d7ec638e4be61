"""`solve(model)` for linopy, and so for PyPSA. linopy's own `Model.solve` takes only its built-in solvers."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import sparselp
from sparselp.adapters.naming import Names, missing_library, solve_in_names

try:
    import linopy
    from linopy.constants import Result, Solution, Status
except ImportError as error:
    raise missing_library("linopy") from error

__all__ = ["solve"]

# linopy calls a limit "ok", upon which it and PyPSA would load the unfinished iterate as the solution.
STATUSES = {
    "optimal": ("ok", "optimal"),
    "infeasible": ("warning", "infeasible"),
    "unbounded": ("warning", "unbounded"),
    "time_limit": ("aborted", "time_limit"),
    "iteration_limit": ("aborted", "iteration_limit"),
    "interrupted": ("aborted", "user_interrupt"),
    "stalled": ("error", "internal_solver_error"),
}


class Outcome(tuple[str, str]):
    """The pair (status, termination condition) that `Model.solve` returns, with the `result` behind it."""

    result: sparselp.Result


def solve(model: linopy.Model, *, log_fn: str | os.PathLike[str] | None = None, **options: Any) -> Outcome:
    """Solve with the options of `sparselp.solve`, and put an optimum's values and duals on the model.

    Returns (status, termination condition). Its attribute `result` is the `sparselp.Result`.
    """
    _check_linear(model)
    model.constraints.sanitize_zeros()
    model.constraints.sanitize_infinities()
    model.constraints.label_index.invalidate()  # linopy keeps it, even when an update empties a row
    matrices = model.matrices
    names = Names(_namer(model.constraints, matrices.clabels), _namer(model.variables, matrices.vlabels))
    result = solve_in_names(partial(_problem, matrices, model.sense == "max"), names, options, log_fn)

    status, solution = Status.process(*STATUSES[result.status]), Solution()
    status.legacy_status = result.message
    if result.status == "optimal":
        rows, columns = model.shape
        values = _by_label(result.x, matrices.vlabels, columns)
        solution = Solution(values, _by_label(result.row_duals, matrices.clabels, rows), result.objective)
    model.reset_solution()
    model.solver = None
    outcome = Outcome(model.assign_result(Result(status, solution, solver_name="logexp")))
    outcome.result = result
    return outcome


def _check_linear(model: linopy.Model) -> None:
    if not isinstance(model, linopy.Model):
        raise TypeError(f"expected a linopy Model, not {type(model).__name__}")
    if model.objective.expression.empty:
        raise sparselp.ModelError(
            "the model has no objective; add_objective(0 * x) asks for any feasible point"
        )
    causes = ["the objective is quadratic"] if model.is_quadratic else []
    causes += [f"variable '{name}' is semi-continuous" for name in model.variables.semi_continuous]
    causes += [f"variable '{name}' is in an SOS constraint" for name in model.variables.sos]
    causes += [f"constraint '{name}' is an indicator" for name in model.indicator_constraints]
    if causes:
        raise sparselp.ModelError(f"{causes[0]}, and sparselp solves only linear programs")


def _problem(matrices: Any, maximize: bool) -> sparselp.Problem:
    """It is in linopy's scaled units, which `assign_result` undoes."""
    return sparselp.Problem(
        matrices.c,
        matrices.A,
        np.where(matrices.sense == "<", -np.inf, matrices.b),
        np.where(matrices.sense == ">", np.inf, matrices.b),
        matrices.lb,
        matrices.ub,
        maximize=maximize,
        integer=matrices.vtypes != "C",
    )


def _namer(container: Any, labels: np.ndarray) -> Callable[[int], str]:
    def name(position: int) -> str:
        group, coordinates = container.get_label_position(int(labels[position]))
        return f"{group}[{', '.join(map(_spelled, coordinates.values()))}]" if coordinates else group

    return name


def _spelled(coordinate: Any) -> str:
    """A MultiIndex gives tuples, whose `str` would show NumPy's reprs."""
    if isinstance(coordinate, tuple):
        return ", ".join(map(_spelled, coordinate))
    return (
        np.datetime_as_string(coordinate, "auto")
        if isinstance(coordinate, np.datetime64)
        else str(coordinate)
    )


def _by_label(values: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """Masked entries are NaN."""
    spread = np.full(count, np.nan)
    spread[labels] = values
    return spread
