"""The path method by preconditioned conjugate gradients, where a factor is very expensive or does not fit.

The preconditioner is the diagonal of the normal matrix at first. That gets dearer with each iteration,
whereas a basis of the LP gets cheaper, once the first one has been found. So the two take turns, each with a
work limit that grows, until an iteration with a basis succeeds. The limits stop growing at what an iteration
with the Cholesky factor would cost. When the basis fails at that limit, the factor takes over from the same
iterate, if it fits in memory.
"""

import math
from collections.abc import Callable

from sparselp.linalg.cost import factorization_time
from sparselp.linalg.inverses import Absent
from sparselp.linalg.krylov.by_basis import ByBasis
from sparselp.linalg.krylov.by_diagonal import ByDiagonal, predicted_step
from sparselp.linalg.meter import Meter
from sparselp.linalg.system import FactorizationError, NewtonSystem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Direction
from sparselp.logexp.method import Snapshot, WarmStart
from sparselp.logexp.path import PathMethod
from sparselp.logexp.step_rule import AGGRESSIVE
from sparselp.support.arrays import Floats

# Conjugate gradients are worth trying only if a factorization costs more than this many steps with the
# diagonal.
CG_FACTORIZATION_COST = 1e3
# An iteration by conjugate gradients may do this fraction of the work of one with the factor. The fraction is
# below 1 because the factor's iteration achieves more: it has more correctors, and cheaper ones.
CG_WORK_RATIO = 0.7
# The first iteration with a basis may do this multiple of the work of one with the factor. Finding a good
# basis takes many column exchanges, which the later iterations repay.
FIRST_BASIS_WORK_RATIO = 1.2
# A basis is dearest halfway along the path. To get past that, an iteration's first direction may also spend
# this fraction of the work that the earlier iterations have saved.
SPENT_SAVINGS_FRACTION = 1.0
# An iteration with the diagonal may at first take this many steps, and the first one with a basis may do this
# many times their work. When both have failed, their limits are multiplied by the third number.
FIRST_DIAGONAL_STEPS, BASIS_OVER_DIAGONAL, LIMIT_GROWTH = 400, 20, 3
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
BASIS_SECANT_ERROR = 0.3


class _SolveFailed(Exception):
    """Conjugate gradients did not converge, or reached the work limit of the iteration."""


class _OverLimit(_SolveFailed):
    """The failure is the work limit's."""


def is_worth_trying(system: NewtonSystem) -> bool:
    """Whether a factorization is so expensive that conjugate gradients should be tried first."""
    return factorization_time(system.inverse) > CG_FACTORIZATION_COST * predicted_step(system.A)[0]


class IterativePath(PathMethod):
    """A `PathMethod` that solves its Newton equations by conjugate gradients for as long as that pays."""

    def __init__(
        self,
        form: Form,
        system: NewtonSystem,
        start: WarmStart | None,
        log: Callable[[str], None],
        snapshot: Snapshot | None = None,
    ) -> None:
        super().__init__(form, system, AGGRESSIVE, start, snapshot)
        self._log, self._meter = log, Meter()
        self._solver: ByDiagonal | ByBasis | None = ByDiagonal(form.A, self._meter)
        self._basis: ByBasis | None = None
        self._has_basis = self._is_diagonal_slow = False
        self._savings = self._credit = 0.0
        self._diagonal_limit = FIRST_DIAGONAL_STEPS * predicted_step(form.A)[0]
        if snapshot:
            self._restore_solver(snapshot.numbers)
        if self._solver:
            log(f"Solving by conjugate gradients, with {'a basis' if self._basis else 'the diagonal'}.")

    def snapshot(self) -> Snapshot:
        vectors, numbers = super().snapshot()
        numbers |= {"diagonal_limit": self._diagonal_limit, "savings": self._savings}
        return Snapshot(vectors, numbers | {"has_basis": self._has_basis, "uses_factor": not self._solver})

    def _restore_solver(self, numbers: dict[str, float]) -> None:
        """Take up the solver that was in use. A basis must be found anew, and the savings pay for that."""
        self._diagonal_limit = max(self._diagonal_limit, numbers.get("diagonal_limit", 0.0))
        self._savings = numbers.get("savings", 0.0)
        if numbers.get("uses_factor") and not isinstance(self.system.inverse, Absent):
            self._solver = None
        elif numbers.get("has_basis"):
            self._solver = self._basis = ByBasis(self.form.A, self._meter)
            self._has_basis = True

    def find_direction(self) -> None:
        if self._is_diagonal_slow:
            self._switch_solver(is_over_limit=True)
        while self._solver:
            self._meter.restart(self._poll)
            self._credit = SPENT_SAVINGS_FRACTION * max(self._savings, 0.0)
            try:
                self.set_weights(has_factor=False)
                self._solver.update(self.point.theta, self.point.delta)
                self.solve_secant()
                self._has_basis = self._solver is self._basis
                self._credit = 0.0
                self._correct_within_limit()
                self._savings += CG_WORK_RATIO * self.system.iteration_time()
                return
            except _SolveFailed as failure:
                is_over_limit = isinstance(failure, _OverLimit)
            finally:
                self.system.other_work += self._meter.work
                self._savings -= self._meter.work
            self._switch_solver(is_over_limit)
        super().find_direction()

    def _correct_within_limit(self) -> None:
        try:
            self.correct(CG_CORRECTORS)
        except _SolveFailed:  # The direction is usable without correctors.
            self._is_diagonal_slow = not self._has_basis

    def projected_solution(self) -> tuple[Floats, Floats] | None:
        return None if self._solver else super().projected_solution()

    def _switch_solver(self, is_over_limit: bool) -> None:
        """Change from the diagonal to a basis, or from a basis to the diagonal or the factor."""
        self._meter.restart(None)  # The meter may be over its limit, and would raise at once.
        self._is_diagonal_slow = False
        if isinstance(self._solver, ByDiagonal):
            self._solver = self._basis = self._basis or ByBasis(self.form.A, self._meter)
            self._log("The diagonal has given out; going on with a basis.")
        elif is_over_limit and not self._has_basis and self._basis_limit() < self._first_basis_cap():
            self._solver = ByDiagonal(self.form.A, self._meter)
            self._diagonal_limit *= LIMIT_GROWTH
            self._log("A basis is too dear as yet; going on with the diagonal.")
        elif isinstance(self.system.inverse, Absent):
            raise FactorizationError("conjugate gradients do not converge")
        else:
            self._solver = self._basis = None
            self._log("Conjugate gradients have given out; going on with the factor.")

    def _basis_limit(self) -> float:
        return BASIS_OVER_DIAGONAL * self._diagonal_limit

    def _first_basis_cap(self) -> float:
        return FIRST_BASIS_WORK_RATIO * self.system.iteration_time()

    def _poll(self, work: float) -> None:
        """Raise if this iteration has reached its work limit."""
        limit = CG_WORK_RATIO * self.system.iteration_time()
        if isinstance(self._solver, ByDiagonal):
            limit = min(limit, self._diagonal_limit)
        elif not self._has_basis:
            limit = min(self._basis_limit(), self._first_basis_cap())
        else:
            limit += self._credit
        if work > limit:
            raise _OverLimit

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
