"""What a solve can take over from earlier ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from sparselp.driver.clock import Stop
from sparselp.driver.workspace import Workspace
from sparselp.linalg.matrix import Matrix
from sparselp.result import Basis
from sparselp.support.arrays import Floats
from sparselp.vertex.basis import KeptBasis

# After an edit, the path's predicted time is scaled with the matrix's size. If the matrix has grown by this
# factor or more, it is no longer similar, and the time is predicted afresh.
MOST_SIMILAR_GROWTH = 1.5
# However often pivoting from the last basis has failed, it is tried again after this many solves.
MOST_SKIPPED_SOLVES = 10


class Start(NamedTuple):
    """What is known of an earlier answer. Inside the driver, `y` has the signs of a minimization."""

    x: Floats | None = None
    y: Floats | None = None
    basis: Basis | None = None


class Family:
    """What LPs with the same matrix share: the Cholesky analysis, the basis's LU, and past experience."""

    def __init__(self, A: Matrix) -> None:
        self.A = A
        self.workspace: Workspace | None = None
        self.basis: KeptBasis | None = None
        self.path_work: float | None = None
        self.has_checkpointed = False
        self._failures = self._solves_to_skip = 0

    def after_edit(self, A: Matrix) -> "Family":
        """The factors are lost, but what earlier solves have shown still holds for a similar matrix."""
        family = Family(A)
        family._failures, family._solves_to_skip = self._failures, self._solves_to_skip
        family.has_checkpointed = self.has_checkpointed
        if self.path_work and (growth := matrix_size(A) / matrix_size(self.A)) < MOST_SIMILAR_GROWTH:
            family.path_work = self.path_work * growth
        return family

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Drops the factors after an error, since a failed allocation can leave them half changed."""
        try:
            yield
        except Stop:
            raise
        except BaseException:
            self.workspace = self.basis = None
            raise

    def wants_to_resume(self) -> bool:
        """Whether to pivot from the last basis.

        The more often that fails in a row, the more solves skip it.
        """
        self._solves_to_skip -= 1
        return self._solves_to_skip < 0

    def note_resumed(self, has_succeeded: bool) -> None:
        self._failures = 0 if has_succeeded else self._failures + 1
        self._solves_to_skip = min(2 * max(self._failures - 1, 0), MOST_SKIPPED_SOLVES)


def matrix_size(A: Matrix) -> int:
    return A.nnz + A.m + A.n
