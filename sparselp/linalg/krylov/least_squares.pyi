from sparselp.linalg.matrix import Matrix
from sparselp.support.arrays import Floats

def least_squares(A: Matrix, b: Floats, goal: float) -> Floats: ...
