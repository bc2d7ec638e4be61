from fractions import Fraction

from sparselp.support.arrays import Floats, Ints, Mask

RANGE_SUFFIX: str

class Statements:
    line: int
    maximize: bool
    offset: float
    doubts: dict[str, tuple[str, int]]
    fractions: dict[tuple[str, int], Fraction]
    has_sign_in_word: bool
    repeated_label: tuple[str, int] | None
    repeated: str | None
    def __init__(self, text: bytes, is_spaced: bool = False) -> None: ...
    def read(self) -> None: ...
    def rows(self) -> tuple[list[str | None], Floats, Floats]: ...
    def names(self) -> list[str]: ...
    def columns(self) -> tuple[Mask, Mask, Floats, Floats]: ...
    def entries(self) -> tuple[Floats, Ints, Ints]: ...
