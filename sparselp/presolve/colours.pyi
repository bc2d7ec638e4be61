from sparselp.model.lp import LP
from sparselp.support.arrays import Ints

def alike(lp: LP, most_left: float) -> tuple[Ints, Ints] | None: ...
