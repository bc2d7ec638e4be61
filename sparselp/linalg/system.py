"""Solve the Newton equations of every method by a sparse factorization.

For positive diagonals theta and delta, the equations are

    [ -1/theta   A'    ] [dx]   [f]
    [  A         delta ] [dy] = [r].

Eliminating dx leaves the normal equations, whose matrix is A theta A' + delta. Eliminating dy instead leaves
the dual normal equations. Those are the same equations for A', with 1 / delta as theta and 1 / theta as
delta. Their right-hand side is (r, -f), and their solution is (-dy, dx).

The normal matrix is scaled to a unit diagonal, and a small shift is added to that diagonal as a
regularization. Iterative refinement on the equations above then corrects the error that the shift and
rounding leave.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from sparselp.linalg.blas import has_reentrant_blas
from sparselp.linalg.cost import factor_time, factorization_time, iteration_overhead, product_time, solve_time
from sparselp.linalg.factor import BlasUse
from sparselp.linalg.inverses import Absent, Inverse
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.norms import largest_magnitude
from sparselp.linalg.refinement import Refiner
from sparselp.linalg.threads import thread_limits
from sparselp.support import rounding
from sparselp.support.arrays import Floats

# The unit diagonal of the scaled normal matrix is first shifted by this much, a few rounding errors. A larger
# shift makes a breakdown less likely, but leaves more for refinement to correct.
LEAST_DIAGONAL_SHIFT = rounding.SHORT_SUM_ROUNDING
# After a breakdown, the shift is multiplied by this. Slower growth would take more failed factorizations, and
# faster growth would overshoot the shift that is needed.
DIAGONAL_SHIFT_GROWTH = 30.0
# The factorization is given up once the shift exceeds this, since the factor would be too inaccurate.
LARGEST_DIAGONAL_SHIFT = 1e-2
# A factorization of more flops than this is expensive to repeat, so it starts with a larger shift.
EXPENSIVE_FACTOR_FLOPS = 5e9
# The BLAS gets threads only if it does at least this many flops in a factorization. Below that, waking them
# costs more than they save.
THREADED_FLOPS = 5e8


class FactorizationError(ArithmeticError):
    """No shift made the matrix factorizable."""


class NewtonSystem:
    """The Newton equations for one matrix A. Call `update` for new diagonals, and then `solve` and `refine`.

    The pattern was analysed when `inverse` was constructed, so these can be called any number of times. If
    `dual` is true, `inverse` is for the dual normal equations. `postponed` is the rest of the analysis,
    which is then done before the first factorization, and may raise MemoryError.
    """

    def __init__(
        self, A: Matrix, inverse: Inverse, dual: bool, postponed: Callable[[], None] | None = None
    ) -> None:
        self.inverse, self.dual, self._postponed = inverse, dual, postponed
        self.factorizations = 0
        self.other_work = 0.0
        """The work of the iterations that used conjugate gradients instead of the factor."""
        self.analysis_seconds = inverse.factor.analysis_seconds
        self.A = A
        self._refiner = Refiner(A.T if dual else A, inverse.dense)
        self.shift = LEAST_DIAGONAL_SHIFT
        self._apply: Callable[[Floats], Floats]

    @property
    def is_postponed(self) -> bool:
        return self._postponed is not None

    def describe(self) -> str:
        if isinstance(self.inverse, Absent):
            return f"none, because {self.inverse.reason}"
        factor, side = self.inverse.factor, "dual normal" if self.dual else "normal"
        size = f"{factor.entries:.3g} entries, {factor.flops:.3g} flops"
        if self.inverse.condensed_entries:
            size = f"condensed to {self.inverse.lower.size} rows, {size}"
        tasks = "" if self._postponed else factor.describe_tasks()
        return f"{side} equations, {self.inverse.name}: {size}{tasks}"

    def wants_threads(self) -> bool:
        return bool(self._postponed) or self.inverse.factor.blas_flops() >= THREADED_FLOPS

    def blas_use(self) -> BlasUse:
        return self.inverse.factor.blas_use()

    def share_blas(self) -> None:
        """Let the threads that factorize independent subtrees call the BLAS at once, if that is safe."""
        cores = self.inverse.factor.cores
        cores.may_share_blas = has_reentrant_blas()
        if self.wants_threads():
            cores.serial_blas = partial(thread_limits, 1, BlasUse.FACTOR)

    def factorization_over_solve(self) -> float:
        """The predicted time of a factorization, as a multiple of that of a solve."""
        return factorization_time(self.inverse) / solve_time(self.inverse, self.A)

    def factorization_over_product(self) -> float:
        """The predicted time of a factorization, as a multiple of that of a product with A."""
        return factorization_time(self.inverse) / product_time(self.A)

    def iteration_time(self) -> float:
        return factor_time(self.inverse) + iteration_overhead(self.A)

    def reset(self) -> None:
        """Reset the shift and the counters, so that the solve of an LP does not depend on the one before."""
        # Where a breakdown is expensive, the shift starts above the rounding error of a large dense block.
        self.shift = LEAST_DIAGONAL_SHIFT * (
            DIAGONAL_SHIFT_GROWTH if self.inverse.factor.flops > EXPENSIVE_FACTOR_FLOPS else 1
        )
        self.factorizations, self.other_work = 0, 0.0
        self.inverse.factor.factorize_seconds = self.inverse.factor.solve_seconds = 0.0

    @contextmanager
    def keeping_shift(self) -> Iterator[None]:
        """Start from the least shift inside this context, and restore the present shift afterwards.

        Use it for factorizations whose weights are unrelated to the path's, so that neither affects the
        other's shift.
        """
        shift, self.shift = self.shift, LEAST_DIAGONAL_SHIFT
        try:
            yield
        finally:
            self.shift = shift

    def release(self) -> None:
        """Free the search directions that refinement has stored."""
        self._refiner.release()

    def update(self, theta: Floats, delta: Floats) -> None:
        """Factorize for new diagonals, and raise the shift until that succeeds.

        The arrays are not copied, so the caller must not change them until the next update.
        """
        if self._postponed:
            self._postponed()
            self._postponed = None
        if self.dual:
            theta, delta = 1 / delta, 1 / np.maximum(theta, 1e-100)
        if not self._refiner.set_weights(theta, delta):
            raise FactorizationError("the normal matrix is not finite")
        while self.shift <= LARGEST_DIAGONAL_SHIFT:
            self.factorizations += 1
            if apply := self.inverse.factorize(theta, delta, self._refiner.unit, self.shift):
                self._apply = apply
                return
            self.shift *= DIAGONAL_SHIFT_GROWTH
        raise FactorizationError("the normal matrix cannot be factorized")

    def solve(self, f: Floats, r: Floats, dx: Floats, dy: Floats) -> None:
        """Write the unrefined solution into dx and dy."""
        if self.dual:
            self._refiner.solve(self._apply, r, -f, dy, dx)
            dy *= -1
        else:
            self._refiner.solve(self._apply, f, r, dx, dy)

    def refine(
        self, f: Floats, r: Floats, dx: Floats, dy: Floats, f_goal: float, r_goal: float, enough: float = 0.0
    ) -> tuple[float, float]:
        """Refine dx and dy in place, until the residuals of the two block rows are within their goals.

        If a few steps do not reach the goals, a residual below `enough` is accepted. Returns the largest
        ratio of a residual to its goal, before and after refinement.
        """
        if not self.dual:
            return self._refiner.refine(self._apply, f, r, dx, dy, f_goal, r_goal, enough)
        dy *= -1
        ratios = self._refiner.refine(self._apply, r, -f, dy, dx, r_goal, f_goal, enough)
        dy *= -1
        return ratios

    def solution(self, f: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        """The solution as new arrays, refined towards a residual of `accuracy` times the right-hand side."""
        dx, dy = np.empty(len(f)), np.empty(len(r))
        self.solve(f, r, dx, dy)
        goal = accuracy * max(largest_magnitude(f), largest_magnitude(r), 1e-100)
        self.refine(f, r, dx, dy, goal, goal)
        return dx, dy
