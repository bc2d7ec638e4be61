from sparselp.arrays import Floats
from sparselp.linalg.matrix import Matrix

def equilibrate(A: Matrix) -> tuple[Floats, Floats]: ...
