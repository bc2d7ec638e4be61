"""What a solve returns, and what it reports on the way."""

from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import Literal, NamedTuple

import numpy as np

from sparselp.support.arrays import Codes, Floats
from sparselp.support.text import printable


class Status(StrEnum):
    """How a solve ended. The first three are claims: statements verified on the user's own problem."""

    OPTIMAL = "optimal"
    """Every row, every column and the duality gap hold to `tol`."""
    INFEASIBLE = "infeasible"
    """`ray` is a Farkas vector over the rows, or the message names crossed bounds."""
    UNBOUNDED = "unbounded"
    """`x` is feasible and `ray` is an improving direction."""
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    """Ctrl-C or the callback stopped the solve."""
    STALLED = "stalled"
    """Every stage gave up. `cause` and the message say why."""


class Cause(StrEnum):
    """Why a solve ended, or why its answer has no basis. Later releases may add members."""

    VERIFIED = "verified"
    """A claim was verified."""
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    """Ctrl-C was pressed."""
    CALLBACK = "callback"
    """The callback asked to stop."""
    MEMORY = "memory"
    """An allocation failed, or the solve had to do without something that did not fit."""
    NO_PROGRESS = "no_progress"
    BREAKDOWN = "breakdown"
    """A matrix could not be factorized, or the iterate overflowed."""
    FAILED_VERIFICATION = "failed_verification"
    """There was an answer, but it did not hold on the user's own problem."""
    WORK_LIMIT = "work_limit"
    """The pivots would have taken much longer than the path."""
    NOT_REQUESTED = "not_requested"
    """There is no basis, because `vertex` is False."""
    NO_OPTIMUM = "no_optimum"
    """There is no basis, because the solve found no optimum."""


class Errors(NamedTuple):
    """The smallest tolerances that the rows, the dual equations and the gap meet. See docs/statuses.md."""

    primal: float
    dual: float
    gap: float


class BasisStatus(IntEnum):
    """Where a column's value, or a row's activity Ax, stands in a basis. The codes are HiGHS's."""

    LOWER = 0
    BASIC = 1
    UPPER = 2
    ZERO = 3
    """The variable is nonbasic at zero, because it is free or has only far (huge but finite) bounds."""


@dataclass(frozen=True, eq=False)
class Basis:
    """A `BasisStatus` for each column and each row, as int8. As many are BASIC as there are rows."""

    columns: Codes
    rows: Codes


def check_basis(basis: Basis, m: int, n: int) -> None:
    rows, columns = np.asarray(basis.rows), np.asarray(basis.columns)
    if (rows.shape, columns.shape) != ((m,), (n,)):
        raise ValueError(
            f"the basis has {rows.size} rows and {columns.size} columns, but the problem has {m} and {n}"
        )
    codes = np.concatenate((rows, columns))
    if not ((codes >= BasisStatus.LOWER.value) & (codes <= BasisStatus.ZERO.value)).all():
        raise ValueError("the basis holds a code that is not a BasisStatus")


class ConflictMember(NamedTuple):
    """One bound of a row or column, in a set of bounds that together make the problem infeasible."""

    kind: Literal["row", "column"]
    position: int
    name: str
    side: Literal["lower", "upper"]
    bound: float
    weight: float

    def __str__(self) -> str:
        return (
            f"{self.kind} {printable(self.name)} {'>=' if self.side == 'lower' else '<='} {self.bound:.12g}"
        )


class Progress(NamedTuple):
    """One iteration, as passed to the callback. The errors are those of the scaled problem."""

    iteration: int
    stage: str
    t: float
    objective: float
    errors: Errors
    primal_step: float
    dual_step: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Result:
    """The answer, in the problem's own order and sense.

    Unless the status is optimal, infeasible or unbounded, the vectors are the best iterate's. `objective` is
    infinite for an infeasible or unbounded problem. `row_duals` are d(objective)/d(bound), and
    `reduced_costs` ≈ c - A'·row_duals.
    """

    status: Status
    message: str
    objective: float
    x: Floats = field(repr=False)
    row_duals: Floats = field(repr=False)
    reduced_costs: Floats = field(repr=False)
    ray: Floats | None = field(repr=False)
    errors: Errors
    iterations: int
    factorizations: int
    conflict: tuple[ConflictMember, ...] = field(default=(), repr=False)
    """For an infeasible problem, the bounds that the ray combines, largest weight first."""
    timings: dict[str, float] = field(default_factory=dict, repr=False)
    """The seconds spent in each phase, and their sum under "total"."""
    basis: Basis | None = field(default=None, repr=False)
    """The optimal basis if the answer is a vertex, and otherwise None."""
    pushes: int = 0
    """The number of crossover steps that led from an interior iterate to a basis."""
    pivots: int = 0
    """The number of simplex steps, taken after the crossover or from the basis of a warm start."""
    integral: bool = False
    """Whether the problem has integer columns, and this optimum of its relaxation also solves it."""
    cause: Cause | None = None
    """Why the solve ended. It is None only in a result that another release stored."""
    stage: str = ""
    """The stage that gave the answer, or the best iterate. docs/statuses.md lists the stages."""
    no_basis_cause: Cause | None = None
    """Why `basis` is None, if it is."""


def check_result_size(result: Result, m: int, n: int) -> None:
    if (len(result.row_duals), len(result.x)) != (m, n):
        raise ValueError("the result does not belong to this problem: their sizes differ")
