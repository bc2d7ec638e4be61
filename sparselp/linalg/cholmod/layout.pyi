import numpy as np
from numpy.typing import NDArray

from sparselp.support.arrays import Floats, Ints

class Layout:
    indptr: Ints
    indices: Ints
    data: Floats
    order: NDArray[np.intp]
    rank: NDArray[np.intp]
    size: int
    def __init__(
        self, indptr: Ints, indices: Ints, order: Ints, listed: tuple[Ints, Ints] | None = None, /
    ) -> None: ...
    def fill(self, values: Floats, /) -> None: ...
    def sources(self) -> Ints: ...
