"""The linear program as the pipeline holds it: always a minimization, and never validated again."""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.compensated import dot
from sparselp.linalg.matrix import Matrix
from sparselp.model.far import has_far_bounds, without_far_bounds
from sparselp.problem import Problem
from sparselp.support.arrays import Floats


class LP(NamedTuple):
    """The LP min c'x + offset with row_lower <= Ax <= row_upper and col_lower <= x <= col_upper."""

    c: Floats
    A: Matrix
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    offset: float = 0.0

    @staticmethod
    def of(problem: Problem, A: Matrix | None = None) -> "LP":
        """The problem as a minimization. `A` is its matrix, if that has been converted already."""
        c, offset = (-problem.c, -problem.offset) if problem.maximize else (problem.c, problem.offset)
        bounds = problem.row_lower, problem.row_upper, problem.col_lower, problem.col_upper
        return LP(c, A or Matrix.from_scipy(problem.A), *bounds, offset)

    def as_problem(self) -> Problem:
        bounds = self.row_lower, self.row_upper, self.col_lower, self.col_upper
        return Problem(self.c, self.A.to_scipy(), *bounds, self.offset)

    def objective(self, x: Floats) -> float:
        return dot(self.c, x, self.offset)

    def bounds(self) -> tuple[Floats, Floats]:
        """The lower bounds and the upper bounds, each for the columns and then the rows."""
        return np.concatenate((self.col_lower, self.row_lower)), np.concatenate(
            (self.col_upper, self.row_upper)
        )

    def with_bounds(self, lower: Floats, upper: Floats) -> "LP":
        """The LP with other bounds, which are given as `bounds` returns them."""
        n = self.A.n
        return LP(self.c, self.A, lower[n:], upper[n:], lower[:n], upper[:n], self.offset)

    def uncrossed(self) -> "LP":
        """The LP with each pair of crossed bounds set to the one of them that is nearer to zero."""
        lower, upper = self.bounds()
        nearer, is_crossed = np.where(np.abs(lower) < np.abs(upper), lower, upper), lower > upper
        return self.with_bounds(np.where(is_crossed, nearer, lower), np.where(is_crossed, nearer, upper))

    def has_far_bounds(self) -> bool:
        return has_far_bounds(*self.bounds())

    def without_far_bounds(self) -> "LP":
        return self.with_bounds(*without_far_bounds(*self.bounds()))

    def recession_cone(self) -> "LP":
        """The LP with every finite bound moved to zero. Its feasible points are the rays of this one."""
        bounds = self.row_lower, self.row_upper, self.col_lower, self.col_upper
        row_lower, row_upper, col_lower, col_upper = (np.where(np.isinf(b), b, 0.0) for b in bounds)
        return LP(self.c, self.A, row_lower, row_upper, col_lower, col_upper)


class Point(NamedTuple):
    """A primal-dual point: column values x, row duals y and reduced costs z."""

    x: Floats
    y: Floats
    z: Floats


def clip(values: Floats | float, lower: Floats, upper: Floats) -> Floats:
    """The same result as np.clip, without the overhead that shows on tiny problems."""
    return np.minimum(np.maximum(values, lower), upper)
