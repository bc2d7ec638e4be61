"""The solver for `pyomo.contrib.solver`."""

import io
from datetime import UTC, datetime
from time import perf_counter
from typing import Any

from pyomo_plugin.errors import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo_plugin.loader import LogExpLoader
from pyomo_plugin.priorities import checked_priorities
from pyomo_plugin.releases import contrib
from pyomo_plugin.settings import SOLVER_VERSION, ConfiguredSolver, with_warmstart

Base: Any = contrib("base").PersistentSolverBase
Results: Any = contrib("results").Results
SolutionStatus, TerminationCondition = (
    contrib("results").SolutionStatus,
    contrib("results").TerminationCondition,
)
Availability = getattr(contrib("base"), "Availability", None) or Base.Availability

CONTRIB_TERMINATIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "time_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.iterationLimit,
    "interrupted": TerminationCondition.interrupted,
    "stalled": TerminationCondition.minStepLength,
}


class LogExp(ConfiguredSolver, Base):
    """sparselp's log-exponential LP solver. Its options go in `solver_options`."""

    # This configuration has `rel_gap` and `abs_gap`. They concern branching, so they have no effect.
    CONFIG = with_warmstart(contrib("config").PersistentBranchAndBoundConfig())

    def available(self) -> Any:
        return Availability.FullLicense

    def solve(
        self, model: Any, *, objectives: Any = None, slack: float | None = None, **kwds: Any
    ) -> Results:
        config = self.config(value=kwds, preserve_implicit=True)
        results, began, log = Results(), perf_counter(), io.StringIO()
        results.timing_info.start_timestamp = datetime.now(UTC)
        request = self._request(config, config.solver_options.value())
        request = request._replace(priorities=checked_priorities(objectives, slack))
        loader = self._session.solve(model, request._replace(streams=[*request.streams, log]))
        _describe(results, loader)
        results.solver_name, results.solver_version = self.name, SOLVER_VERSION
        results["solver_config" if "solver_config" in results else "solver_configuration"] = config
        results.solver_log = log.getvalue()
        results.timing_info.timer, results.timing_info.wall_time = request.timer, perf_counter() - began
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            raise NoOptimalSolutionError(f"{loader.message} {NoOptimalSolutionError.default_message}")
        if config.load_solutions:
            if results.solution_status == SolutionStatus.noSolution:
                raise NoFeasibleSolutionError(f"{loader.message} {NoFeasibleSolutionError.default_message}")
            loader.load_solution()
        return results

    def _get_primals(self, vars_to_load: Any = None) -> Any:
        """Up to Pyomo 6.9.1, the base class requires this method."""
        return self.get_primals(vars_to_load)


def _describe(results: Results, loader: LogExpLoader) -> None:
    """Fill in the status, the objective and the solution loader of `results`."""
    result = loader.result
    results.solution_loader, results.termination_condition = loader, CONTRIB_TERMINATIONS[result.status]
    if result.status == "optimal":
        results.solution_status = SolutionStatus.optimal
    elif loader.get_number_of_solutions():
        results.solution_status = SolutionStatus.feasible if loader.is_feasible else SolutionStatus.infeasible
    results.incumbent_objective, results.objective_bound = loader.objective_and_bound()
    results.extra_info.message, results.extra_info.iteration_count = loader.message, result.iterations
