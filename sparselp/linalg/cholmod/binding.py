"""The small part of CHOLMOD that sparselp needs, as protocols that each supplying package must meet."""

from typing import Protocol

from sparselp.linalg.factor import Triangle
from sparselp.support.arrays import Floats, Ints


class Symbolic(Protocol):
    """The factor of one lower triangle, with a fixed pattern. A lack of memory raises MemoryError."""

    def factorize(self, negative_pivots: int) -> bool:
        """Factorize the triangle's present values.

        Returns False if that breaks down, or if the number of negative pivots is not the one given.
        """

    def solve(self, rhs: Floats) -> Floats: ...


class Binding(Protocol):
    """Access to CHOLMOD through one Python package.

    The constructor raises ImportError if the package is absent or unusable.
    """

    name: str
    """The package's name and version, as shown to the user."""
    package: str
    functions: list[int] | None
    """The addresses of CHOLMOD's C functions, or None if `library.py` could not find them."""
    stand_ins: list[int] | None
    """The addresses of functions that do the same through the package, on one thread, if it allows that."""
    has_supernodes: bool
    """Whether this CHOLMOD has its supernodal module, which some builds leave out for its licence."""

    def by_amd(self, lower: Triangle) -> tuple[Symbolic, Ints]:
        """A simplicial LDL' in AMD's order, and that order, which is a postorder of the elimination tree."""

    def in_order(self, lower: Triangle, supernodal: bool) -> Symbolic:
        """A supernodal LL' or a simplicial LDL', in the triangle's own order."""


def callable_functions(binding: Binding) -> list[int] | None:
    """What `interface.h` can call. With None, the package's own classes must factorize and solve."""
    return binding.functions or binding.stand_ins
