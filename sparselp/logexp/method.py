"""What the search needs from a method."""

from typing import Protocol

from sparselp.arrays import Floats
from sparselp.result import Errors


class Method(Protocol):
    """An iteration on one LP. Constructing it computes the starting point."""

    t: float
    objective: float
    errors: Errors
    """On the scaled problem."""
    merit: float
    """A second measure of progress, for when the relative errors stand still."""
    steps: tuple[float, float]
    patience: int
    """How many steps without progress make a stall."""

    def step(self) -> None: ...

    def is_converged(self, tol: float) -> bool: ...

    def solution(self) -> tuple[Floats, Floats]:
        """New arrays x and y, in the LP's own units."""

    def suspected_rays(self) -> list[tuple[Floats | None, Floats | None]]:
        """Candidates for an improving direction and for a Farkas vector, in the LP's own units."""
