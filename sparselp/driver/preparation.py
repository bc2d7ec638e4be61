"""Presolve, scaling and the Cholesky analysis, each done only when a stage first needs it."""

from sparselp.driver.clock import Clock
from sparselp.driver.log import Log
from sparselp.driver.reuse import Family, matrix_size
from sparselp.driver.workspace import ChooseSystem, Workspace
from sparselp.linalg.cost import EXPECTED_PATH_ITERATIONS
from sparselp.model.lp import LP
from sparselp.options import Options
from sparselp.presolve.chain import simplify
from sparselp.presolve.reduction import Reduction
from sparselp.support.forks import cached_attribute

# A family of LPs discards presolve's result if more than this fraction of the matrix is left. Presolving
# would gain less than reusing the analysis and the warm start of the original LP does.
PRESOLVE_WORTHWHILE_FRACTION = 0.8


class Preparation:
    """The presolved LP and the workspaces of one solve, each made on first use.

    `original` is the user's LP, as a `Reduction` that removes nothing.
    """

    def __init__(self, lp: LP, family: Family | None, options: Options, clock: Clock, log: Log) -> None:
        self.original, self.family = Reduction(lp), family
        self._options, self._clock, self._log = options, clock, log
        self._workspaces: dict[Reduction, Workspace] = {}

    @cached_attribute
    def reduction(self) -> Reduction:
        """The presolved LP, or `original` if presolve is off or does not pay."""
        lp = self.original.lp
        if not self._options.presolve:
            return self.original
        with self._clock.phase("presolve"):
            reduction = simplify(lp) or self.original
        A = reduction.lp.A
        is_needed = reduction.is_settled or reduction.improves_conditioning
        if (
            self.family
            and not is_needed
            and matrix_size(A) > PRESOLVE_WORTHWHILE_FRACTION * matrix_size(lp.A)
        ):
            return self.original
        folded = f", folded {reduction.folding:.3g} to 1 by symmetry" if reduction.folding > 1 else ""
        self._log(f"Presolved: {A.m} rows, {A.n} columns, {A.nnz} nonzeros{folded}")
        return reduction

    def suits_warm_start(self) -> bool:
        """A warm start rules out presolve, so a family uses one only where presolve would save little."""
        return self.family is None or self.reduction is self.original

    def workspace(self, on: Reduction, choose: ChooseSystem | None = None) -> Workspace:
        family = self.family if on is self.original else None
        workspace = (family and family.workspace) or self._workspaces.get(on)
        workspace = workspace or Workspace(on.lp, self._options.scale, self._clock, self._log, choose)
        self._workspaces[on] = workspace
        if family:
            family.workspace = workspace
        return workspace

    def take_workspace(self, on: Reduction, choose: ChooseSystem | None = None) -> Workspace:
        """The workspace for its last use, so that its factor is freed after that unless a family keeps it."""
        workspace, self._workspaces = self.workspace(on, choose), {}
        return workspace

    def release(self) -> None:
        self.reduction, self._workspaces = self.original, {}

    def path_work(self) -> float:
        """The predicted time of a cold solve. A family predicts it once, and reuses that figure."""
        if self.family and self.family.path_work is not None:
            return self.family.path_work
        work = 0.0
        if not self.reduction.is_settled:
            work = EXPECTED_PATH_ITERATIONS * self.workspace(self.reduction).system.iteration_time()
        if self.family and work:
            self.family.path_work = work
        return work
