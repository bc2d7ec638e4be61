"""The Newton equations of every method, for positive diagonals theta and delta:

    [ -1/theta   A'    ] [dx]   [f]
    [  A         delta ] [dy] = [r]

Eliminating dx leaves the normal equations in A theta A' + delta. Eliminating dy instead leaves those
of the dual, which are the same equations for A' with the diagonals' roles exchanged.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from sparselp.linalg.cost import factor_time, factorization_time, other_time, product_time, solve_time
from sparselp.linalg.factor import BlasUse
from sparselp.linalg.inverses import Absent, Inverse
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.norms import largest_magnitude
from sparselp.linalg.refinement import Refiner
from sparselp.linalg.threads import has_reentrant_blas, thread_limits
from sparselp.support.arrays import Floats

LEAST_SHIFT = 1e-15
SHIFT_GROWTH = 30.0
LARGEST_SHIFT = 1e-2
DEAR_FLOPS = 5e9
THREADED_FLOPS = 5e8  # below this, waking BLAS threads costs more than they save


class FactorizationError(ArithmeticError):
    """No shift made the matrix factorizable."""


class NewtonSystem:
    """Analysed once, on construction of `inverse`; then `update` and `solve` any number of times."""

    def __init__(self, A: Matrix, inverse: Inverse, dual: bool) -> None:
        self.inverse, self.dual = inverse, dual
        self.factorizations = 0
        self.other_work = 0.0
        """Of the iterations that did without the factor."""
        self.analysis_seconds = inverse.factor.analysis_seconds
        self._A = A
        self._refiner = Refiner(A.T if dual else A, inverse.dense)
        self._shift = LEAST_SHIFT
        self._apply: Callable[[Floats], Floats]

    def describe(self) -> str:
        if isinstance(self.inverse, Absent):
            return f"none, because {self.inverse.reason}"
        factor, side = self.inverse.factor, "dual normal" if self.dual else "normal"
        size = f"{factor.entries:.3g} entries, {factor.flops:.3g} flops"
        return f"{side} equations, {self.inverse.name}: {size}{factor.describe_tasks()}"

    def wants_threads(self) -> bool:
        return self.inverse.factor.blas_flops() >= THREADED_FLOPS

    def blas_use(self) -> BlasUse:
        return self.inverse.factor.blas_use()

    def share_blas(self) -> None:
        """Let the factor's subtrees call the BLAS at once, where that is safe."""
        cores = self.inverse.factor.cores
        cores.may_share_blas = has_reentrant_blas()
        if self.wants_threads():
            cores.serial_blas = partial(thread_limits, 1, BlasUse.FACTOR)

    def factorization_over_solve(self) -> float:
        return factorization_time(self.inverse) / solve_time(self.inverse, self._A)

    def factorization_over_product(self) -> float:
        return factorization_time(self.inverse) / product_time(self._A)

    def iteration_time(self) -> float:
        return factor_time(self.inverse) + other_time(self._A)

    def reset(self) -> None:
        """Forget what earlier matrices needed, so that a solve does not depend on the one before."""
        # Where a failed attempt is dear, start above the rounding of a large front.
        self._shift = LEAST_SHIFT * (SHIFT_GROWTH if self.inverse.factor.flops > DEAR_FLOPS else 1)
        self.factorizations, self.other_work = 0, 0.0
        self.inverse.factor.factorize_seconds = self.inverse.factor.solve_seconds = 0.0

    @contextmanager
    def keeping_shift(self) -> Iterator[None]:
        """For factorizations with weights that have nothing to do with the path's."""
        shift, self._shift = self._shift, LEAST_SHIFT
        try:
            yield
        finally:
            self._shift = shift

    def release(self) -> None:
        """Free what refinement has kept."""
        self._refiner.release()

    def update(self, theta: Floats, delta: Floats) -> None:
        """Factorize for new diagonals, which the caller must leave alone until the next update."""
        if self.dual:
            theta, delta = 1 / delta, 1 / np.maximum(theta, 1e-100)
        if not self._refiner.set_weights(theta, delta):
            raise FactorizationError("the normal matrix is not finite")
        while self._shift <= LARGEST_SHIFT:
            self.factorizations += 1
            if apply := self.inverse.factorize(theta, delta, self._refiner.unit, self._shift):
                self._apply = apply
                return
            self._shift *= SHIFT_GROWTH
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
        """Refine dx and dy in place. Returns the largest residual over its goal, before and after."""
        if not self.dual:
            return self._refiner.refine(self._apply, f, r, dx, dy, f_goal, r_goal, enough)
        dy *= -1
        excess = self._refiner.refine(self._apply, r, -f, dy, dx, r_goal, f_goal, enough)
        dy *= -1
        return excess

    def solution(self, f: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        """The solution as new arrays, refined to `accuracy` times the right-hand side."""
        dx, dy = np.empty(len(f)), np.empty(len(r))
        self.solve(f, r, dx, dy)
        goal = accuracy * max(largest_magnitude(f), largest_magnitude(r), 1e-100)
        self.refine(f, r, dx, dy, goal, goal)
        return dx, dy
