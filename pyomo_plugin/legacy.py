"""The solver for `pyomo.environ.SolverFactory`, which behaves as scripts written for GLPK expect."""

import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import Results, legacy_termination_condition_map
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core.base import SymbolMap
from pyomo.opt import OptSolver, Solution, SolutionStatus, SolverResults, SolverStatus

from pyomo_plugin.components import import_suffixes, is_kernel
from pyomo_plugin.loader import SUFFIXES, VERTEX_SUFFIXES, LogExpLoader
from pyomo_plugin.solver import LogExp

# Keywords about the files and executables of other solvers.
WITHOUT_EFFECT = frozenset(
    [
        "solver_io",
        "executable",
        "validate",
        "keepfiles",
        "solnfile",
        "symbolic_solver_labels",
        "file_determinism",
        "io_options",
        "writer_config",
        "skip_trivial_constraints",
        "output_fixed_variable_bounds",
        "warmstart_file",
    ]
)
STATUSES = {
    "optimal": SolverStatus.ok,
    "infeasible": SolverStatus.warning,
    "unbounded": SolverStatus.warning,
    "stalled": SolverStatus.warning,
}
SOLUTION_STATUSES = {"optimal": SolutionStatus.optimal, "stalled": SolutionStatus.bestSoFar}


class LegacyLogExp(LegacySolverWrapper, LogExp):
    type = "logexp"

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**{key: setting for key, setting in kwds.items() if key not in WITHOUT_EFFECT})

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy the settings alone. Pyomo's wrapper leaves its own attributes unfit for pickling."""
        settings = self.config.value()
        return _revive, ({key: settings[key] for key in settings if key not in ("tee", "timer")},)

    def executable(self) -> None:
        """There is none."""

    def set_executable(self, name: str | None = None, validate: bool = True) -> None:
        """Without effect."""

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, capability: str) -> bool:
        return capability == "linear"

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        for key, setting in _as_dict(options).items():
            self.options[key] = setting

    def solve(
        self,
        model: Any,
        tee: Any = None,
        load_solutions: bool | None = None,
        logfile: str | None = None,
        *,
        timelimit: float | None = None,
        options: str | Mapping[str, Any] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        options_string: str | None = None,
        suffixes: Sequence[str] | None = None,
        warmstart: bool | None = None,
        report_timing: bool = False,
        raise_exception_on_nonoptimal_result: bool = False,
        **others: Any,
    ) -> SolverResults:
        """Solve, and report a model without an optimum in the results. Keywords hold for this call only."""
        given = {
            "tee": tee,
            "load_solutions": load_solutions,
            "time_limit": timelimit,
            "warmstart": warmstart,
        }
        given |= {key: setting for key, setting in others.items() if key not in WITHOUT_EFFECT}
        if unknown := [key for key in given if key not in self.config]:
            raise ValueError(
                f"logexp's solve() has no keyword '{unknown[0]}'; solver options go in options={{...}}"
            )
        config = self.config(
            {key: setting for key, setting in given.items() if setting is not None}, preserve_implicit=True
        )
        merged = (
            _as_dict(self.options) | _as_dict(options) | _as_dict(solver_options) | _as_dict(options_string)
        )
        asked = {name for name in SUFFIXES for pattern in suffixes or () if re.fullmatch(pattern, name)}
        asked -= set(VERTEX_SUFFIXES) - set(suffixes or ())  # too dear to come with a pattern such as .*
        with ExitStack() as files:
            if logfile:  # written as it grows, so that it can be followed
                config.tee = [*config.tee, files.enter_context(open(logfile, "w", encoding="utf-8"))]
            results = self._run(model, config, merged, asked)
        loader = results.solution_loader
        if raise_exception_on_nonoptimal_result and loader.result.status != "optimal":
            raise NoOptimalSolutionError(results.extra_info.message)
        if report_timing:
            print(results.timing_info.timer)
        report = _report(model, results)
        if loader.get_number_of_solutions():
            solution, report._smap = _solution(loader, asked | set(import_suffixes(model)))
            vars(solution)["symbol_map"] = (
                report._smap
            )  # where kernel models look; as a field it would be written out
            report.solution.insert(solution)
        if config.load_solutions:
            _load(model, report, loader)
        return report


