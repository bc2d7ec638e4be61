"""Time one solver on one problem, and judge its answer by measures that owe nothing to any solver."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

import sparselp
from netlib_runs.instances import Instance
from netlib_runs.isolation import isolated, peak_mib
from netlib_runs.report import Row
from netlib_runs.solvers import Answer, run

CLAIMS = ("optimal", "infeasible", "unbounded")
ROUNDING, GAP_ROUNDING = 1e-14, 1e-15  # of the terms in a sum
REPEAT_BELOW = 1.0  # seconds; a quicker solve counts as the best of three
GRACE = 30.0  # seconds for starting, reading and the step under way


def read_quietly(path: Path) -> sparselp.Problem:
    with warnings.catch_warnings(action="ignore", category=sparselp.ModelWarning):
        return sparselp.read(path)


def _excess(residual: np.ndarray, own: np.ndarray | float, terms: np.ndarray) -> np.ndarray:
    """Large terms excuse a residual only up to 100 times the tolerance, and their own rounding."""
    return np.maximum(residual / (own + terms), (residual - ROUNDING * terms) / (100 * own))


def errors(p: sparselp.Problem, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> dict[str, float]:
    """The three errors of docs/statuses.md."""
    sense, size = -1.0 if p.maximize else 1.0, abs(p.A)
    values, duals = np.append(p.A @ x, x), sense * np.append(y, z)
    lower, upper = np.append(p.row_lower, p.col_lower), np.append(p.row_upper, p.col_upper)
    primal = _excess(np.maximum(lower - values, values - upper), 1.0, np.append(size @ abs(x), abs(x)))
    bounds = np.where(duals > 0, lower, upper)
    unbacked, m = abs(duals) * np.isinf(bounds), len(y)
    dual = _excess(abs(p.c - p.A.T @ y - z) + unbacked[m:], 1 + abs(p.c), size.T @ abs(y))
    terms = np.append(sense * p.c * x, -duals * np.where(np.isinf(bounds), 0, bounds))
    gap = max(abs(terms.sum()) - GAP_ROUNDING * abs(terms).sum(), 0.0)
    return {
        "primal": float(primal.max(initial=0)),
        "dual": float(np.append(dual, unbacked[:m]).max(initial=0)),
        "gap": float(gap / (1 + abs((p.c * x).sum() + p.offset))),
    }


def judged(instance: Instance, problem: sparselp.Problem, answer: Answer, accept: float) -> Row:
    """The verdict: ok, inexact (the right status, with an error over `accept`), miss (no claim) or wrong."""
    row: Row = {"status": answer.status, "seconds": answer.seconds, "iterations": answer.iterations}
    if answer.status != instance.status:
        # A problem can be infeasible by less than the tolerance, as cplex2 is.
        within = answer.status == "optimal" and max(errors(problem, *answer[3:6]).values()) <= accept
        return row | {"verdict": "wrong" if answer.status in CLAIMS and not within else "miss"}
    if answer.status != "optimal":
        return row | {"verdict": "ok"}
    objective, published = float((problem.c * answer.x).sum() + problem.offset), float(instance.objective)
    found = {"objective_error": abs(objective - published) / (1 + abs(published))} | errors(
        problem, *answer[3:6]
    )
    verdict = "ok" if all(error <= accept for error in found.values()) else "inexact"
    return row | {"verdict": verdict, "objective": objective} | found


def measure(instance: Instance, path: Path, solver: str, options: dict[str, Any], accept: float) -> Row:
    problem = read_quietly(path)
    answer = run(solver, problem, options)
    peak = peak_mib()
    if answer.seconds < REPEAT_BELOW:
        answer = min(
            [answer, *(run(solver, problem, options) for _ in range(2))], key=lambda one: one.seconds
        )
    row: Row = {"rows": problem.shape[0], "columns": problem.shape[1], "nonzeros": problem.A.nnz}
    row |= judged(instance, problem, answer, accept) | {"peak_mib": peak}
    if answer.result:
        phases = {
            f"time {phase}": seconds for phase, seconds in answer.result.timings.items() if phase != "total"
        }
        row |= {"factorizations": answer.result.factorizations} | phases
        row |= {"vertex": answer.result.basis is not None}
        row |= {"pushes": answer.result.pushes, "pivots": answer.result.pivots}
    return row


def guarded(instance: Instance, solver: str, limit: float, function: Any, *arguments: Any) -> Row:
    """The row of a measurement made in its own process. If that dies, it is charged the time limit."""
    row = {"set": instance.set, "name": instance.name, "solver": solver, "verdict": "miss", "seconds": limit}
    return row | isolated(1.5 * limit + GRACE, function, instance, *arguments)
