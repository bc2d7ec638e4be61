"""The solver for `pyomo.contrib.solver`."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from time import perf_counter
from typing import Any, TextIO

from pyomo.common.config import Bool, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core.staleflag import StaleFlagManager

import sparselp
from pyomo_plugin.components import import_suffixes
from pyomo_plugin.loader import VERTEX_SUFFIXES, LogExpLoader
from pyomo_plugin.options import solver_options
from pyomo_plugin.translation import Translation, translate
from pyomo_plugin.warm_start import LastSolve

TERMINATIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "time_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.iterationLimit,
    "interrupted": TerminationCondition.interrupted,
    "stalled": TerminationCondition.minStepLength,
}
NAMED_IN_MESSAGE = 10


def register_dual_sign() -> None:
    """Pyomo's Benders cuts refuse a solver that is not in their table."""
    from pyomo.contrib.benders import benders_cuts

    # If that module's own import of Pyomo led here, the table comes later; so each new solver asks again.
    getattr(benders_cuts, "solver_dual_sign_convention", {}).setdefault("logexp", -1)


class _Tee(io.StringIO):
    def __init__(self, streams: list[TextIO]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            stream.flush()
        return super().write(text)


class LogExp(SolverBase):
    """sparselp's log-exponential LP solver. Its options go in `solver_options`."""

    CONFIG = SolverConfig()
    CONFIG.declare(
        "warmstart",
        ConfigValue(
            False, Bool, "Start from the last basis, or else from the variables' values and the duals."
        ),
    )

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**kwds)
        register_dual_sign()
        self._last = LastSolve()

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in sparselp.__version__.split(".") if part.isdigit())

    def solve(self, model: Any, **kwds: Any) -> Results:
        config = self.config(value=kwds, preserve_implicit=True)
        results = self._run(model, config, config.solver_options.value())
        message = results.extra_info.message
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            raise NoOptimalSolutionError(f"{message} {NoOptimalSolutionError.default_message}")
        if config.load_solutions:
            if results.solution_status == SolutionStatus.noSolution:
                raise NoFeasibleSolutionError(f"{message} {NoFeasibleSolutionError.default_message}")
            results.solution_loader.load_solution()
        return results

    def _run(
        self, model: Any, config: SolverConfig, given: dict[str, Any], suffixes: Iterable[str] = ()
    ) -> Results:
        """Solve, leaving the model's values alone."""
        results, began, timer = Results(), perf_counter(), config.timer or HierarchicalTimer()
        results.timing_info.start_timestamp = datetime.now(UTC)
        options = solver_options({"threads": config.threads} | given | {"TimeLimit": config.time_limit})
        StaleFlagManager.mark_all_as_stale()
        with _timed(timer, "translate"):
            translation = translate(
                model, options.get("relax_integrality", False), with_names=bool(config.tee)
            )
        if {*import_suffixes(model), *suffixes}.intersection(VERTEX_SUFFIXES):
            options.setdefault("vertex", True)
        wants_vertex, log = options.get("vertex", True), _Tee(config.tee)
        start = self._last.start(model, translation, bool(wants_vertex)) if config.warmstart else None
        with _timed(timer, "optimize"):
            result = sparselp.solve(
                translation.problem, warm_start=start, verbose=log, catch_interrupt=False, **options
            )
        message = _message(translation, result)
        results.solution_loader = LogExpLoader(model, translation, result, message)
        results.termination_condition = TERMINATIONS[result.status]
        if results.solution_loader.get_number_of_solutions():
            self._last.remember(translation, result)
            feasible = result.errors.primal <= options.get("tol", 1e-8)
            results.solution_status = SolutionStatus.feasible if feasible else SolutionStatus.infeasible
            if feasible and translation.objective is not None:
                results.incumbent_objective = result.objective
        if result.status == "optimal":
            results.solution_status, results.objective_bound = (
                SolutionStatus.optimal,
                results.incumbent_objective,
            )
        elif translation.objective is not None:
            results.objective_bound = float("inf" if translation.problem.maximize else "-inf")
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.solver_log = log.getvalue()
        results.extra_info.message, results.extra_info.iteration_count = message, result.iterations
        results.timing_info.timer, results.timing_info.wall_time = timer, perf_counter() - began
        return results


@contextmanager
def _timed(timer: HierarchicalTimer, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


def _message(translation: Translation, result: sparselp.Result) -> str:
    """The result's message, with a conflict in the model's own names."""
    if not result.conflict:
        return result.message
    named = []
    for member in result.conflict[:NAMED_IN_MESSAGE]:
        is_row = member.kind == "row"
        component = (translation.constraints if is_row else translation.variables)[member.position]
        named.append(
            f"constraint '{component.name}'" if is_row else f"the {member.side} bound of '{component.name}'"
        )
    more = len(result.conflict) - len(named)
    return f"Infeasible. In conflict: {', '.join(named)}{f', and {more} more' if more else ''}."
