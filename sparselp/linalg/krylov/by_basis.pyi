from sparselp.linalg.matrix import Matrix
from sparselp.linalg.meter import Meter
from sparselp.support.arrays import Floats

class ByBasis:
    exchanges: int
    steps: int
    excess: Floats
    def __init__(self, A: Matrix, meter: Meter) -> None: ...
    def update(self, theta: Floats, delta: Floats) -> None: ...
    def solve(self, f: Floats, r: Floats, dx: Floats, dy: Floats, tolerance: float) -> bool: ...
