"""A solver for PuLP 3 and 4: `model.solve(pulp.getSolver("LOGEXP"))`, or `model.solve(LogExp())`."""

from __future__ import annotations

import copy
import re
from typing import Any

import sparselp
from sparselp.adapters import on_first_use
from sparselp.adapters.startup_hook import missing_library, register_name

try:
    import pulp
except ImportError as error:
    raise missing_library("pulp") from error

__all__ = ["LogExp"]

# PuLP 4 returns statistics from a solve, where PuLP 3 puts a status on the model.
IS_PULP_4 = hasattr(pulp.LpSolver, "buildStats")
PULP_STATUS_NAMES = {
    "optimal": "Optimal",
    "infeasible": "Infeasible",
    "unbounded": "Unbounded",
    "time_limit": "TimeLimit",
    "iteration_limit": "IterationLimit",
    "interrupted": "Interrupted",
    "stalled": "NumericalError",
}
# PuLP's own keywords about branching, and about other solvers' files, are accepted without a warning.
IGNORED_PULP_KEYWORDS = ("gapRel", "gapAbs", "maxNodes", "cuts", "strong", "timeMode", "keepFiles", "path")
# One string can hold several options. This matches the space before a flag, as in "--presol --nomip", and the
# space between two assignments, as in "threads=1 time_limit=5".
OPTION_BOUNDARY = r"\s+(?=--?[a-zA-Z])|(?<=[\w.])\s+(?=\w+=)"


class LogExp(pulp.LpSolver):
    """sparselp as a PuLP solver.

    It takes PuLP's `mip`, `msg`, `timeLimit`, `logPath` and `warmStart`, and the options of sparselp or of
    other solvers. After a solve, `result` is the `sparselp.Result`.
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

    def copy(self) -> LogExp:
        twin = copy.copy(self)
        twin.options, twin.optionsDict, twin.result = copy.copy(self.options), dict(self.optionsDict), None
        return twin

    def actualSolve(self, lp: pulp.LpProblem, **more: Any) -> Any:
        """Solve the model and put the answer on it. Return statistics in PuLP 4, and a status in PuLP 3."""
        began = pulp.apis.core.clocks() if IS_PULP_4 else None
        given = {**_as_dict(self.options), **self.optionsDict, **more}
        given = {key: setting for key, setting in given.items() if key not in IGNORED_PULP_KEYWORDS}
        wants_warm_start = given.pop("warmStart", False)
        # PuLP's defaults are left out, so that they do not override those of the environment.
        options: dict[str, Any] = {"verbose": self.msg} | ({} if self.mip else {"relax_integrality": True})
        options |= {} if self.timeLimit is None else {"time_limit": self.timeLimit}
        options |= on_first_use("naming").solver_options(given)
        if given.get("logPath"):  # PuLP's own solvers begin this file afresh.
            open(given["logPath"], "w").close()
        model = on_first_use("pulp_model").PulpModel(lp)
        if wants_warm_start:
            options["warm_start"] = model.start_after(self.result)
        try:
            self.result = result = model.solve(options)
        except sparselp.ModelError as error:
            raise pulp.PulpSolverError(str(error)) from None

        is_claim = result.status in ("optimal", "infeasible", "unbounded")
        is_feasible_iterate = not is_claim and bool(result.errors.primal <= options.get("tol", 1e-8))
        has_solution, name = (
            result.status == "optimal" or is_feasible_iterate,
            PULP_STATUS_NAMES[result.status],
        )
        model.assign(result, has_solution)
        if IS_PULP_4:
            return self.buildStats(lp, pulp.LpSolveStatus[name], has_solution, start=began)
        if is_claim:
            lp.assignStatus(getattr(pulp, f"LpStatus{name}"), getattr(pulp, f"LpSolution{name}"))
        else:
            found = pulp.LpSolutionIntegerFeasible if has_solution else pulp.LpSolutionNoSolutionFound
            lp.assignStatus(pulp.LpStatusNotSolved, found)
        return lp.status


def _as_dict(options: Any) -> dict[str, Any]:
    """Convert options to a dict, from any of the forms that PuLP's solvers take.

    Those include lists such as ["sec 10"], ["--tmlim", "10"], ["threads=2"] and [("Seed", 1)].
    """
    if isinstance(options, dict):
        return options
    found: dict[str, Any] = {}
    without_value = None
    for item in [options] if isinstance(options, str) else options:
        if not isinstance(item, str):
            found.update([item])
            continue
        for option in re.split(OPTION_BOUNDARY, item.strip().removeprefix("set ")):
            *words, last = re.split(r"[\s=]+", option.strip())
            if words:
                found[" ".join(words)], without_value = last, None
            elif without_value and _is_value(last, without_value):
                found[without_value], without_value = last, None
            elif last:
                found[last], without_value = None, last
    return found


def _is_value(word: str, name: str) -> bool:
    """Whether a single word belongs to the name before it, as in ["sec", "10"] or ["--log", "run.txt"]."""
    if re.match(r"--?[a-zA-Z]", word):
        return False
    return name.startswith("-") or bool(re.fullmatch(r"[-+.\d][-+.\deE]*|on|off", word))


def _add_name() -> None:
    if IS_PULP_4:
        pulp.apis.addSolver(LogExp)
    else:
        pulp.apis._all_solvers.append(LogExp)


register_name("pulp", _add_name)
