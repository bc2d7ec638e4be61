"""The cheapest change of bounds that makes a model feasible.

It comes from the elastic LP, which has a variable for each soft bound's violation, and minimizes their
weighted sum. A column whose bounds are soft gets a row that holds them, and is itself free.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, cast

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparselp.analysis.irreducible import Members
from sparselp.errors import ModelError
from sparselp.linalg.matrix import Matrix
from sparselp.model.auxiliary import elastic
from sparselp.model.lp import LP
from sparselp.problem import Problem, as_numbers, as_vector, exact_data, spell, with_exact_data
from sparselp.result import ConflictMember, Result
from sparselp.selection import positions
from sparselp.support.arrays import Floats
from sparselp.support.exact_data import joined
from sparselp.support.rounding import SOLVE_ROUNDING
from sparselp.verify.conflict import conflict_of_ray, member

Weights = ArrayLike | Mapping[str, float] | Mapping[int, float]
# The finite weights may differ by this factor at most, since a sum of doubles would lose the smaller ones.
WIDEST_WEIGHT_RATIO = 1e15


class Relaxation(NamedTuple):
    """A change to one bound of a row or column, from `bound` to `relaxed`."""

    kind: Literal["row", "column"]
    position: int
    name: str
    side: Literal["lower", "upper"]
    bound: float
    relaxed: float


def checked_weights(problem: Problem, rows: Weights | None, columns: Weights | None) -> Floats:
    """The weights of the columns and then the rows.

    By default a row weighs 1, and a column's bounds are hard unless they cross, as nothing else could mend
    those.
    """
    for_columns = np.where(problem.col_lower > problem.col_upper, 1.0, np.inf)
    weights = np.concatenate(
        (
            _given_over("column", columns, for_columns, problem.col_name),
            _given_over("row", rows, np.ones(problem.shape[0]), problem.row_name),
        )
    )
    finite = weights[(weights > 0) & (weights < np.inf)]
    if len(finite) and finite.max() / WIDEST_WEIGHT_RATIO > finite.min():
        raise ModelError(
            f"row_weights and column_weights span a factor of over {WIDEST_WEIGHT_RATIO:g}; use 0 or inf"
        )
    return weights


def _given_over(kind: str, given: Weights | None, weights: Floats, name_of: Callable[[int], str]) -> Floats:
    label = f"{kind}_weights"
    if hasattr(given, "keys"):  # This also takes a pandas Series by its labels.
        by_key: dict[Any, Any] = dict(cast(Any, given))
        if any(isinstance(key, bool | np.bool_) for key in by_key):
            raise ModelError(f"{label} must map names or positions to weights, not truth values")
        if (values := as_numbers(label, list(by_key.values()))).ndim != 1:
            raise ModelError(f"{label} must have one number for each name")
        weights[positions(kind, list(by_key), len(weights), name_of, label)] = values
    elif given is not None:
        weights = as_vector(label, given, len(weights))  # type: ignore[arg-type]
    if not (is_valid := weights >= 0).all():
        k = int(is_valid.argmin())
        raise ModelError(
            f"{label}: {kind} {name_of(k)!r} cannot weigh {spell(weights[k])}; give 0 or more, or inf"
        )
    return weights


def least_relaxation(
    problem: Problem, weights: Floats, solve: Callable[[Problem], Result]
) -> tuple[tuple[Relaxation, ...] | None, Members]:
    """The changes of least weighted size that make the problem feasible, or None if none were found.

    The second value is a conflict among the hard bounds, if that is why no relaxation exists.
    """
    lp, (m, n) = LP.of(problem), problem.shape
    (lower, upper), is_soft = lp.bounds(), np.isfinite(weights)
    if len(crossed := np.flatnonzero(~is_soft & (lower > upper))):
        return None, tuple(_member(problem, int(crossed[-1]), sign) for sign in (1.0, -1.0))
    # Crossed bounds are exchanged. Any value between them needs the same total relaxation, their distance.
    least, most = np.minimum(lower, upper), np.maximum(lower, upper)
    is_moved = is_soft[:n]
    # Row i of the elastic LP holds the bounds of variable owners[i].
    owners = np.concatenate((n + np.arange(m), np.flatnonzero(is_moved)))
    A = Matrix.from_scipy(sp.vstack((problem.A, sp.eye_array(n, format="csr")[owners[m:]]), "csr"))
    col_bounds = np.where(is_moved, -np.inf, least[:n]), np.where(is_moved, np.inf, most[:n])
    widened = LP(lp.c, A, least[owners], most[owners], *col_bounds)
    elastic_lp = elastic(widened, np.ones(A.m), is_soft[owners])
    costs = abs(elastic_lp.A.to_scipy()[:, n:]).T @ np.where(is_soft, weights, 0.0)[owners]
    # Tiny weights would all be within the tolerance, and only their ratios matter.
    costs = np.concatenate((np.zeros(n), costs / costs[costs > 0].min(initial=np.inf)))
    result = solve(elastic_lp._replace(c=costs).as_problem())
    if result.basis is not None and result.x[n:][costs[n:] == 0].any():
        # The changes that are free should still be no larger than needed.
        held = np.where(costs > 0, result.x, elastic_lp.col_upper)
        least_free = solve(elastic_lp._replace(col_upper=held).as_problem())
        result = result if least_free.basis is None else least_free
    if result.ray is not None:
        # The Farkas vector involves only hard bounds, since the elastic variables have no upper bound.
        hard = lp._replace(col_lower=col_bounds[0], col_upper=col_bounds[1])
        return None, conflict_of_ray(problem, hard, result.ray[:m].copy())
    if result.basis is None:
        return None, ()
    values = np.concatenate((result.x[:n], np.zeros(m)))
    values[owners] = _row_values(widened, elastic_lp, result.x)
    changes = [
        Relaxation(*_member(problem, k, sign)[:5], float(values[k]))
        for sign, is_violated in ((1.0, values < lower), (-1.0, values > upper))
        for k in np.flatnonzero(is_violated).tolist()
    ]
    return tuple(sorted(changes, key=lambda one: (-abs(one.relaxed - one.bound), one.kind != "row"))), ()


def _member(problem: Problem, k: int, sign: float) -> ConflictMember:
    n = problem.shape[1]
    return member(problem, k >= n, k - n if k >= n else k, sign)


def _row_values(lp: LP, elastic_lp: LP, solution: Floats) -> Floats:
    """The rows' activities at the elastic LP's vertex, without rounding that breaks their bounds."""
    x, violations = solution[: lp.A.n], solution[lp.A.n :]
    # At a vertex, a row that needs no relaxation has elastic variables of exactly zero.
    shortfalls, (activity, terms) = elastic_lp.A @ np.concatenate((0 * x, violations)), lp.A.times(x)
    shortfalls[np.abs(shortfalls) <= SOLVE_ROUNDING * terms] = 0.0
    reached = np.where(shortfalls > 0, lp.row_lower, np.where(shortfalls < 0, lp.row_upper, activity))
    return reached.clip(lp.row_lower, lp.row_upper) - shortfalls


def weighted_size(changes: tuple[Relaxation, ...], weights: Floats, columns: int) -> float:
    places = [one.position + columns * (one.kind == "row") for one in changes]
    return float(weights[places] @ [abs(one.relaxed - one.bound) for one in changes])


def relaxed(problem: Problem, changes: tuple[Relaxation, ...]) -> Problem:
    exact = {field: dict(entries) for field, entries in exact_data(problem).items()}
    bounds: dict[str, Floats] = {}
    for one in changes:
        field = f"{one.kind[:3]}_{one.side}"
        if field not in bounds:
            bounds[field] = getattr(problem, field).copy()
        bounds[field][one.position] = one.relaxed
        exact.get(field, {}).pop((one.position,), None)
    return with_exact_data(problem.replace(**bounds), joined({}, exact))
