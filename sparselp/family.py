"""`Solver`: many LPs with one matrix."""

from typing import Any

from sparselp.driver.route import Family
from sparselp.linalg.matrix import Matrix
from sparselp.options import parse_options
from sparselp.problem import Problem, check_continuous
from sparselp.result import Result, Status
from sparselp.solve import solve_with

CHANGEABLE = ("c", "row_lower", "row_upper", "col_lower", "col_upper", "offset", "maximize")


def check_changes(changes: dict[str, Any]) -> None:
    for name in changes:
        if name not in CHANGEABLE:
            raise TypeError(f"a family of LPs can vary {', '.join(CHANGEABLE)}, but not {name!r}")


class Solver:
    """Solves variations of one problem, with the options of `solve`.

    Each solve pivots from the last optimal basis, whose LU is kept, and turns to the path if that takes
    too long. Unless presolve shrinks the problem a lot, the path's symbolic factorization is kept too.
    One Solver must not be used by several threads at once.
    """

    def __init__(self, problem: Problem, **options: Any) -> None:
        self._options = parse_options(options)
        check_continuous(problem, self._options.relax_integrality)
        self._problem, self._family = problem, Family(Matrix.from_scipy(problem.A))
        self._last_optimum: Result | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A factor cannot be copied, so the copy analyses the matrix again."""
        return vars(self) | {"_family": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _family=Family(Matrix.from_scipy(state["_problem"].A)))

    @property
    def problem(self) -> Problem:
        return self._problem

    def update(self, **changes: Any) -> None:
        """Change costs or bounds for all later solves."""
        self._problem = self._changed(changes)

    def solve(self, *, warm_start: bool = True, **changes: Any) -> Result:
        """Solve `problem`, with any of c, the four bounds, offset and maximize changed for this solve."""
        start = self._last_optimum if warm_start else None
        result = solve_with(self._changed(changes), self._options, start, self._family)
        if result.status is Status.OPTIMAL:
            self._last_optimum = result
        return result

    def _changed(self, changes: dict[str, Any]) -> Problem:
        check_changes(changes)
        return self._problem.replace(**changes) if changes else self._problem
