"""Solve the Newton equations by conjugate gradients on the normal equations, scaled to a unit diagonal.

That serves while the weights are alike, and to the end where the matrix is well connected.
"""

import numpy as np

from sparselp.linalg.cost import product_time
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.meter import Meter
from sparselp.support.arrays import Floats

PRODUCTS_PER_STEP = 3  # two, and the passes over the vectors
SPARE_STEPS = 1000  # beyond one for each row, which would do without rounding


class ByDiagonal:
    def __init__(self, A: Matrix, meter: Meter) -> None:
        self._A, self._transposed, self._meter = A, A.T, meter
        self._squares = A.to_scipy().power(2)
        self.steps = 0

    def update(self, theta: Floats, delta: Floats) -> None:
        self._theta, self._delta = theta, delta
        self._inverse_diagonal = 1 / (self._squares @ theta + delta)
        self.forget()

    def forget(self) -> None:
        """The next right-hand side is unlike the last."""
        self._last = np.zeros(self._A.m)

    def solve(self, f: Floats, r: Floats, dx: Floats, dy: Floats, goal: float, most_steps: int = 0) -> bool:
        """Write the solution into dx and dy, from the last one on. Returns whether the rows meet `goal`."""
        y, search, before = self._last, np.zeros(self._A.m), np.inf
        residual = r + self._A @ (self._theta * f) - self._times(y)
        for _ in range(most_steps or self._A.m + SPARE_STEPS):
            if not np.abs(residual).max() > goal:
                break
            scaled = self._inverse_diagonal * residual
            size = _dot(residual, scaled)
            search, before = scaled + size / before * search, size
            image = self._times(search)
            length = size / _dot(search, image)
            y += length * search
            residual -= length * image
            self.steps += 1
        dx[:], dy[:] = self._theta * (self._transposed @ y - f), y
        return bool(np.abs(residual).max() <= goal)

    def _times(self, y: Floats) -> Floats:
        self._meter.spend(PRODUCTS_PER_STEP * product_time(self._A))
        return self._A @ (self._theta * (self._transposed @ y)) + self._delta * y


def _dot(a: Floats, b: Floats) -> np.float64:
    """The BLAS would wake its threads, and round differently for each number of them."""
    return np.einsum("i,i", a, b)
