"""A sparse linear programming solver that follows the log-exponential trajectory.

A `Problem` goes into `solve`, and a `Result` comes out. Read `solving.py` first; docs/developing.md follows
one solve through the files.

The public interface is `__all__`: here, in `sparselp.paper`, and in the modules `cvxpy`, `pulp` and `linopy`
of `sparselp.adapters`. Other modules are private.
"""

from importlib import import_module as _import_module
from importlib.machinery import PathFinder as _PathFinder

if _PathFinder.find_spec("matrix", [f"{__path__[0]}/linalg"]) is None:
    raise ImportError(
        f"{__path__[0]} is sparselp's source, and is not built. Run Python from another folder to use an "
        "installed copy, or build it here with: pip install -e ."
    )

# Type checkers treat this name as true. Defining it here saves the time of importing `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparselp.about import info
    from sparselp.adapters.scipy import linprog
    from sparselp.analysis.explanation import Explanation, Relaxation, explain
    from sparselp.analysis.lexicographic import solve_lexicographic
    from sparselp.analysis.points import TrajectoryPoint, trajectory
    from sparselp.analysis.sensitivity import Sensitivity, sensitivity
    from sparselp.analysis.uniqueness import Uniqueness, uniqueness
    from sparselp.analysis.variability import Variability, variability
    from sparselp.batch.coordinator import solve_batch
    from sparselp.batch.jobs import JobResult, Scenario
    from sparselp.driver.prediction import Estimate
    from sparselp.errors import BackendWarning, CheckpointWarning, ModelError, ModelWarning
    from sparselp.estimating import estimate
    from sparselp.exact.certify import certify
    from sparselp.exact.proof import Proof
    from sparselp.exact.stored import check_proof, read_proof, write_proof
    from sparselp.family import Solver
    from sparselp.formats.basis import read_basis, write_basis
    from sparselp.formats.reading import read
    from sparselp.formats.solution import read_solution, write_solution
    from sparselp.formats.writing import write
    from sparselp.options import SolveOptions
    from sparselp.problem import Problem
    from sparselp.result import Basis, BasisStatus, Cause, ConflictMember, Errors, Progress, Result, Status
    from sparselp.solving import solve
    from sparselp.support.version import __version__

__all__ = [
    "BackendWarning",
    "Basis",
    "BasisStatus",
    "Cause",
    "CheckpointWarning",
    "ConflictMember",
    "Errors",
    "Estimate",
    "Explanation",
    "JobResult",
    "ModelError",
    "ModelWarning",
    "Problem",
    "Progress",
    "Proof",
    "Relaxation",
    "Result",
    "Scenario",
    "Sensitivity",
    "SolveOptions",
    "Solver",
    "Status",
    "TrajectoryPoint",
    "Uniqueness",
    "Variability",
    "__version__",
    "certify",
    "check_proof",
    "estimate",
    "explain",
    "info",
    "linprog",
    "read",
    "read_basis",
    "read_proof",
    "read_solution",
    "sensitivity",
    "solve",
    "solve_batch",
    "solve_lexicographic",
    "trajectory",
    "uniqueness",
    "variability",
    "write",
    "write_basis",
    "write_proof",
    "write_solution",
]

# Names are imported on first use, so that the command can handle Ctrl-C before NumPy starts to load.
_LAZY = {
    "errors": ("BackendWarning", "CheckpointWarning", "ModelError", "ModelWarning"),
    "formats.reading": ("read",),
    "options": ("SolveOptions",),
    "problem": ("Problem",),
    "result": ("Basis", "BasisStatus", "Cause", "ConflictMember", "Errors", "Progress", "Result", "Status"),
    "solving": ("solve",),
    "support.version": ("__version__",),
    "about": ("info",),
    "driver.prediction": ("Estimate",),
    "estimating": ("estimate",),
    "batch.coordinator": ("solve_batch",),
    "batch.jobs": ("JobResult", "Scenario"),
    "analysis.explanation": ("Explanation", "Relaxation", "explain"),
    "analysis.sensitivity": ("Sensitivity", "sensitivity"),
    "formats.basis": ("read_basis", "write_basis"),
    "exact.certify": ("certify",),
    "exact.proof": ("Proof",),
    "exact.stored": ("check_proof", "read_proof", "write_proof"),
    "family": ("Solver",),
    "analysis.lexicographic": ("solve_lexicographic",),
    "analysis.uniqueness": ("Uniqueness", "uniqueness"),
    "analysis.variability": ("Variability", "variability"),
    "formats.solution": ("read_solution", "write_solution"),
    "formats.writing": ("write",),
    "analysis.points": ("TrajectoryPoint", "trajectory"),
    "adapters.scipy": ("linprog",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                from sparselp.support.forks import delaying_forks

                with delaying_forks():
                    # Any public name loads the solver too, so that the first solve need not wait for it.
                    _import_module("sparselp.solving")
                    globals()[name] = getattr(_import_module(f"sparselp.{module}"), name)
                return globals()[name]
        if name in ("errors", "options", "problem", "result"):  # Pickles and type hints name these modules.
            return _import_module(f"sparselp.{name}")
        raise AttributeError(f"module 'sparselp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
