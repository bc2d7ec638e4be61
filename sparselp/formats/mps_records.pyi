from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparselp.support.arrays import Floats, Ints, Mask

MORE_ROWS: tuple[str, ...]

class Records:
    line: int
    ignored_sets: dict[str, int]
    fractions: dict[tuple[Any, ...], Fraction]
    long_ranges: dict[int, str]
    unlisted: dict[str, int]
    disputed: dict[str, int]
    def __init__(self, text: bytes, fixed: bool) -> None: ...
    def read(self, other_line: Callable[[str, bool], bool]) -> None: ...
    def rows(self) -> tuple[list[str], NDArray[np.bytes_], Floats, Floats]: ...
    def columns(self) -> tuple[list[str], Mask, Floats, Floats]: ...
    def entries(self) -> tuple[Floats, Ints, Ints]: ...
