from sparselp.linalg.matrix import Matrix
from sparselp.support.arrays import Floats, Ints

class Assembler:
    indptr: Ints
    indices: Ints
    data: Floats
    size: int
    def __init__(self, A: Matrix, border: Matrix | None = None) -> None: ...
    def fill(self, theta: Floats, delta: Floats, unit: Floats, shift: float) -> None: ...
