from sparselp.linalg.matrix import Matrix
from sparselp.model.lp import LP
from sparselp.support.arrays import Floats

class Model:
    m: int
    n: int
    size: int
    work: int
    round: int
    new_doubletons: int
    infeasible: bool
    unbounded: bool
    def __init__(self, lp: LP) -> None: ...
    def extract(self) -> tuple[Floats, Matrix, Floats, Floats, Floats, Floats, float]: ...
    def found_ray(self) -> Floats: ...
    def restore(
        self, x: Floats | float, y: Floats | float, z: Floats | float, is_ray: bool
    ) -> tuple[Floats, Floats, Floats]: ...
