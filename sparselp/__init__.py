"""A sparse linear programming solver that follows the log-exponential trajectory.

The public interface is `__all__`: here, in `sparselp.paper`, and in the modules `cvxpy`, `pulp` and `linopy`
of `sparselp.adapters`. Other modules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

try:
    from sparselp.errors import BackendWarning, ModelError, ModelWarning
    from sparselp.formats.reading import read
    from sparselp.problem import Problem
    from sparselp.result import Basis, BasisStatus, ConflictMember, Errors, Progress, Result, Status
    from sparselp.solve import solve
    from sparselp.support.version import __version__
except ModuleNotFoundError as _error:
    if not (_error.name or "").startswith("sparselp."):
        raise
    raise ImportError(
        f"{__path__[0]} is sparselp's source, and is not built. Run Python from another folder to use an "
        'installed copy, or build it here with: pip install -e ".[cholmod-wheel]"'
    ) from None

if TYPE_CHECKING:
    from sparselp.about import info
    from sparselp.adapters.scipy import linprog
    from sparselp.analysis.explanation import Explanation, Relaxation, explain
    from sparselp.analysis.points import TrajectoryPoint, trajectory
    from sparselp.analysis.sensitivity import Sensitivity, sensitivity
    from sparselp.batch.coordinator import solve_batch
    from sparselp.batch.jobs import JobResult, Scenario
    from sparselp.family import Solver
    from sparselp.formats.basis import read_basis, write_basis
    from sparselp.formats.solution import read_solution, write_solution
    from sparselp.formats.writing import write

__all__ = [
    "BackendWarning",
    "Basis",
    "BasisStatus",
    "ConflictMember",
    "Errors",
    "Explanation",
    "JobResult",
    "ModelError",
    "ModelWarning",
    "Problem",
    "Progress",
    "Relaxation",
    "Result",
    "Scenario",
    "Sensitivity",
    "Solver",
    "Status",
    "TrajectoryPoint",
    "__version__",
    "explain",
    "info",
    "linprog",
    "read",
    "read_basis",
    "read_solution",
    "sensitivity",
    "solve",
    "solve_batch",
    "trajectory",
    "write",
    "write_basis",
    "write_solution",
]

# Imported on first use, to keep start-up short.
_LAZY = {
    "about": ("info",),
    "batch.coordinator": ("solve_batch",),
    "batch.jobs": ("JobResult", "Scenario"),
    "analysis.explanation": ("Explanation", "Relaxation", "explain"),
    "analysis.sensitivity": ("Sensitivity", "sensitivity"),
    "formats.basis": ("read_basis", "write_basis"),
    "family": ("Solver",),
    "formats.solution": ("read_solution", "write_solution"),
    "formats.writing": ("write",),
    "analysis.points": ("TrajectoryPoint", "trajectory"),
    "adapters.scipy": ("linprog",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                return getattr(import_module(f"sparselp.{module}"), name)
        raise AttributeError(f"module 'sparselp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
