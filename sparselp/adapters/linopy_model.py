"""Solve a linopy model, as one of linopy's `Solver`s."""

from __future__ import annotations

import os
from collections.abc import Callable
from enum import StrEnum
from functools import cache, partial
from typing import Any, ClassVar

import linopy
import numpy as np
from linopy.constants import Result, Solution, Status
from linopy.solvers import LicenseStatus, Solver, SolverFeature

import sparselp
from sparselp.adapters.naming import Names, solve_in_names, solver_options, warn_at_users_line

# This table gives linopy's termination condition for each of sparselp's statuses. All but an optimum have the
# status "warning". linopy's own solvers report a limit as "ok", but then it and PyPSA would load the
# unfinished iterate as the solution. After "aborted" or "error", PyPSA-Eur would export the unsolved network.
LINOPY_CONDITIONS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "time_limit": "time_limit",
    "iteration_limit": "iteration_limit",
    "interrupted": "user_interrupt",
    "stalled": "internal_solver_error",
}
HOW_TO_RELAX_IN_LINOPY = (
    "pass relax_integrality=True, or call model.variables.relax(). "
    "For committable generators, PyPSA has linearized_unit_commitment=True"
)

Path = str | os.PathLike[str]


class _Name(StrEnum):
    """The solver's name as a member of an enumeration, because linopy reads a name from its `value`."""

    LOGEXP = "logexp"


class LogExp(Solver):
    """sparselp as a linopy solver. It reads the model when it solves, so it misses no change.

    After a solve, `result` is the `sparselp.Result`.
    """

    display_name = "logexp"
    solver_name = _Name.LOGEXP
    features: ClassVar[frozenset[Any]] = frozenset([SolverFeature.DIRECT_API])
    result: sparselp.Result | None = None
    # For an infeasible model, this holds its LP and the label of each row.
    _infeasible: tuple[sparselp.Problem, np.ndarray] | None = None

    @classmethod
    def is_available(cls) -> bool:
        return True

    @classmethod
    def license_status(cls) -> LicenseStatus:
        return LicenseStatus("logexp", ok=True)

    def _build(self, log_fn: Path | None = None, **others: Any) -> None:
        """Keep only the log's name. linopy's other keywords concern the files that it writes for solvers."""
        self._log_fn = log_fn

    def update(self, model: linopy.Model, *positional: Any, **keywords: Any) -> None:
        self.model = model

    def solve(
        self,
        model: linopy.Model | None = None,
        assign: bool = False,
        ignore_dims: Any = (),
        disallow_rebuild: bool = False,
        *,
        log_fn: Path | None = None,
        basis_fn: Path | None = None,
        warmstart_fn: Path | None = None,
        solution_fn: Path | None = None,
        env: Any = None,
    ) -> Result:
        """Solve the model, from the last basis if that fits. Its files are in HiGHS's formats."""
        self.model = model = self.model if model is None else model
        check_linear(model)
        log_fn = log_fn or getattr(self, "_log_fn", None)
        options = solver_options(self.options) | ({"log_file": log_fn} if log_fn else {})
        # linopy keeps this index even when an update empties a row.
        model.constraints.label_index.invalidate()
        matrices = model.matrices
        names = Names(_namer(model.constraints, matrices.clabels), _namer(model.variables, matrices.vlabels))
        build = cache(partial(_problem, matrices, model.sense == "max"))
        if basis_fn:
            options.setdefault("vertex", True)
        if warmstart_fn and (basis := _read_basis(build, matrices, warmstart_fn)):
            options.setdefault("warm_start", basis)
        last, shape = self.result, (len(matrices.clabels), len(matrices.vlabels))
        if last and last.basis is not None and (len(last.row_duals), len(last.x)) == shape:
            options.setdefault("warm_start", last)
        self.result = result = solve_in_names(build, names, options, HOW_TO_RELAX_IN_LINOPY)
        self._infeasible = (build(), matrices.clabels) if result.conflict else None

        answer = self._make_result(*_status_and_solution(model, matrices, result))
        if assign:
            model.reset_solution()
            if model.solver is not self:  # Setting a model's solver closes the one that it has.
                model.solver = self
            model.assign_result(answer)
        if solution_fn:
            sparselp.write_solution(_with_labels(build(), matrices), result, solution_fn, format="highs")
        if basis_fn and result.basis is not None:
            sparselp.write_basis(_with_labels(build(), matrices), result, basis_fn, format="highs")
        elif basis_fn and result.status == "optimal":
            warn_at_users_line(f"{basis_fn} is not written: without crossover there is no basis")
        return answer

    def close(self) -> None:
        self._infeasible = None

    def compute_infeasibilities(self) -> list[int]:
        """The labels of the constraints in an irreducible infeasible subsystem."""
        if self._infeasible is None:
            raise ValueError(
                f"the model is not infeasible: its status is {self.result and self.result.status}"
            )
        problem, labels = self._infeasible
        conflict = sparselp.explain(problem, self.result).conflict
        return sorted({int(labels[one.position]) for one in conflict if one.kind == "row"})