def _revive(settings: dict[str, Any]) -> LegacyLogExp:
    return LegacyLogExp(**settings)


def _as_dict(options: str | Mapping[str, Any] | None) -> dict[str, Any]:
    return (
        OptSolver._options_string_to_dict(options)
        if isinstance(options, str)
        else dict((options or {}).items())
    )


def _report(model: Any, results: Results) -> SolverResults:
    report, loader = SolverResults(), results.solution_loader
    problem, result = loader.translation.problem, loader.result
    report._smap = report._smap_id = None
    vars(report)["timing_info"] = Bunch(**results.timing_info.value())  # a ConfigDict cannot be pickled
    report.solver.name = "logexp"
    report.solver.status = STATUSES.get(result.status, SolverStatus.aborted)
    report.solver.termination_condition = legacy_termination_condition_map[results.termination_condition]
    report.solver.message = report.solver.termination_message = results.extra_info.message
    report.solver.time = report.solver.wallclock_time = results.timing_info.wall_time
    report.solver.error_rc = 0
    report.solver.statistics.black_box.number_of_iterations = result.iterations
    report.problem.name = model.name or "unknown"
    report.problem.number_of_constraints, report.problem.number_of_variables = problem.shape
    report.problem.number_of_nonzeros = problem.A.nnz
    report.problem.number_of_objectives = int(loader.translation.objective is not None)
    report.problem.sense = "maximize" if problem.maximize else "minimize"
    bounds = results.objective_bound, results.incumbent_objective
    for name, bound in zip(
        ("lower_bound", "upper_bound"), bounds[:: -1 if problem.maximize else 1], strict=True
    ):
        if bound is not None:
            setattr(report.problem, name, bound)
    return report


def _solution(loader: LogExpLoader, suffixes: set[str]) -> tuple[Solution, SymbolMap]:
    solution, translation, result = Solution(), loader.translation, loader.result
    solution.status = SOLUTION_STATUSES.get(result.status, SolutionStatus.stoppedByLimit)
    solution.gap = result.errors.gap * (1 + abs(result.objective))
    symbol_map = SymbolMap()

    def fill(entries: Any, prefix: str, components: list[Any], columns: dict[str, list[float]]) -> None:
        symbols = [f"{prefix}{number}" for number in range(len(components))]
        symbol_map.addSymbols(list(zip(components, symbols, strict=True)))
        for number, symbol in enumerate(symbols):
            entries[symbol] = {key: column[number] for key, column in columns.items()}

    per_variable = {"Value": result.x.tolist()}
    per_constraint: dict[str, list[float]] = {}
    for name in filter(suffixes.__contains__, SUFFIXES):
        for table, values in zip((per_variable, per_constraint), loader.suffix_values(name), strict=True):
            if values is not None:
                table[name.capitalize()] = values
    fill(solution.variable, "x", translation.variables, per_variable)
    if per_constraint:
        fill(solution.constraint, "c", translation.constraints, per_constraint)
    if translation.objective is not None:
        fill(solution.objective, "o", [translation.objective], {"Value": [result.objective]})
    return solution, symbol_map


def _load(model: Any, report: SolverResults, loader: LogExpLoader) -> None:
    if hasattr(model, "solutions") and not is_kernel(model):
        model.solutions.load_from(report)
    elif len(report.solution):
        loader.load_vars()
    if len(report.solution):
        loader.load_import_suffixes()  # also those of inner blocks, which load_from passes over
    if not is_kernel(model):
        report.solution.clear()
        report._smap = None
