"""Honour another solver's feasibility tolerances, where they are looser than `tol`.

Those tolerances are absolute, and say what counts as feasible, not how accurate the optimum should be. So
they come into play only if a solve to `tol` finds no optimum. That matters for data rounded to single
precision.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import sparselp
from sparselp.adapters.options import DEFAULT_TOL


def solve_within_tolerances(
    solve: Callable[..., sparselp.Result], problem: sparselp.Problem, options: dict[str, Any]
) -> sparselp.Result:
    """Call `solve` with the options, and again with a looser `tol` if it only just finds no optimum.

    The options may include "primal_tolerance" and "dual_tolerance", which `solve` does not get.
    """
    settings = dict(options)
    primal, dual = settings.pop("primal_tolerance", 0.0), settings.pop("dual_tolerance", 0.0)
    result = solve(**settings)
    if not (looser := _tolerance_to_retry(problem, result, primal, dual)):
        return result
    settings["tol"] = looser
    if settings.get("time_limit") is not None:
        settings["time_limit"] = max(settings["time_limit"] - result.timings["total"], 0.0)
    again = solve(**settings)
    if again.status in ("time_limit", "interrupted"):
        return again
    activity = problem.A @ again.x
    violation = np.maximum(problem.row_lower - activity, activity - problem.row_upper).max(initial=0.0)
    is_feasible = violation <= primal or again.errors.primal <= options.get("tol", DEFAULT_TOL)
    if not (again.status in ("optimal", "unbounded") and is_feasible):
        return result
    return replace(again, message=f"{again.message} This holds to the looser tolerance of {looser:g}.")


def _tolerance_to_retry(
    problem: sparselp.Problem, result: sparselp.Result, primal: float, dual: float
) -> float:
    """The one of the two tolerances under which the result's status might change, or zero."""
    if result.status == "infeasible":
        signed = (one.weight * one.bound * (1 if one.side == "lower" else -1) for one in result.conflict)
        # By a Farkas vector y, every point violates some row by at least the contradiction over sum(|y|).
        weights = 1.0 if result.ray is None else np.abs(result.ray).sum()
        return primal if primal and sum(signed) <= primal * weights else 0.0
    if result.status == "unbounded" and result.ray is not None:
        return dual if abs((problem.c * result.ray).sum()) <= dual * np.abs(result.ray).sum() else 0.0
    return primal if result.status == "stalled" and max(result.errors) <= primal else 0.0
