"""The solver for `pyomo.contrib.appsi`, which takes the place of its class `Highs`."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from time import perf_counter
from typing import Any

from pyomo.common.config import ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.appsi.base import (
    MIPSolverConfig,
    PersistentSolver,
    Results,
    TerminationCondition,
    UpdateConfig,
)
from pyomo.core.base import SymbolMap
from pyomo.core.base.label import NumericLabeler

from pyomo_plugin.calls import ChangeCalls
from pyomo_plugin.components import members
from pyomo_plugin.instance import Checks
from pyomo_plugin.options import solver_options, with_time_limit
from pyomo_plugin.session import Request, Session
from pyomo_plugin.settings import SOLVER_VERSION, checks_in

APPSI_TERMINATIONS = {
    "optimal": TerminationCondition.optimal,
    "infeasible": TerminationCondition.infeasible,
    "unbounded": TerminationCondition.unbounded,
    "time_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.maxIterations,
    "interrupted": TerminationCondition.interrupted,
    "stalled": TerminationCondition.minStepLength,
}


class AppsiLogExp(ChangeCalls, PersistentSolver):
    """sparselp as an appsi solver.

    Its options go in `highs_options`, so that a program written for `Highs` needs no other change.
    """

    def __init__(self, only_child_vars: bool = False) -> None:
        self._session, self._update_config, self._config = Session(), UpdateConfig(), MIPSolverConfig()
        for name in ("logfile", "warmstart", "log_level", "solver_output_logger"):
            if name not in self._config:
                self._config.declare(name, ConfigValue())
        self.highs_options: dict[str, Any] = {}

    def available(self) -> Any:
        return self.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return SOLVER_VERSION

    @property
    def config(self) -> MIPSolverConfig:
        return self._config

    @config.setter
    def config(self, config: MIPSolverConfig) -> None:
        self._config = config

    @property
    def update_config(self) -> UpdateConfig:
        return self._update_config

    @property
    def symbol_map(self) -> SymbolMap:
        """A map that makes symbols on demand, since the solver itself uses none."""
        return SymbolMap(NumericLabeler("x"))

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        """Load the solution into these variables, or into all of them.

        As in appsi's own solvers, asking for an unfixed variable that took no part in the solve is an error.
        """
        solved = self.get_primals() if vars_to_load else {}
        for variable in members(vars_to_load or ()):
            if variable not in solved and not variable.fixed:
                raise KeyError(f"variable '{variable.name}' took no part in the solve")
        super().load_vars(vars_to_load)

    def solve(self, model: Any, timer: HierarchicalTimer | None = None) -> Results:
        config, results, began = self.config, Results(), perf_counter()
        relaxed = {"relax_integrality": True} if config.relax_integrality else {}
        options = with_time_limit(solver_options(relaxed | dict(self.highs_options)), config.time_limit)
        with ExitStack() as files:
            streams = [sys.stdout] if config.stream_solver else []
            if config.logfile:
                streams.append(files.enter_context(open(config.logfile, "w", encoding="utf-8")))
            request = Request(
                options, timer or HierarchicalTimer(), self._checks(), streams, config.warmstart
            )
            loader = self._session.solve(model, request)
        results.solution_loader, results.termination_condition = (
            loader,
            APPSI_TERMINATIONS[loader.result.status],
        )
        results.best_feasible_objective, results.best_objective_bound = loader.objective_and_bound()
        results.wallclock_time = perf_counter() - began
        if config.load_solution:
            if not loader.is_feasible:
                raise RuntimeError(
                    f"A feasible solution was not found, so none can be loaded. {loader.message} "
                    "Set config.load_solution to False to get the results anyway."
                )
            loader.load_vars()
        return results

    def _checks(self) -> Checks:
        return checks_in(self.update_config, self.update_config.update_params)
