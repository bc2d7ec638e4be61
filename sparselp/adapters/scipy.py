"""`linprog`, with the arguments and the result of `scipy.optimize.linprog`."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparselp.adapters.options import over_environment
from sparselp.adapters.tolerances import solve_within_tolerances
from sparselp.errors import ModelError
from sparselp.options import METHODS, OPTION_NAMES
from sparselp.problem import Problem, as_matrix, spell
from sparselp.result import Progress, Result, Status
from sparselp.solving import solve
from sparselp.support.arrays import Floats
from sparselp.support.forks import delaying_forks

SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
SCIPY_OPTIONS = {"maxiter": "max_iterations", "disp": "verbose"}
SCIPY_TOLERANCES = ("primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance")
# This is SciPy's default for `primal_feasibility_tolerance`: the absolute violation allowed in each row.
SCIPY_FEASIBILITY_TOLERANCE = 1e-7
# Every other status, such as a time or iteration limit, has the code 1.
SCIPY_STATUS_CODES = {Status.OPTIMAL: 0, Status.INFEASIBLE: 2, Status.UNBOUNDED: 3, Status.STALLED: 4}


class _NotNumbers(ModelError, TypeError):
    """The error for input that is not numeric. It is both SciPy's TypeError and sparselp's ModelError."""


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "path",
    callback: Callable[[Any], object] | None = None,
    options: dict[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> Any:
    """Minimize c @ x with A_ub @ x <= b_ub, A_eq @ x == b_eq and the bounds. Returns an `OptimizeResult`.

    SciPy's method names all mean "path". `options` takes SciPy's names and those of `solve`. As with
    SciPy's HiGHS methods, `x0` is not used.
    """
    if method.lower() not in (*METHODS, *SCIPY_METHODS):
        raise ValueError(f"unknown method {method!r}; use one of {', '.join((*METHODS, *SCIPY_METHODS))}")
    cost = _vector("c", c)
    (A_ub, upper), (A_eq, equal) = _rows("ub", A_ub, b_ub, len(cost)), _rows("eq", A_eq, b_eq, len(cost))
    col_lower, col_upper = _bounds(bounds, len(cost))
    # SciPy calls a lower bound of +inf or an upper bound of -inf infeasible, but `Problem` refuses them.
    # Crossed finite bounds give SciPy's outcome.
    impossible = (col_lower == np.inf) | (col_upper == -np.inf)
    col_lower[impossible], col_upper[impossible] = 1.0, 0.0
    problem = Problem(
        cost,
        sp.vstack((A_ub, A_eq), format="csr"),
        np.concatenate((np.full(len(upper), -np.inf), equal)),
        np.concatenate((upper, equal)),
        col_lower,
        col_upper,
        integer=False if integrality is None else np.squeeze(integrality),
    )
    settings: dict[str, Any] = over_environment({"catch_interrupt": False})
    if method.lower() in METHODS:
        settings["method"] = method.lower()
    settings |= _options(options or {})
    if callback is not None:

        def report(progress: Progress) -> None:
            callback(
                _optimize().OptimizeResult(
                    fun=progress.objective, nit=progress.iteration, status=0, success=False
                )
            )

        settings["callback"] = report
    if (given := options or {}).get("tol") is None:
        slack = given.get("primal_feasibility_tolerance") or SCIPY_FEASIBILITY_TOLERANCE
        settings |= {
            "primal_tolerance": slack,
            "dual_tolerance": given.get("dual_feasibility_tolerance") or 0.0,
        }
    result = solve_within_tolerances(partial(solve, problem), problem, settings)
    return _as_scipy(problem, result, len(upper))


@cache
def _optimize() -> Any:
    """`scipy.optimize`, which is slow to import. The cache spares later calls the wait for the lock."""
    with delaying_forks():
        import scipy.optimize
    return scipy.optimize


def _vector(name: str, values: ArrayLike | None) -> Floats:
    try:
        vector = np.atleast_1d(np.squeeze(np.array([] if values is None else values, float)))
    except (TypeError, ValueError) as error:
        raise _NotNumbers(f"{name} must hold numbers: {error}") from None
    if vector.ndim != 1 or np.isnan(vector).any():
        raise ModelError(f"{name} must be one-dimensional and hold no NaN or None")
    return vector


def _rows(kind: str, A: Any, b: ArrayLike | None, columns: int) -> tuple[sp.csr_array, Floats]:
    """Validate A_ub and b_ub, or A_eq and b_eq, and return the matrix and the right-hand side."""
    sides = _vector(f"b_{kind}", b)
    matrix = as_matrix(A, columns, f"A_{kind}")
    if len(bad := np.flatnonzero(~np.isfinite(matrix.data))):
        i, j = np.searchsorted(matrix.indptr, bad[0], "right") - 1, matrix.indices[bad[0]]
        raise ModelError(f"A_{kind}[{i}, {j}] cannot be {spell(matrix.data[bad[0]])}")
    if len(sides) != matrix.shape[0]:
        raise ModelError(f"b_{kind} has {len(sides)} entries, but A_{kind} has {matrix.shape[0]} rows")
    return matrix, sides


def _bounds(bounds: Any, columns: int) -> tuple[Floats, Floats]:
    # SciPy's `Bounds` object is turned into pairs. A DataFrame with a column "lb" is not such an object.
    if hasattr(bounds, "lb") and not hasattr(bounds, "__array__"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.array([] if bounds is None else bounds, float)  # None becomes NaN.
    except (TypeError, ValueError) as error:
        raise ModelError(f"bounds must be pairs of numbers or None: {error}") from None
    pairs = pairs if pairs.size else np.array([0, np.inf])
    if pairs.size != 2 and pairs.shape != (columns, 2):
        raise ModelError(f"bounds must be one pair or {columns} pairs, but has shape {pairs.shape}")
    lower, upper = np.broadcast_to(pairs.reshape(-1, 2), (columns, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _options(given: dict[str, Any]) -> dict[str, Any]:
    renamed = {SCIPY_OPTIONS.get(name, name): value for name, value in given.items() if value is not None}
    if tolerances := [renamed.pop(name) for name in SCIPY_TOLERANCES if name in renamed]:
        renamed.setdefault("tol", min(tolerances))
    if unknown := [name for name in renamed if name not in OPTION_NAMES]:
        warnings.warn(
            f"options that sparselp does not have are ignored: {', '.join(unknown)}",
            _optimize().OptimizeWarning,
            3,
        )
    return {name: value for name, value in renamed.items() if name in OPTION_NAMES}


def _as_scipy(problem: Problem, result: Result, inequalities: int) -> Any:
    """Convert the result to an `OptimizeResult`. The first `inequalities` rows are those of A_ub."""
    OptimizeResult = _optimize().OptimizeResult
    residuals, x, z = problem.row_upper - problem.A @ result.x, result.x, result.reduced_costs
    parts = {
        "ineqlin": (residuals[:inequalities], result.row_duals[:inequalities]),
        "eqlin": (residuals[inequalities:], result.row_duals[inequalities:]),
        "lower": (x - problem.col_lower, np.maximum(z, 0.0)),
        "upper": (problem.col_upper - x, np.minimum(z, 0.0)),
    }
    code = SCIPY_STATUS_CODES.get(result.status, 1)

    def known(value: Any) -> Any:
        return None if code in (2, 3) else value

    return OptimizeResult(
        x=known(x),
        fun=known(result.objective),
        slack=known(parts["ineqlin"][0]),
        con=known(parts["eqlin"][0]),
        success=code == 0,
        status=code,
        message=result.message,
        nit=result.iterations,
        crossover_nit=result.pushes + result.pivots,
        mip_node_count=0,
        mip_dual_bound=0.0,
        mip_gap=0.0,
        **{name: OptimizeResult(residual=known(r), marginals=known(y)) for name, (r, y) in parts.items()},
    )
