"""The path method by preconditioned conjugate gradients, where a factor is very expensive or does not fit.

The preconditioner is first the diagonal of the normal matrix. When that fails to converge within the work
limit, it is a basis of the LP. When that fails too, the Cholesky factor takes over from the same iterate, if
it fits in memory. The work limit is about what an iteration with the factor would cost.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from sparselp.linalg.inverses import Absent
from sparselp.linalg.krylov.by_basis import ByBasis
from sparselp.linalg.krylov.by_diagonal import ByDiagonal
from sparselp.linalg.meter import Meter
from sparselp.linalg.system import FactorizationError, NewtonSystem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Direction
from sparselp.logexp.method import WarmStart
from sparselp.logexp.path import PathMethod
from sparselp.logexp.step_rule import AGGRESSIVE

# Conjugate gradients are worth trying only if a factorization costs more than this many products with A.
CG_FACTORIZATION_COST = 3e3
# An iteration by conjugate gradients may do this fraction of the work of one with the factor. The fraction is
# below 1 because the factor's iteration achieves more: it has more correctors, and cheaper ones.
CG_WORK_RATIO = 0.7
# The first iteration with a basis may do this multiple of the work of one with the factor. Finding a good
# basis takes many column exchanges, which the later iterations repay.
FIRST_BASIS_WORK_RATIO = 1.2
# An iteration gets only this many correctors, since each costs nearly as much as the first direction.
CG_CORRECTORS = 2
# A solve with the diagonal preconditioner may leave a residual in the rows of this fraction of the iterate's
# own. It may also leave one that is this fraction of the mean product g·s, if that moves the objective by at
# most this fraction of the complementarity.
CG_GOAL_FRACTION = 0.05
# A solve with the diagonal is never asked for a residual below this, in scaled units.
LEAST_CG_GOAL = 1e-11
# A solve with a basis may leave an error in each variable's step of this fraction of a typical gap (its
# distance to a bound). The error goes into the secant equation, and not into the residuals.
BASIS_SECANT_ERROR = 0.2


class _SolveFailed(Exception):
    """Conjugate gradients did not converge, or reached the work limit of the iteration."""


def is_worth_trying(system: NewtonSystem) -> bool:
    """Whether a factorization is so expensive that conjugate gradients should be tried first."""
    return system.factorization_over_product() > CG_FACTORIZATION_COST


class IterativePath(PathMethod):
    """A `PathMethod` that solves its Newton equations by conjugate gradients for as long as that pays."""

    def __init__(
        self,
        form: Form,
        system: NewtonSystem,
        start: WarmStart | None,
        log: Callable[[str], None],
    ) -> None:
        super().__init__(form, system, AGGRESSIVE, start)
        self._log, self._meter = log, Meter(self._poll)
        self._solver: ByDiagonal | ByBasis | None = ByDiagonal(form.A, self._meter)
        self._has_basis = False
        log("Solving by conjugate gradients, with the diagonal.")

    def find_direction(self) -> None:
        while self._solver:
            self._meter.restart(self._poll)
            try:
                self.set_weights(has_factor=False)
                self._solver.update(self.point.theta, self.point.delta)
                self.solve_secant()
                with suppress(_SolveFailed):  # The direction is usable without correctors.
                    self.correct(CG_CORRECTORS)
                self._has_basis = isinstance(self._solver, ByBasis)
                return
            except _SolveFailed:
                pass
            finally:
                self.system.other_work += self._meter.work
            self._switch_solver()
        super().find_direction()

    def _switch_solver(self) -> None:
        """Change from the diagonal preconditioner to a basis, or from a basis to the factor."""
        if isinstance(self._solver, ByDiagonal):
            self._meter = Meter()  # The old meter may be over its limit, and would raise at once.
            self._solver = ByBasis(self.form.A, self._meter)
            self._log("The diagonal has given out; going on with a basis.")
        elif isinstance(self.system.inverse, Absent):
            raise FactorizationError("conjugate gradients do not converge")
        else:
            self._solver = None
            self._log("Conjugate gradients have given out; going on with the factor.")

    def _poll(self, work: float) -> None:
        """Raise if this iteration has reached its work limit."""
        is_first = isinstance(self._solver, ByBasis) and not self._has_basis
        if work > (FIRST_BASIS_WORK_RATIO if is_first else CG_WORK_RATIO) * self.system.iteration_time():
            raise _SolveFailed

    def solve(self, d: Direction, is_trial: bool) -> None:
        if self._solver is None:
            return super().solve(d, is_trial)
        point = self.point
        point.eliminate(d, 1 - self.sigma)
        if isinstance(self._solver, ByBasis):
            is_solved = self._solver.solve(
                d.f, d.r, d.dx, d.dy, BASIS_SECANT_ERROR * math.sqrt(self.mean_product or 1e-20)
            )
            point.absorb(d, self._solver.excess)
        else:
            # A residual r in the rows moves the objective by y'r, or about √m max|y| max|r| with random
            # signs.
            harmless = (
                CG_GOAL_FRACTION * point.complementarity / (1 + math.sqrt(len(point.y)) * abs(point.y).max())
            )
            goal = max(
                CG_GOAL_FRACTION * point.primal_residual,
                min(harmless, CG_GOAL_FRACTION * self.mean_product),
                LEAST_CG_GOAL,
            )
            is_solved = self._solver.solve(d.f, d.r, d.dx, d.dy, goal)
        if not is_solved:
            raise _SolveFailed
        point.recover(d, self.to_boundary)
