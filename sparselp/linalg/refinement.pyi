from collections.abc import Callable

from sparselp.arrays import Floats
from sparselp.linalg.matrix import Matrix

_Inverse = Callable[[Floats], Floats]

class Refiner:
    unit: Floats
    solves: int
    def __init__(self, A: Matrix) -> None: ...
    def set_weights(self, theta: Floats, delta: Floats) -> bool: ...
    def solve(self, inverse: _Inverse, f: Floats, r: Floats, dx: Floats, dy: Floats) -> None: ...
    def refine(
        self, inverse: _Inverse, r: Floats, dx: Floats, dy: Floats, goal: float, most_steps: int
    ) -> tuple[float, float]: ...
