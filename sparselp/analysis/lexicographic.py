"""`solve_lexicographic`: several objectives, each optimized without harm to those before it.

This is lexicographic, or hierarchical, optimization. See "Solving multiple objective problems" in the CPLEX
22.1 User's Manual.
"""

from collections.abc import Iterable
from dataclasses import replace
from time import perf_counter
from typing import Any, Unpack

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparselp.analysis.variability import check_slack
from sparselp.errors import ModelError
from sparselp.family import Solver
from sparselp.linalg.compensated import dot
from sparselp.model.lp import LP
from sparselp.model.scaling import scale_factors
from sparselp.options import SolveOptions, parse_options
from sparselp.problem import Problem, as_numbers, check_is_problem
from sparselp.result import Cause, Result, Status
from sparselp.solving import WarmStart
from sparselp.support.arrays import Floats
from sparselp.verify.optimality import allowance

# A scaled dual or reduced cost counts as zero if it is below this fraction of the largest scaled cost of a
# column that the optimum uses. A smaller value would fix bounds because of rounding errors, and a larger one
# would let the objective worsen.
ZERO_MULTIPLIER_TOLERANCE = 1e-12


def solve_lexicographic(
    problem: Problem,
    objectives: Iterable[ArrayLike],
    *,
    slack: float = 0.0,
    warm_start: WarmStart | None = None,
    **options: Unpack[SolveOptions],
) -> list[Result]:
    """Optimize each cost vector in turn, in place of `problem.c`, and return a `Result` for each.

    Later solves stay on the optimal face of each earlier objective. With `slack`, they may instead worsen it
    by that fraction of its optimum, and the problem gains a row for it. The list ends early at a result that
    is not optimal. The options are those of `solve`, and `time_limit` is for all the solves together.
    """
    check_is_problem(problem)
    check_slack(slack)
    costs = _checked_objectives(objectives, problem.shape[1])
    parsed, began = parse_options(options), perf_counter()

    def in_turn(tie_tolerance: float) -> tuple[list[Result], int | None]:
        """The results, and the position of an earlier objective that the last of them has worsened."""
        solver = Solver(problem, warm_start=warm_start, **options)
        results: list[Result] = []
        for cost in costs:
            if results:
                _keep_objective(solver, results[-1], float(slack), parsed.tol, tie_tolerance)
            solver.update(c=cost)
            # Only a vertex's multipliers show the optimal face exactly.
            vertex = parsed.vertex if slack or cost is costs[-1] else True
            limit = parsed.time_limit and max(parsed.time_limit - (perf_counter() - began), 0.0)
            # The later solves pivot from the first one's basis, so that is the one whose checkpoint is kept.
            checkpoint = None if results else parsed.checkpoint
            last = solver.solve(vertex=vertex, time_limit=limit, checkpoint=checkpoint)
            if results and last.status is Status.INFEASIBLE:
                _admit(solver, results[-1].x)
                last = solver.solve(vertex=vertex, time_limit=limit, checkpoint=None)
            results.append(last)
            if last.status is not Status.OPTIMAL:
                break
            for k, earlier in enumerate(results[:-1]):
                if _is_worsened(problem, costs[k], earlier, last.x, float(slack), parsed.tol):
                    return results, k
            # The slack is measured from this fractional optimum, which the integer problem may not reach. So
            # no later result may claim to solve the integer problem.
            if slack and not last.integral:
                solver.update(integer=False)
        return results, None

    results, worsened = in_turn(ZERO_MULTIPLIER_TOLERANCE)
    if worsened is not None:  # What passed for a tie was none: a long move made its tiny multiplier count.
        results, worsened = in_turn(0.0)
    if worsened is not None:
        message = f"Stalled: the answer gives up more of objectives[{worsened}] than is allowed."
        cause = Cause.FAILED_VERIFICATION
        results[-1] = replace(
            results[-1], status=Status.STALLED, cause=cause, message=message, integral=False
        )
    return results


def _admit(solver: Solver, x: Floats) -> None:
    """Widen the rows to hold an earlier optimum, which may break them within the tolerance."""
    problem = solver.problem
    values = problem.A @ x
    solver.update(
        row_lower=np.minimum(problem.row_lower, values), row_upper=np.maximum(problem.row_upper, values)
    )


def _is_worsened(
    problem: Problem, cost: Floats, earlier: Result, x: Floats, slack: float, tol: float
) -> bool:
    """Whether x loses more of an earlier objective than the slack and the tolerances of both solves allow."""
    loss = (dot(cost, x, problem.offset) - earlier.objective) * (-1.0 if problem.maximize else 1.0)
    size, terms = abs(earlier.objective), float(np.abs(cost * x).sum())
    return bool(loss > slack * size + tol * (1 + size) + allowance(tol, 1 + size, terms))


def _checked_objectives(objectives: Any, columns: int) -> list[Floats]:
    given = objectives.toarray() if sp.issparse(objectives) else objectives
    if not isinstance(given, Iterable):
        raise ModelError(f"objectives must be a sequence of cost vectors, not {objectives!r}")
    costs = [as_numbers(f"objectives[{k}]", cost) for k, cost in enumerate(given)]
    for k, cost in enumerate(costs):
        if cost.shape != (columns,):
            raise ModelError(f"objectives[{k}] must have shape ({columns},), but has shape {cost.shape}")
        if not np.isfinite(cost).all():
            raise ModelError(f"objectives[{k}][{np.isfinite(cost).argmin()}] must be finite")
    return costs


def _keep_objective(solver: Solver, result: Result, slack: float, tol: float, tie_tolerance: float) -> None:
    """Restrict the solver's problem so that later solves keep the objective of `result`, up to `slack`."""
    problem = solver.problem
    allowed_loss = slack * abs(result.objective)
    if not allowed_loss and result.basis is not None:
        return _fix_optimal_face(solver, result, tie_tolerance)
    # An interior answer is optimal only to the tolerance, so its value may be out of any point's reach.
    allowed_loss = max(allowed_loss, tol * (1 + abs(result.objective)) * (result.basis is None))
    value = result.objective - problem.offset
    solver.add_rows(
        problem.c, *((value - allowed_loss, np.inf) if problem.maximize else (-np.inf, value + allowed_loss))
    )


def _fix_optimal_face(solver: Solver, result: Result, tie_tolerance: float) -> None:
    """Restrict the solver's problem to the optimal face of `result`, by tightening bounds.

    By complementary slackness, a feasible point is optimal exactly if it lies on every bound whose multiplier
    is nonzero. The multipliers are compared after scaling, so that the model's units matter less.
    """
    problem = solver.problem
    with np.errstate(all="ignore"):
        rows, columns = scale_factors(LP.of(problem), roughly=True)
    # The cost of an unused column, such as a huge penalty, says nothing about the rounding in the
    # multipliers.
    sizes = np.abs(problem.c * columns)
    least = sizes[sizes > 0].min() if sizes.any() else 0.0
    threshold = tie_tolerance * sizes[result.x != 0].max(initial=least)
    sense = -1.0 if problem.maximize else 1.0
    y, z = sense * result.row_duals / rows, sense * result.reduced_costs * columns
    solver.update(
        row_lower=np.where(y < -threshold, problem.row_upper, problem.row_lower),
        row_upper=np.where(y > threshold, problem.row_lower, problem.row_upper),
        col_lower=np.where(z < -threshold, problem.col_upper, problem.col_lower),
        col_upper=np.where(z > threshold, problem.col_lower, problem.col_upper),
    )
