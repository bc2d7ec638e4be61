from collections.abc import Callable

from sparselp.linalg.factor import Triangle
from sparselp.support.arrays import Floats, Ints, Mask

def removable_rows(lower: Triangle, border: int) -> Mask: ...

class Condensation:
    indptr: Ints
    indices: Ints
    data: Floats
    size: int
    entries: int
    def __init__(self, whole: Triangle, is_removed: Mask) -> None: ...
    def fill(self) -> bool: ...
    def solve(self, solve_complement: Callable[[Floats], Floats], rhs: Floats) -> Floats: ...
