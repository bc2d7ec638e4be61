"""The interface between the driver and an iterative method, and the values that pass through it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from sparselp.result import Errors
from sparselp.support.arrays import Floats


class WarmStart(NamedTuple):
    """An earlier x and y to start from, in the LP's own units."""

    x: Floats
    y: Floats


class Snapshot(NamedTuple):
    """The whole state of the path method, from which it goes on as if it had never stopped.

    `vectors` are the iterate's v, y, g and s, in scaled units. `numbers` are what earlier steps have taught.
    """

    vectors: Sequence[Floats]
    numbers: dict[str, float]


class SnapshotMisfit(Exception):
    """A snapshot was taken on another LP, or on another form of this one."""


class Ray(NamedTuple):
    """Unverified candidates for a direction of unboundedness and for a Farkas vector, in the LP's units."""

    direction: Floats | None
    farkas: Floats | None
    is_projected: bool = False
    """Whether the ray holds to rounding on the method's own LP, so that any error comes from postsolve."""


class Method(Protocol):
    """An iterative method at work on one LP. Constructing it computes the starting point."""

    t: float
    """The parameter of the trajectory, which falls to zero at the optimum."""
    objective: float
    errors: Errors
    """The relative primal error, dual error and duality gap of the iterate, on the scaled problem."""
    merit: float
    """A second measure of progress, for when the relative errors stand still."""
    steps: tuple[float, float]
    """The primal and dual lengths of the last step."""
    stall_limit: int
    """The method has stalled after more than this many steps in a row without progress."""

    def step(self) -> None: ...

    def is_converged(self, tol: float) -> bool: ...

    def solution(self) -> tuple[Floats, Floats]:
        """The iterate's x and y, as new arrays in the LP's own units."""

    def projected_solution(self) -> tuple[Floats, Floats] | None:
        """The same with far smaller residuals, for about the cost of a step, or None without a factor."""

    def snapshot(self) -> Snapshot | None:
        """The state, valid until the next step, or None if the method cannot go on from one."""

    def suits_crossover(self) -> bool:
        """Whether further steps would cost more than they could save the crossover."""

    def refine_less(self) -> None:
        """The steps from now on only settle which bounds are active, so they may be less accurate."""

    def release(self) -> None:
        """Free what the next step can do without, to leave memory for the verification."""

    def candidate_rays(self) -> Iterable[Ray]:
        """The rays that the iterate suggests, if any, with the cheapest to compute first."""
