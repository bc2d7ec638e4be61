"""The solver for linopy, and so for PyPSA: `model.solve(solver_name="logexp")`, or `solve(model)`.

linopy's solver names are a closed enumeration, so the name works through a wrapper around `Model.solve`.
"""

from __future__ import annotations

import inspect
import os
from functools import wraps
from typing import Any

import sparselp
from sparselp.adapters import on_first_use
from sparselp.adapters.startup_hook import missing_library, register_name

try:
    import linopy
except ImportError as error:
    raise missing_library("linopy") from error

__all__ = ["solve"]

Path = str | os.PathLike[str]


class Outcome(tuple[str, str]):
    """The pair (status, termination condition) that `Model.solve` returns, with the `result` behind it."""

    result: sparselp.Result


def solve(
    model: linopy.Model,
    *,
    log_fn: Path | None = None,
    basis_fn: Path | None = None,
    warmstart_fn: Path | None = None,
    solution_fn: Path | None = None,
    sanitize_zeros: bool = True,
    sanitize_infinities: bool = True,
    **options: Any,
) -> Outcome:
    """Solve with sparselp's options or another solver's, and put an optimum's values and duals on the model.

    The named keywords are those of `Model.solve`. Basis and solution files are in HiGHS's formats.
    Returns (status, termination condition). Its attribute `result` is the `sparselp.Result`.
    """
    adapter = on_first_use("linopy_model")
    adapter.check_linear(model)
    if sanitize_zeros:
        model.constraints.sanitize_zeros()
    if sanitize_infinities:
        model.constraints.sanitize_infinities()
    solver = adapter.LogExp(model, "direct", options)
    solver.solve(
        assign=True, log_fn=log_fn, basis_fn=basis_fn, warmstart_fn=warmstart_fn, solution_fn=solution_fn
    )
    outcome = Outcome((model.status, model.termination_condition))
    outcome.result = solver.result
    return outcome


def _add_name() -> None:
    """Wrap `Model.solve`, `Model.compute_infeasibilities` and the look-up of a solver's class by its name."""
    own_solve, own_infeasibilities = linopy.Model.solve, linopy.Model.compute_infeasibilities
    signature = inspect.signature(own_solve)
    passed_on = inspect.signature(solve).parameters

    @wraps(own_solve)
    def solve_by_name(model: linopy.Model, *positional: Any, **keywords: Any) -> tuple[str, str]:
        if keywords.get("solver_name", positional[0] if positional else None) != "logexp":
            return own_solve(model, *positional, **keywords)
        call = signature.bind(model, *positional, **keywords).arguments
        if call.get("remote") is not None or call.get("mock_solve"):
            return own_solve(model, *positional, **keywords)
        if not call.get("keep_files"):  # linopy would delete these files after the solve.
            call["problem_fn"] = call["solution_fn"] = None
        if call.get("problem_fn"):
            model.to_file(call["problem_fn"])
        options = {key: keywords[key] for key in keywords if key not in signature.parameters}
        return solve(model, **options, **{key: call[key] for key in call if key in passed_on})

    @wraps(own_infeasibilities)
    def compute_infeasibilities(model: linopy.Model, *positional: Any, **keywords: Any) -> list[int]:
        if getattr(model, "solver_name", None) == "logexp":
            return model.solver.compute_infeasibilities()
        return own_infeasibilities(model, *positional, **keywords)

    linopy.Model.solve, linopy.Model.compute_infeasibilities = solve_by_name, compute_infeasibilities
    own_class_for = linopy.solvers._solver_class_for

    @wraps(own_class_for)
    def class_for(name: str) -> Any:
        return on_first_use("linopy_model").LogExp if name == "logexp" else own_class_for(name)

    linopy.solvers._solver_class_for = class_for


register_name("linopy", _add_name)
