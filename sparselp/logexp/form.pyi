from sparselp.linalg.matrix import Matrix
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling
from sparselp.support.arrays import Codes, Floats, Ints, Mask

class Form:
    A: Matrix
    scaling: Scaling
    b: Floats
    c: Floats
    h: Floats
    owner: Ints
    sign: Codes
    moving: Mask
    free: Mask
    x_unit: float
    y_unit: float
    objective_unit: float
    offset: float
    def __init__(self, lp: LP, scaling: Scaling, keep_far_bounds: bool = False) -> None: ...
    def per_variable(self, per_gap: Floats) -> Floats: ...
    def unscale(self, v: Floats, y: Floats) -> tuple[Floats, Floats]: ...
    def scale(self, x: Floats, y: Floats) -> tuple[Floats, Floats]: ...
