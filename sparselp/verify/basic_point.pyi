from sparselp.model.lp import LP, Point
from sparselp.result import Basis
from sparselp.support.arrays import Codes, Floats

def basic_point(lp: LP, x: Floats, multipliers: Floats, status: Codes, /) -> tuple[Point, Basis]: ...
