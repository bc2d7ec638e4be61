"""The solver for `pyomo.contrib.solver`."""

import io
from datetime import UTC, datetime
from time import perf_counter
from typing import Any

from pyomo.common.config import Bool, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, PersistentSolverBase
from pyomo.contrib.solver.common.config import PersistentBranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

import sparselp
from pyomo_plugin.calls import ChangeCalls
from pyomo_plugin.instance import Checks
from pyomo_plugin.loader import LogExpLoader
from pyomo_plugin.options import solver_options, with_time_limit
from pyomo_plugin.session import Request, Session

CONTRIB_TERMINATIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "time_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.iterationLimit,
    "interrupted": TerminationCondition.interrupted,
    "stalled": TerminationCondition.minStepLength,
}
SOLVER_VERSION = tuple(int(part) for part in sparselp.__version__.split(".") if part.isdigit())


def register_dual_sign() -> None:
    """Add the sign of this solver's duals to the table in Pyomo's Benders cuts, which refuse others."""
    from pyomo.contrib.benders import benders_cuts

    for name in ("logexp", "logexp_persistent"):
        benders_cuts.solver_dual_sign_convention.setdefault(name, -1)


def checks_in(settings: Any, parameters: bool) -> Checks:
    """The `Checks` that appsi's `update_config` or contrib's `auto_updates` asks for.

    The two have different names for the check of parameters, so the caller passes that one separately.
    """
    return Checks(
        settings.check_for_new_or_removed_constraints,
        settings.check_for_new_objective,
        settings.update_constraints,
        settings.update_objective,
        settings.update_vars,
        parameters,
        settings.update_named_expressions,
    )


class LogExp(ChangeCalls, PersistentSolverBase):
    """sparselp's log-exponential LP solver. Its options go in `solver_options`."""

    name = "logexp"
    # This configuration has `rel_gap` and `abs_gap`. They concern branching, so they have no effect.
    CONFIG = PersistentBranchAndBoundConfig()
    CONFIG.declare(
        "warmstart",
        ConfigValue(False, Bool, "Start from the basis suffix, or else from the values and the duals."),
    )

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**kwds)
        register_dual_sign()
        self._session = Session()

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return SOLVER_VERSION

    def solve(self, model: Any, **kwds: Any) -> Results:
        config = self.config(value=kwds, preserve_implicit=True)
        results, began, log = Results(), perf_counter(), io.StringIO()
        results.timing_info.start_timestamp = datetime.now(UTC)
        request = self._request(config, config.solver_options.value())
        loader = self._session.solve(model, request._replace(streams=[*request.streams, log]))
        _describe(results, loader)
        results.solver_name, results.solver_version, results.solver_config = self.name, SOLVER_VERSION, config
        results.solver_log = log.getvalue()
        results.timing_info.timer, results.timing_info.wall_time = request.timer, perf_counter() - began
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            raise NoOptimalSolutionError(f"{loader.message} {NoOptimalSolutionError.default_message}")
        if config.load_solutions:
            if results.solution_status == SolutionStatus.noSolution:
                raise NoFeasibleSolutionError(f"{loader.message} {NoFeasibleSolutionError.default_message}")
            loader.load_solution()
        return results

    def _request(self, config: Any, given: dict[str, Any]) -> Request:
        options = with_time_limit(solver_options({"threads": config.threads} | given), config.time_limit)
        timer = config.timer or HierarchicalTimer()
        return Request(options, timer, self._checks(config), config.tee, config.warmstart)

    def _checks(self, config: Any = None) -> Checks:
        settings = (self.config if config is None else config).auto_updates
        return checks_in(settings, settings.update_parameters)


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
