"""What a batch takes and gives, and the tasks that travel to the workers."""

import hashlib
import math
import os
import pickle
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sparselp.family import check_changes
from sparselp.problem import Problem
from sparselp.result import Cause, Result
from sparselp.support.digests import digest

# This many jobs per worker may be running or waiting. With two, a worker that finishes has its next job at
# hand, and the coordinator holds few models in memory.
QUEUED_PER_WORKER = 2
# A job that reaches no Result gets the status that this table gives for its cause, or else the cause itself.
# The cause "memory" means that the machine ran short, and "memory_limit" that the user's limit was exceeded.
FAILURE_STATUSES = {"bad_input": "error", "crash": "crashed", "memory": "memory_limit"}


class Scenario:
    """A job that is `base` with other costs or bounds: the changes that `Solver.solve` takes.

    Scenarios that share one `base` object send it to each worker once, and warm-start one another.
    """

    def __init__(self, base: Problem, name: str = "", **changes: Any) -> None:
        if not isinstance(base, Problem):
            raise TypeError(f"a Scenario's base must be a Problem, not {type(base).__name__}")
        check_changes(changes)
        # The changes are copied now, since a generator of scenarios may go on to reuse its arrays.
        self.base, self.name, self.changes = base, str(name), pickle.loads(pickle.dumps(changes))


Job = str | os.PathLike[str] | Problem | Scenario


@dataclass(frozen=True, eq=False)
class JobResult:
    """How one job of a batch ended."""

    index: int
    """The job's position among those given."""
    file: str
    """The path as given, or the name of the Problem or Scenario."""
    status: str
    """A `Status` value, or "error", "memory_limit" or "crashed"."""
    objective: float | None
    resumed: bool
    """Whether the job was taken from the results file instead of being solved again."""
    record: dict[str, Any] = field(repr=False)
    """The job's line in the results file."""
    result: Result | None = field(repr=False)
    """The whole `Result`, or None if the job was resumed, reached no result, or ran with `vectors=False`."""


class Task(NamedTuple):
    """A job as it is sent to a worker. It carries its data, since the worker may be on another machine."""

    name: str
    model: bytes | Problem | dict[str, Any]
    """A file's contents, a problem, or a scenario's changes."""
    base_key: str | None = None
    """For a scenario, the fingerprint of its base problem."""
    checkpoint: str | None = None
    factor_allowance: float = math.inf
    """If the factor needs more bytes than this, the worker hands the job back, to wait for that memory."""


class Settings(NamedTuple):
    """What all the jobs of a batch share: the solver's and the reader's options, and what to send back."""

    options: dict[str, Any]
    read_options: dict[str, Any]
    memory_limit: int | None
    wants_result: bool
    wants_solution: bool
    maximize: bool = False


class Outcome(NamedTuple):
    """What a worker sends back: the record's fields and, if wanted, the Result and the solution file."""

    fields: dict[str, Any]
    result: Result | None = None
    solution: bytes | None = None


class Returned(NamedTuple):
    """What comes back in place of an `Outcome` for a job that must be started again.

    `factor_bytes` is the memory that its factor needs, if that is the reason.
    """

    factor_bytes: float = 0.0


def failure(cause: str, message: str) -> Outcome:
    """The outcome of a job that reached no Result. It has the same fields as any other."""
    fields: dict[str, Any] = {"status": FAILURE_STATUSES.get(cause, cause), "cause": cause, "stage": ""}
    fields |= {"message": message, "objective": None, "iterations": 0, "factorizations": 0, "vertex": False}
    fields |= {"no_basis_cause": str(Cause.NO_OPTIMUM), "pushes": 0, "pivots": 0, "integral": False}
    return Outcome(
        fields | {"errors": dict.fromkeys(("primal", "dual", "gap")), "timings": {}, "warnings": []}
    )


def file_digest(path: str) -> str:
    """The `digest` of a file's contents, without holding them in memory."""
    with open(path, "rb") as file:
        return hashlib.sha256(hashlib.file_digest(file, "sha256").digest()).hexdigest()[:32]


def problem_digest(problem: Problem, with_matrix: bool = True) -> str:
    """The `digest` of a problem. `with_matrix=False` leaves out A and the names of rows and columns."""
    vectors = (
        problem.c,
        problem.row_lower,
        problem.row_upper,
        problem.col_lower,
        problem.col_upper,
        problem.integer,
    )
    parts = [*vectors, repr((problem.offset, problem.maximize))]
    if with_matrix:
        parts += (
            problem.A.indptr,
            problem.A.indices,
            problem.A.data,
            repr((problem.row_names, problem.col_names)),
        )
    return digest(*parts)
