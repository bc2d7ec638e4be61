"""`sensitivity`: the ranges of costs and bounds over which an optimal basis stays optimal."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sparselp.analysis.optimum import RESULT_MISMATCH_MESSAGE, RESULT_MISMATCH_TOLERANCE, check_is_optimal_for
from sparselp.family import Solver, borrowed
from sparselp.model.lp import LP
from sparselp.problem import Problem
from sparselp.result import Basis, BasisStatus, Result, Status
from sparselp.selection import Choice, positions
from sparselp.support.arrays import Floats, Ints, Mask
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.ranging import allowed_changes

# A cost or bound is at an end of its range if it can move that way by at most this fraction of 1 + |value|.
ONE_SIDED_RANGE_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The range of each cost and bound over which the optimal basis stays optimal.

    The ends of a range are values, not changes, and costs are in the problem's own sense. Each range holds
    only while all other data stay as they are.
    """

    columns: Ints
    """The positions of the columns that the `cost` arrays describe."""
    cost_lower: Floats
    cost_upper: Floats
    cost_one_sided: Mask
    """Whether each cost is at an end of its range, because another basis is optimal too."""
    rows: Ints
    """The positions of the rows that the `rhs` arrays describe."""
    rhs: Floats
    """The bound of each row that is ranged: the active one, or else the nearer.

    The two bounds of an equation move together.
    """
    rhs_lower: Floats
    rhs_upper: Floats
    rhs_one_sided: Mask
    """Whether each row's bound is at an end of its range, because the vertex is degenerate.

    The row's dual may then predict the objective's change in one direction only.
    """
    bound: Floats = field(default_factory=partial(np.empty, 0))
    """The bound of each column in `columns` that is ranged: the active one, or else the nearer."""
    bound_lower: Floats = field(default_factory=partial(np.empty, 0))
    bound_upper: Floats = field(default_factory=partial(np.empty, 0))
    bound_one_sided: Mask = field(default_factory=lambda: np.empty(0, bool))


def sensitivity(
    problem: Problem | Solver, result: Result, *, columns: Choice | None = None, rows: Choice | None = None
) -> Sensitivity:
    """Range the costs and the bounds of a result that has a basis. Integrality is ignored.

    `columns` and `rows` choose some by name or position, or by a mask; by default all are ranged. A `Solver`
    stands for its problem, and lends its LU if that belongs to the result's basis.
    """
    with borrowed(problem) as (problem, family), np.errstate(all="ignore"):
        # An optimum allows bounds that cross by rounding.
        lp, (m, n) = LP.of(problem, family.A).uncrossed(), problem.shape
        basis = _optimal_basis(problem, lp, result)
        chosen_columns = _chosen("column", columns, n, problem.col_name)
        chosen_rows = _chosen("row", rows, m, problem.row_name)
        vertex = family.basis
        if not (vertex and vertex.suits(lp, basis, result.row_duals)):
            vertex = KeptBasis(lp, result.row_duals)
        vertex.load(lp, basis)
        _check_same_vertex(lp, vertex, result)
        costs = _cost_ranges(problem, vertex, chosen_columns)
        sides = _bound_ranges(lp, vertex, chosen_rows + np.int32(n))
        bounds = _bound_ranges(lp, vertex, chosen_columns)
    return Sensitivity(*(chosen_columns, *costs, chosen_rows, *sides, *bounds))


def _optimal_basis(problem: Problem, lp: LP, result: Result) -> Basis:
    """The result's basis. Raises ValueError unless the result has one and is optimal for this problem."""
    if result.status is not Status.OPTIMAL:
        raise ValueError(f"sensitivity needs an optimal basis, and this result's status is {result.status}")
    if result.basis is None:
        raise ValueError(
            "sensitivity needs a basis, and this answer is interior; solve with vertex=True (--vertex)"
        )
    check_is_optimal_for(problem, lp, result)
    return result.basis


def _check_same_vertex(lp: LP, vertex: KeptBasis, result: Result) -> None:
    """Raise ValueError unless the basis puts each nonbasic variable where the result has it.

    If a bound has moved since the solve, the result's point can still be optimal, while its basis now
    describes another point.
    """
    a, (activity, terms) = vertex.tableau.arrays, lp.A.times(result.x)
    distance = np.abs(a.value / vertex.form.units - np.concatenate((result.x, activity)))
    allowed = max(RESULT_MISMATCH_TOLERANCE, 2 * result.errors.primal) * (
        1 + np.concatenate((np.abs(result.x), terms))
    )
    if (distance > allowed)[a.status != BasisStatus.BASIC].any():
        raise ValueError(RESULT_MISMATCH_MESSAGE)


def _chosen(kind: str, choice: Choice | None, count: int, name_of: Callable[[int], str]) -> Ints:
    return np.arange(count, dtype=np.int32) if choice is None else positions(kind, choice, count, name_of)


def _cost_ranges(problem: Problem, vertex: KeptBasis, columns: Ints) -> tuple[Floats, Floats, Mask]:
    fall, rise = np.array(allowed_changes(vertex.tableau, columns, True)) * vertex.form.units[columns]
    return _ends(problem.c[columns], *((rise, fall) if problem.maximize else (fall, rise)))


def _bound_ranges(lp: LP, vertex: KeptBasis, variables: Ints) -> tuple[Floats, Floats, Floats, Mask]:
    """For each variable: the bound that is ranged, the two ends of its range, and whether it is at one.

    The variables are numbered as in the tableau: first the columns, and then the rows.
    """
    a, scale = vertex.tableau.arrays, vertex.form.units[variables]
    status, (lower, upper) = a.status[variables], (bounds[variables] for bounds in lp.bounds())
    below, above = (np.maximum(gaps[variables], 0.0) / scale for gaps in (a.below, a.above))
    is_active = (status == BasisStatus.LOWER) | (status == BasisStatus.UPPER)
    at_lower = np.where(is_active, status == BasisStatus.LOWER, below < above)
    # An inactive bound can move outwards without limit, and inwards as far as the variable's value.
    fall, rise = np.where(at_lower, np.inf, above), np.where(at_lower, below, np.inf)
    fall[lower == upper] = rise[lower == upper] = 0.0
    fall[is_active], rise[is_active] = (
        np.array(allowed_changes(vertex.tableau, variables[is_active], False)) / scale[is_active]
    )
    rhs = np.where(at_lower, lower, upper)
    least, most, is_one_sided = _ends(rhs, fall, rise)
    # A range stops where the bound would cross the same variable's other bound.
    least = np.where(~at_lower & (lower < upper), np.fmax(least, lower), least)
    most = np.where(at_lower & (lower < upper), np.minimum(most, upper), most)
    return rhs, least, most, is_one_sided


def _ends(value: Floats, fall: Floats, rise: Floats) -> tuple[Floats, Floats, Mask]:
    """The ends of the ranges [value - fall, value + rise], and whether each value is at one of them."""
    is_one_sided = np.isfinite(value) & (
        np.minimum(fall, rise) <= ONE_SIDED_RANGE_TOLERANCE * (1 + np.abs(value))
    )
    # Adding 0.0 turns -0.0 into 0.0.
    return value - fall + 0.0, value + rise + 0.0, is_one_sided
