"""A solver for CVXPY: `problem.solve(solver="LOGEXP")`, or `solver=LogExp()`."""

from __future__ import annotations

from typing import Any
from weakref import WeakValueDictionary

import numpy as np

import sparselp
from sparselp.adapters import on_first_use
from sparselp.adapters.startup_hook import missing_library, register_name

try:
    from cvxpy import settings
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import utilities
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
except ImportError as error:
    raise missing_library("cvxpy") from error

__all__ = ["LogExp"]

CVXPY_STATUSES = {
    "optimal": settings.OPTIMAL,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
}
CITATION = """@article{logexp,
  author = {Sun, Jie and Zhang, Liwei},
  title = {On the Log-exponential Trajectory of Linear Programming},
  journal = {Journal of Global Optimization},
  volume = {25},
  pages = {75--90},
  year = {2003},
}
"""

# This maps ids to the user's own constraints, for use in messages. By the time a solver gets its data, the
# constraints have lost their labels and kept only their ids.
_users_constraints: WeakValueDictionary[int, Any] = WeakValueDictionary()


class LogExp(ConicSolver):
    """sparselp as a CVXPY solver.

    The constructor takes the options of `sparselp.solve`. So does `problem.solve`, except for `method`. After
    a solve, `problem.solver_stats.extra_stats` is the `sparselp.Result`.
    """

    BOUNDED_VARIABLES = True
    # Integer models must reach `solve_via_data`, which alone knows whether the caller wants them relaxed.
    MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self.options = options

    def __eq__(self, other: object) -> bool:
        """Whether the other solver has the same class and options.

        CVXPY keeps a compiled problem, and its warm start, for as long as it is given an equal solver.
        """
        if not isinstance(other, LogExp) or type(other) is not type(self):
            return False
        try:
            return other.options == self.options
        except ValueError:  # The options hold different NumPy arrays, whose == has no truth value.
            return False

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "LOGEXP"

    def import_solver(self) -> None:
        """Do nothing, since sparselp is imported already."""

    def cite(self, data: Any) -> str:
        return CITATION

    def can_solve(self, problem_form: Any) -> bool:
        """Raise unless the problem is an LP, and record the user's constraints so messages can name them."""
        if not super().can_solve(problem_form):
            cones = sorted(cone.__name__ for cone in problem_form.cones() - {*self.SUPPORTED_CONSTRAINTS})
            raise SolverError(
                f"LOGEXP solves only linear programs, and this one needs {', '.join(cones)} cones."
            )
        for constraint in getattr(getattr(problem_form, "_problem", None), "constraints", ()):
            _users_constraints[constraint.id] = constraint
        return True

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> sparselp.Result:
        model = on_first_use("cvxpy_model")
        options = model.options_in(self.options) | model.options_in(solver_opts or {})
        earlier = (solver_cache or {}).get(self.name()) if warm_start else None
        if earlier and (len(earlier.row_duals), len(earlier.x)) == data[settings.A].shape:
            options.setdefault("warm_start", earlier)
        if verbose:
            options["verbose"] = options.get("verbose") or True
        result = model.solve(data, options, _users_constraints)
        if solver_cache is not None and result.status == "optimal":
            solver_cache[self.name()] = result
        return result

    def invert(self, result: sparselp.Result, inverse_data: Any) -> Solution:
        """Convert the result to CVXPY's `Solution`, whose duals have the opposite sign to sparselp's."""
        if result.status == "stalled":
            raise SolverError(f"Solver 'LOGEXP' failed. {result.message}")
        status = CVXPY_STATUSES.get(result.status, settings.USER_LIMIT)
        stats = {
            settings.SOLVE_TIME: result.timings["total"],
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }

        def by_constraint(multipliers: np.ndarray) -> dict[int, Any]:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            return utilities.get_dual_values(0.0 - multipliers, utilities.extract_dual_value, constraints)

        if status == settings.INFEASIBLE and result.ray is not None:
            return failure_solution(status, stats, by_constraint(result.ray))
        if status in settings.INF_OR_UNB:
            return failure_solution(status, stats)
        objective = result.objective + inverse_data[settings.OFFSET]
        values = {inverse_data[self.VAR_ID]: result.x.copy()}
        return Solution(status, objective, values, by_constraint(result.row_duals), stats)


def _add_name() -> None:
    """Make `solver="LOGEXP"` work in CVXPY.

    The name stays out of INSTALLED_SOLVERS, from which CVXPY picks a solver when none is named.
    """
    from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

    SOLVER_MAP_CONIC.setdefault("LOGEXP", LogExp())


register_name("cvxpy", _add_name)
