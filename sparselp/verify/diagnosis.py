"""Say why the best iterate of a stalled solve is no answer, or what was bent to reach an answer."""

import math

import numpy as np

from sparselp.problem import Problem
from sparselp.verify.magnitudes import magnitudes
from sparselp.verify.noise import Bend
from sparselp.verify.optimality import Residuals, allowance

# An iterate is of some use, as an answer to a looser `tol`, only if its error is below this.
LARGEST_USABLE_ERROR = 1e-4


def describe_bends(problem: Problem, bends: tuple[Bend, ...]) -> str:
    """The sentence that names the most decisive bend, and sums up the others."""
    (part, i, j, amount), others = bends[0], bends[1:]
    places = ([] if i is None else [f"row {problem.row_name(i)}"]) + (
        [] if j is None else [f"column {problem.col_name(j)}"]
    )
    what = {"bound": "a bound of", "cost": "the cost of", "entry": "the entry in"}[part]
    more = f", and {len(others)} more by at most {max(one.amount for one in others):.2g}" if others else ""
    return (
        f"To allow for rounding in the data, {what} {' and '.join(places)} was moved by {amount:.2g}{more}."
    )


def describe_stall(
    problem: Problem, residuals: Residuals, tol: float, scaled_error: float, ran_out_of_budget: bool
) -> str:
    """The message for a stalled solve: the test that its best iterate fails, and what to try."""
    advice = []
    if (error := max(*residuals.errors(), scaled_error)) < LARGEST_USABLE_ERROR:
        advice.append(f"tol={10.0 ** math.ceil(math.log10(2 * max(error, tol))):g}")
    if ran_out_of_budget:
        advice.append("vertex=True, which lets the pivots take as long as they need")
    if extreme := [one.in_detail() for one in magnitudes(problem) if one.is_extreme]:
        advice.append(f"other units, and infinity for no limit: {' and '.join(extreme)}")
    advice = advice or ["other units, or removing rows or columns that nearly repeat others"]
    return f"Stalled: {_failed_test(problem, residuals, tol, scaled_error)}. Try {'; or '.join(advice)}."


def _failed_test(problem: Problem, residuals: Residuals, tol: float, scaled_error: float) -> str:
    """Describe the first test that the iterate fails, and name the row or column where it is worst."""
    errors, columns, costs = residuals.errors(), np.abs(residuals.columns), np.abs(residuals.lp.c)
    if errors.primal > tol:
        allowed = allowance(tol, 1.0, residuals.row_terms)
        i = int((residuals.rows / allowed).argmax())
        name = problem.row_name(i)
        return f"row {name} is broken by {residuals.rows[i]:.1e}, where {allowed[i]:.1e} is allowed"
    if errors.dual > tol:
        allowed = allowance(tol, 1 + costs, residuals.column_terms)
        j = int((columns / allowed).argmax())
        return (
            f"the reduced cost of column {problem.col_name(j)} has the wrong sign by {columns[j]:.1e}, "
            f"where {allowed[j]:.1e} is allowed"
        )
    rows, columns = residuals.gap_terms()
    if errors.gap > tol:
        place = _worst_place(problem, np.abs(rows), np.abs(columns))
        return f"the relative gap is {errors.gap:.1e}, over the tolerance of {tol:g}; {place} adds most to it"
    if not math.isfinite(scaled_error):
        return "the linear algebra broke down before the first iterate"
    place = _worst_place(
        problem,
        residuals.rows / (residuals.row_terms + residuals.rows + 1e-300),
        np.abs(residuals.columns) / (costs + residuals.column_terms + 1e-300),
    )
    return (
        "the errors are within the tolerance in the model's units, but only because its numbers are small; "
        f"once scaled, the error is {scaled_error:.1e}, and {place} is furthest off for its size"
    )


def _worst_place(problem: Problem, rows: np.ndarray, columns: np.ndarray) -> str:
    k = int(np.concatenate((rows, columns)).argmax())
    return f"row {problem.row_name(k)}" if k < len(rows) else f"column {problem.col_name(k - len(rows))}"
