"""A solver for PuLP: `model.solve(LogExp())`."""

import copy
from functools import cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import sparselp
from sparselp.adapters.naming import Names, missing_library, solve_in_names

try:
    import pulp
except ImportError as error:
    raise missing_library("pulp") from error

__all__ = ["LogExp"]

STATUSES = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
}
# PuLP's keywords about branching, and about the files and executables of other solvers.
WITHOUT_EFFECT = frozenset(
    ["gapRel", "gapAbs", "maxNodes", "cuts", "strong", "timeMode", "keepFiles", "path"]
)


class LogExp(pulp.LpSolver):
    """Takes PuLP's `mip`, `msg`, `timeLimit`, `logPath` and `warmStart`, and the options of `sparselp.solve`.

    Afterwards, `result` is the `sparselp.Result`.
    """

    name = "LOGEXP"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = False,
        options: Any = None,
        timeLimit: float | None = None,
        **more: Any,
    ) -> None:
        super().__init__(mip, msg, options, timeLimit, **more)
        self.result: sparselp.Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> "LogExp":
        twin = copy.copy(self)
        twin.options, twin.optionsDict, twin.result = copy.copy(self.options), dict(self.optionsDict), None
        return twin

    def actualSolve(self, lp: pulp.LpProblem, **more: Any) -> int:
        if self.options and not isinstance(self.options, dict):
            raise pulp.PulpSolverError("LOGEXP takes its options as keywords, such as LogExp(tol=1e-9)")
        given = {"time_limit": self.timeLimit, **dict(self.options), **self.optionsDict, **more}
        options = {key: setting for key, setting in given.items() if key not in WITHOUT_EFFECT}
        variables, constraints = lp.variables(), lp.constraints()
        if self.mip and not options.get("relax_integrality"):
            _check_continuous(lp, variables)
        if options.pop("warmStart", False):
            options["warm_start"] = self._start(variables, len(constraints))
        build = cache(partial(_problem, lp, variables, constraints))
        log_path, names = options.pop("logPath", None), _names(lp, variables, constraints)
        try:
            self.result = result = solve_in_names(build, names, {"verbose": self.msg, **options}, log_path)
        except sparselp.ModelError as error:
            raise pulp.PulpSolverError(str(error)) from None

        is_feasible = result.status not in STATUSES and result.errors.primal <= options.get("tol", 1e-8)
        found = pulp.LpSolutionIntegerFeasible if is_feasible else pulp.LpSolutionNoSolutionFound
        lp.assignStatus(*STATUSES.get(result.status, (pulp.LpStatusNotSolved, found)))
        slacks = -np.array([row.constant for row in constraints], float) - build().A @ result.x
        is_optimal = result.status == "optimal"
        _assign(variables, "varValue", result.x, is_optimal or is_feasible)
        _assign(constraints, "slack", slacks, is_optimal or is_feasible)
        _assign(variables, "dj", result.reduced_costs, is_optimal)
        _assign(constraints, "pi", result.row_duals, is_optimal)
        return lp.status

    def _start(self, variables: list[Any], rows: int) -> Any:
        """The last optimum if the model has kept its size, or else the variables' values."""
        last = self.result
        if last and last.status == "optimal" and (len(last.row_duals), len(last.x)) == (rows, len(variables)):
            return last
        values = [variable.varValue for variable in variables]
        return None if all(value is None for value in values) else ([value or 0.0 for value in values], None)


def _check_continuous(lp: pulp.LpProblem, variables: list[Any]) -> None:
    integer = next((variable for variable in variables if variable.cat == pulp.LpInteger), None)
    if integer is not None or lp.sos1 or lp.sos2:
        cause = (
            "the model has SOS constraints" if integer is None else f"variable '{integer.name}' is integer"
        )
        raise pulp.PulpSolverError(
            f"{cause}, and LOGEXP solves only linear programs; LogExp(mip=False) solves the relaxation"
        )


def _problem(lp: pulp.LpProblem, variables: list[Any], constraints: list[Any]) -> sparselp.Problem:
    column_of = {id(variable): j for j, variable in enumerate(variables)}  # names may repeat
    objective = pulp.LpAffineExpression() if lp.objective is None else lp.objective
    starts, columns, entries = [0], [], []
    for line in (objective, *constraints):
        for variable, coefficient in line.items():
            columns.append(column_of[id(variable)])
            entries.append(coefficient)
        starts.append(len(columns))
    lines = sp.csr_array(
        (np.array(entries, float), np.array(columns, np.intp), starts),
        shape=(len(starts) - 1, len(variables)),
    )
    return sparselp.Problem(
        lines[:1].toarray()[0],
        lines[1:],
        *_bounds(constraints),
        *_bounds(variables),
        float(objective.constant),
        lp.sense == pulp.LpMaximize,
    )


def _bounds(owners: list[Any]) -> tuple[list[float], list[float]]:
    lower = [-np.inf if (bound := owner.getLb()) is None else bound for owner in owners]
    return lower, [np.inf if (bound := owner.getUb()) is None else bound for owner in owners]


def _names(lp: pulp.LpProblem, variables: list[Any], constraints: list[Any]) -> Names:
    @cache
    def made_up() -> dict[int, str]:
        """A constraint does not know the name that PuLP gave it."""
        names = (f"_C{number}" for number in range(1, lp.lastUnused + 1))
        return {id(lp.get_constraint_by_name(name)): name for name in names}

    def row(position: int) -> str:
        constraint = constraints[position]
        return constraint.name or made_up().get(id(constraint)) or str(constraint)

    return Names(row, lambda position: variables[position].name)


def _assign(owners: list[Any], attribute: str, values: np.ndarray, is_known: bool) -> None:
    """Without new values, an earlier solve's must not stay behind."""
    for owner, value in zip(owners, values.tolist(), strict=True):
        setattr(owner, attribute, value if is_known else None)
