"""The little of CHOLMOD that sparselp needs, whichever package brings it."""

from typing import Literal, Protocol

from sparselp.linalg.factor import Triangle
from sparselp.support.arrays import Floats, Ints

Method = Literal["amd", "metis"]


class Symbolic(Protocol):
    """The factor of one triangle. A lack of memory raises MemoryError."""

    def factorize(self) -> bool:
        """Take the triangle's present values. False if that breaks down."""

    def solve(self, rhs: Floats) -> Floats:
        """For a vector, or for each column of a matrix."""

    def signs(self) -> Floats:
        """Numbers with the signs of the pivots of a simplicial factor."""


class Binding(Protocol):
    """Its constructor raises ImportError if the package is absent or unfit."""

    name: str
    """With the version."""
    package: str

    def simplicial(self, lower: Triangle, method: Method) -> tuple[Symbolic, Ints] | None:
        """An LDL' and its order, which is a postorder of its tree. None if the package lacks the method."""

    def supernodal(self, lower: Triangle) -> Symbolic:
        """An LL' in the triangle's own order."""
