from sparselp.logexp.form import Form
from sparselp.support.arrays import Floats

class Direction:
    f: Floats
    r: Floats
    dx: Floats
    dv: Floats
    dy: Floats
    primal: float
    dual: float

class Iterate:
    v: Floats
    y: Floats
    g: Floats
    s: Floats
    theta: Floats
    weights: Floats
    delta: Floats
    w: float
    primal_error: float
    dual_error: float
    primal_residual: float
    dual_residual: float
    primal_objective: float
    dual_objective: float
    complementarity: float
    residual_effect: float
    def __init__(self, form: Form, v: Floats, y: Floats, g: Floats, s: Floats) -> None: ...
    def new_direction(self) -> Direction: ...
    def entropy(self) -> float: ...
    def secant(self, t: float, exponent_cap: float, rho: float, delta: float, free_rho: float) -> None: ...
    def aim(self, d: Direction, t: float) -> None: ...
    def aim_corrected(
        self,
        better: Direction,
        d: Direction,
        t: float,
        reach: float,
        keep: float,
        weight: float,
        least_product: float,
    ) -> None: ...
    def eliminate(self, d: Direction, dual_fraction: float) -> None: ...
    def absorb(self, d: Direction, excess: Floats) -> None: ...
    def recover(self, d: Direction, to_boundary: float) -> None: ...
    def hold_back(self, d: Direction, fraction: float, least: float) -> None: ...
    def widen(self, d: Direction) -> None: ...
    def advance(self, d: Direction) -> None: ...