def _status_and_solution(
    model: linopy.Model, matrices: Any, result: sparselp.Result
) -> tuple[Status, Solution]:
    """The result in linopy's terms. The solution is empty unless the result is optimal."""
    status = Status.process(
        "ok" if result.status == "optimal" else "warning", LINOPY_CONDITIONS[result.status]
    )
    status.legacy_status = result.message
    if result.status != "optimal":
        return status, Solution()
    rows, columns = model.shape
    values = _by_label(result.x, matrices.vlabels, columns)
    return status, Solution(values, _by_label(result.row_duals, matrices.clabels, rows), result.objective)


def _with_labels(problem: sparselp.Problem, matrices: Any) -> sparselp.Problem:
    """A copy of the problem with the names that linopy gives other solvers, so basis files suit both."""
    return problem.replace(
        row_names=[f"c{label}" for label in matrices.clabels.tolist()],
        col_names=[f"x{label}" for label in matrices.vlabels.tolist()],
    )


def _read_basis(build: Callable[[], sparselp.Problem], matrices: Any, path: Path) -> sparselp.Basis | None:
    """Read the basis for a warm start, or warn and return None if the file is absent or does not fit.

    A loop of solves often names the file before it exists, or after the model has changed. HiGHS then starts
    afresh too.
    """
    try:
        return sparselp.read_basis(_with_labels(build(), matrices), path)
    except (OSError, sparselp.ModelError) as error:
        warn_at_users_line(f"logexp solves without the warm start: {error}")
        return None


def check_linear(model: linopy.Model) -> None:
    if not isinstance(model, linopy.Model):
        raise TypeError(f"expected a linopy Model, not {type(model).__name__}")
    if model.objective.expression.empty:
        raise sparselp.ModelError(
            "the model has no objective; add_objective(0 * x) asks for any feasible point"
        )
    causes = ["the objective is quadratic"] if model.is_quadratic else []
    causes += [f"variable '{name}' is semi-continuous" for name in model.variables.semi_continuous]
    causes += [f"variable '{name}' is in an SOS constraint" for name in model.variables.sos]
    causes += [f"constraint '{name}' is an indicator" for name in model.indicator_constraints]
    if causes:
        raise sparselp.ModelError(f"{causes[0]}, and sparselp solves only linear programs")


def _problem(matrices: Any, maximize: bool) -> sparselp.Problem:
    """Build the LP from linopy's matrices. It is in linopy's scaled units, which `assign_result` undoes."""
    return sparselp.Problem(
        matrices.c,
        matrices.A,
        np.where(matrices.sense == "<", -np.inf, matrices.b),
        np.where(matrices.sense == ">", np.inf, matrices.b),
        matrices.lb,
        matrices.ub,
        maximize=maximize,
        integer=matrices.vtypes != "C",
    )


def _namer(container: Any, labels: np.ndarray) -> Callable[[int], str]:
    """A function from the position of a row or column to its name, such as "output[gas, 2]"."""

    def name(position: int) -> str:
        group, coordinates = container.get_label_position(int(labels[position]))
        return f"{group}[{', '.join(map(_coordinate_text, coordinates.values()))}]" if coordinates else group

    return name


def _coordinate_text(coordinate: Any) -> str:
    """A coordinate as text. The tuples of a MultiIndex are unpacked, as `str` would show NumPy's reprs."""
    if isinstance(coordinate, tuple):
        return ", ".join(map(_coordinate_text, coordinate))
    return (
        np.datetime_as_string(coordinate, "auto")
        if isinstance(coordinate, np.datetime64)
        else str(coordinate)
    )


def _by_label(values: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """Spread the values into an array indexed by linopy's labels. Masked entries are NaN."""
    spread = np.full(count, np.nan)
    spread[labels] = values
    return spread
