"""The `SolverResults` of Pyomo's older interfaces, and the loading of their solution into the model."""

from typing import Any

from pyomo.common.collections import Bunch
from pyomo.core.base import SymbolMap
from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from pyomo_plugin.components import is_kernel
from pyomo_plugin.loader import SUFFIXES, LogExpLoader

LEGACY_TERMINATIONS = {
    "optimal": TerminationCondition.optimal,
    "infeasible": TerminationCondition.infeasible,
    "unbounded": TerminationCondition.unbounded,
    "time_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.maxIterations,
    "interrupted": TerminationCondition.resourceInterrupt,
    "stalled": TerminationCondition.minStepLength,
}
LEGACY_SOLVER_STATUSES = {
    "optimal": SolverStatus.ok,
    "infeasible": SolverStatus.warning,
    "unbounded": SolverStatus.warning,
    "stalled": SolverStatus.warning,
}
LEGACY_SOLUTION_STATUSES = {"optimal": SolutionStatus.optimal, "stalled": SolutionStatus.bestSoFar}


def make_report(model: Any, loader: LogExpLoader, timing: Bunch) -> SolverResults:
    """The results of a solve, with its status, sizes and objective bounds, but no solution yet."""
    report, problem, result = SolverResults(), loader.translation.problem, loader.result
    report._smap = report._smap_id = None
    vars(report)["timing_info"] = timing
    report.solver.name = "logexp"
    report.solver.status = LEGACY_SOLVER_STATUSES.get(result.status, SolverStatus.aborted)
    report.solver.termination_condition = LEGACY_TERMINATIONS[result.status]
    report.solver.message = report.solver.termination_message = loader.message
    report.solver.time = report.solver.wallclock_time = timing.wall_time
    report.solver.error_rc = 0
    report.solver.statistics.black_box.number_of_iterations = result.iterations
    report.problem.name = model.name or "unknown"
    report.problem.number_of_constraints, report.problem.number_of_variables = problem.shape
    report.problem.number_of_nonzeros = problem.A.nnz
    report.problem.number_of_objectives = int(loader.translation.objective is not None)
    report.problem.sense = "maximize" if problem.maximize else "minimize"
    bounds = loader.objective_and_bound()[::-1]
    for name, bound in zip(
        ("lower_bound", "upper_bound"), bounds[:: -1 if problem.maximize else 1], strict=True
    ):
        if bound is not None:
            setattr(report.problem, name, bound)
    return report


def insert_status(report: SolverResults, loader: LogExpLoader) -> Solution:
    """Add a solution that has a status but no values. mpi-sppy takes results without one for a failure."""
    report.solution.insert(solution := Solution())
    solution.status, solution.gap = _status_and_gap(loader)
    return solution


def insert_solution(report: SolverResults, loader: LogExpLoader, suffixes: set[str]) -> None:
    """Add the solution's values to the results, with the symbol map that `load_from` needs to read them."""
    solution, symbol_map = insert_status(report, loader), SymbolMap()
    for kind, (components, entries) in _entries(loader, suffixes).items():
        symbols = [f"{'x' if kind == 'variable' else kind[0]}{number}" for number in range(len(components))]
        symbol_map.addSymbols(list(zip(components, symbols, strict=True)))
        table = getattr(solution, kind)
        for symbol, entry in zip(symbols, entries, strict=True):
            table[symbol] = entry
        for symbol, one in zip(symbols, components, strict=True) if kind == "variable" else ():
            if one.fixed:  # Pyomo refuses to load a value into a fixed variable.
                del table[symbol]
    # Kernel models look for the symbol map in the solution. It is set through `vars`, because an ordinary
    # field would be written out with the results.
    vars(solution)["symbol_map"] = report._smap = symbol_map


def load(model: Any, report: SolverResults, loader: LogExpLoader, suffixes: set[str], select: Any) -> None:
    """Load the solution into the model, as `model.solutions.load_from` would.

    In the usual case, an optimum of an ordinary (not kernel) model, the values are set directly, without
    making a symbol for each component.
    """
    has_solution, has_store = loader.get_number_of_solutions(), hasattr(model, "solutions")
    is_usual = loader.result.status == "optimal" and select == 0
    if has_solution and (is_kernel(model) or not is_usual):
        insert_solution(report, loader, suffixes)
    if has_store and not is_kernel(model) and not is_usual:
        model.solutions.load_from(report, select=select)  # Pyomo warns here if the status is not ok.
    elif has_solution:
        loader.load_vars()
        if has_store and not is_kernel(model):
            model.solutions.clear(clear_symbol_maps=False)
            model.solutions.solutions.append(_LazySolution(loader, suffixes))
            model.solutions.index = 0
    if has_solution and select is not None:
        loader.load_import_suffixes()  # `load_from` skips the suffixes of inner blocks.
    if not is_kernel(model):
        report.solution.clear()
        report._smap = None


class _LazySolution(ModelSolution):
    """An item of `model.solutions` whose entries are made when they are first read, which is seldom."""

    def __init__(self, loader: LogExpLoader, suffixes: set[str]) -> None:
        super().__init__()
        self.status, self.gap = _status_and_gap(loader)
        self._source = loader, suffixes
        del self._entry

    def __getattr__(self, name: str) -> Any:
        if name != "_entry" or "_source" not in vars(self):
            return super().__getattr__(name)
        self._entry: dict[str, Any] = {
            kind: {} for kind in ("objective", "variable", "constraint", "problem")
        }
        for kind, (components, entries) in _entries(*self.__dict__.pop("_source")).items():
            self._entry[kind] = {id(pair[0]): pair for pair in zip(components, entries, strict=True)}
        return self._entry

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        """Pickle or copy as Pyomo's own `ModelSolution`, so that a pickled model does not need sparselp."""
        return ModelSolution, (), self.__getstate__()


def _status_and_gap(loader: LogExpLoader) -> tuple[SolutionStatus, float]:
    result = loader.result
    status = LEGACY_SOLUTION_STATUSES.get(result.status, SolutionStatus.stoppedByLimit)
    return status, result.errors.gap * (1 + abs(result.objective))


def _entries(loader: LogExpLoader, suffixes: set[str]) -> dict[str, tuple[list[Any], list[dict[str, Any]]]]:
    """For each kind of component that has values: the components, and each one's values by name."""
    translation = loader.translation
    tables: dict[str, dict[str, Any]] = {"variable": {"Value": loader.result.x.tolist()}, "constraint": {}}
    for name in filter(suffixes.__contains__, SUFFIXES):
        for table, values in zip(tables.values(), loader.suffix_values(name), strict=True):
            if values is not None:
                table[name.capitalize()] = values
    tables["objective"] = {} if translation.objective is None else {"Value": [loader.result.objective]}
    components = translation.variables, translation.constraints, [translation.objective]
    return {
        kind: (
            owners,
            [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)],
        )
        for (kind, table), owners in zip(tables.items(), components, strict=True)
        if table
    }
