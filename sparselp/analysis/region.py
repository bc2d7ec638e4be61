"""Solve a series of feasible LPs with one matrix, each by pivots from the basis of the one before."""

import numpy as np

from sparselp.analysis.optimum import Analysis, Unfinished
from sparselp.driver.checkpoints import Checkpoints
from sparselp.driver.log import Log
from sparselp.driver.monitor import Monitor
from sparselp.driver.pivoting import Pivoting
from sparselp.driver.preparation import Preparation
from sparselp.driver.reuse import Family
from sparselp.linalg.matrix import Matrix
from sparselp.model.lp import LP, Point
from sparselp.options import Options
from sparselp.result import Basis, Status
from sparselp.support.arrays import Ints, Mask
from sparselp.verify.claims import Claim
from sparselp.vertex.ranging import extremes


class Region:
    """The LPs share `A`. Where the pivots would take longer than the path, that takes over."""

    def __init__(self, A: Matrix, basis: Basis, analysis: Analysis) -> None:
        self.family, self._basis, self._analysis = Family(A), basis, analysis
        self._is_at_vertex = False
        options = Options(tol=analysis.options.tol, vertex=True)
        self._monitor = Monitor(options, analysis.monitor.clock, Log())
        self._checkpoints = Checkpoints(self._monitor)

    def minimize(self, lp: LP) -> Claim:
        """A verified vertex or improving ray. Raises `Unfinished` if there is neither."""
        monitor, family = self._monitor, self.family
        self._is_at_vertex = False  # A solve that stalls must leave no basis for `extremes` to trust.

        def path_work() -> float:
            return Preparation(lp, family, monitor.options, monitor.clock, monitor.log).path_work()

        with family.in_use():
            pivoting = Pivoting(lp, monitor.options, monitor, family, self._checkpoints)
            claim = pivoting.resume(self._basis, None, path_work)
        if not isinstance(claim, Claim) or claim.status is Status.INFEASIBLE:
            claim = self._solved_afresh(lp)
        self._basis = claim.basis or self._basis
        self._is_at_vertex = claim.basis is not None
        return claim

    def extremes(self, columns: Ints) -> Mask:
        """Which of these columns the last basis is seen to minimize, and which to maximize."""
        kept = self.family.basis
        if not (kept and kept.is_at(self._basis) and self._is_at_vertex):
            return np.zeros((2, len(columns)), bool)
        with self.family.in_use():
            return extremes(kept.tableau, columns)

    def _solved_afresh(self, lp: LP) -> Claim:
        result = self._analysis.solve(lp, self.family)
        if result.basis is None and result.status is not Status.UNBOUNDED:
            status = Status.TIME_LIMIT if result.status is Status.TIME_LIMIT else Status.STALLED
            raise Unfinished(
                status, f"An LP over the optimal solutions gave no vertex; its status is {result.status}."
            )
        point = Point(result.x, result.row_duals, result.reduced_costs)
        return Claim(result.status, point, ray=result.ray, basis=result.basis)
