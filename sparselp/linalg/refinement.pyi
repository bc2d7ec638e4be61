from collections.abc import Callable

from sparselp.linalg.matrix import Matrix
from sparselp.support.arrays import Floats, Ints

_Inverse = Callable[[Floats], Floats]

class Refiner:
    unit: Floats
    def __init__(self, A: Matrix, dense: Ints) -> None: ...
    def set_weights(self, theta: Floats, delta: Floats) -> bool: ...
    def release(self) -> None: ...
    def solve(self, inverse: _Inverse, f: Floats, r: Floats, dx: Floats, dy: Floats) -> None: ...
    def refine(
        self,
        inverse: _Inverse,
        f: Floats,
        r: Floats,
        dx: Floats,
        dy: Floats,
        f_goal: float,
        r_goal: float,
        enough: float,
    ) -> tuple[float, float]: ...
