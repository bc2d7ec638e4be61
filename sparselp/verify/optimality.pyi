from sparselp.model.lp import LP, Point
from sparselp.result import Errors
from sparselp.support.arrays import Floats

ABSOLUTE_CAP_RATIO: float
GAP_ROUNDING: float

def allowance(tol: float, own: Floats | float, terms: Floats | float, /) -> Floats: ...

class Residuals:
    lp: LP
    point: Point
    rows: Floats
    columns: Floats
    row_terms: Floats
    column_terms: Floats
    objective_size: float
    def __init__(self, lp: LP, point: Point) -> None: ...
    def errors(self, at_vertex: bool = False) -> Errors: ...
    def gap_terms(self) -> tuple[Floats, Floats]: ...

def optimality_errors(lp: LP, point: Point) -> Errors: ...
