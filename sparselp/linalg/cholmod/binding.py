"""The little of CHOLMOD that sparselp needs, whichever package brings it."""

from typing import Protocol

from sparselp.linalg.factor import Triangle
from sparselp.support.arrays import Floats, Ints


class Symbolic(Protocol):
    """The factor of one triangle. A lack of memory raises MemoryError."""

    def factorize(self, negative_pivots: int) -> bool:
        """Take the triangle's present values. False if that breaks down, or the pivots' signs differ."""

    def solve(self, rhs: Floats) -> Floats: ...


class Binding(Protocol):
    """Its constructor raises ImportError if the package is absent or unfit."""

    name: str
    """With the version."""
    package: str
    functions: list[int] | None
    """The addresses of CHOLMOD's C functions, if `library.py` found them."""

    def by_amd(self, lower: Triangle) -> tuple[Symbolic, Ints]:
        """A simplicial LDL' and its order, which is a postorder of its tree."""

    def in_order(self, lower: Triangle, supernodal: bool) -> Symbolic:
        """A supernodal LL' or a simplicial LDL', in the triangle's own order."""
