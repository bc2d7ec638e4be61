"""The clean-up: simplex steps that take a nearly optimal basis to a verified vertex or ray.

The steps aim at three sets of tolerances in turn, which `tolerances.pyx` defines. The rough ones allow stable
pivots, the next are enough for verification, and the last allow only the rounding of the data.
"""

import math

import numpy as np

from sparselp.model.lp import LP
from sparselp.repair.candidates import try_direction, try_farkas, try_vertex
from sparselp.result import BasisStatus
from sparselp.support.arrays import Floats
from sparselp.verify.claims import Claim
from sparselp.verify.noise import USABLE_ALLOWANCE
from sparselp.verify.optimality import allowance
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.dual import DualSimplex
from sparselp.vertex.primal import PrimalSimplex
from sparselp.vertex.snap import tidied
from sparselp.vertex.tolerances import (
    EXACT_GOAL,
    VERIFIABLE_GOAL,
    Sizes,
    Tolerances,
    rough_tolerances,
    tolerances,
    typical_sizes,
)

# A clean-up may take this many pivots for each variable, plus this many more. It needs far fewer unless it
# cycles.
CLEANUP_PIVOTS_PER_VARIABLE, SPARE_CLEANUP_PIVOTS = 5, 1000
# A clean-up has stalled after this many pivots, plus this many for each row, without a new low in the number
# of violations. That number is looked at this many times in so many pivots.
STALL_PIVOTS, STALL_PIVOTS_PER_ROW, STALL_REVIEWS = 10000, 0.05, 4
# Each set of tolerances gets at most this many rounds of perturbing the LP, pivoting, and removing the
# perturbation, which can uncover new violations.
CLEANUP_ROUNDS = 30

# Once a vertex is verified, the tightest tolerances get only this many pivots for each row, plus this many
# more. Violations that outlast those pivots are taken to be rounding in the data.
EXACT_PIVOTS_PER_ROW, SPARE_EXACT_PIVOTS = 0.02, 200
# Once a vertex is verified, the clean-up stops when more than this many variables have had violations that no
# pivot can remove. Until then there is no answer to fall back on, so the limit is CLEANUP_ROUNDS times
# as high.
MOST_TOLERATED = 50


class CleanUp:
    """Runs the dual and primal simplex methods on a tableau, and keeps the verified result in `claim`."""

    def __init__(self, lp: LP, kept: KeptBasis, tol: float) -> None:
        self.claim: Claim | None = None
        self.marginal_infeasibility: Claim | None = None
        """A proof of infeasibility that stands only if no point within the tolerance is found."""
        self.failed_direction: Floats | None = None
        """The last edge, in scaled units, that looked unbounded but failed verification as a ray."""
        self.failed_farkas: Floats | None = None
        """The last row of B⁻¹, in scaled units, that looked like a Farkas vector but failed verification."""
        self.has_stalled = False
        self._lp, self._form, self._t, self._tol = lp, kept.form, kept.tableau, tol
        # A variable whose violation no pivot can remove keeps at least these primal and dual tolerances.
        self._tolerated: dict[int, tuple[float, float]] = {}

    def run(self) -> None:
        """Pivot to ever tighter tolerances, and set `claim` if a vertex or a ray can be verified.

        The tableau's values must be fresh from `recompute`.
        """
        t = self._t
        most_pivots = t.pivots + SPARE_CLEANUP_PIVOTS + CLEANUP_PIVOTS_PER_VARIABLE * t.n
        rough = rough_tolerances(sizes := self._sizes())
        # The rough tolerances cost nothing to compute, so they are looked at first.
        if self._violates(rough):
            if not self._pivot_to(rough, most_pivots):
                return
            # The sizes are measured again, because a diverged iterate or a poor basis starts with huge
            # values, which would make the tolerances too loose.
            sizes = self._sizes()
        if self._violates(tolerances(t, self._form, sizes, EXACT_GOAL, self._tol)):
            if not self._pivot_to(tolerances(t, self._form, sizes, VERIFIABLE_GOAL, self._tol), most_pivots):
                return
            if self._violates(exact := tolerances(t, self._form, sizes, EXACT_GOAL, self._tol)):
                self._verify()
                exact_limit = t.pivots + SPARE_EXACT_PIVOTS + int(EXACT_PIVOTS_PER_ROW * t.m)
                if not self._pivot_to(exact, exact_limit if self.claim else most_pivots):
                    return
        self._verify()

    def progress(self) -> str:
        return f"{self._t.pivots} pivots, {sum(self._t.violations())} violations left"

    def _sizes(self) -> Sizes:
        return typical_sizes(self._t, self._t.arrays.value, self._form.far)

    def _violates(self, allowed: Tolerances) -> bool:
        """Give the tableau these tolerances, and return whether any variable violates them."""
        a = self._t.arrays
        a.primal_tol[:], a.dual_tol[:] = allowed
        for j, (primal, dual) in self._tolerated.items():
            a.primal_tol[j], a.dual_tol[j] = max(a.primal_tol[j], primal), max(a.dual_tol[j], dual)
        return any(self._t.violations())

    def _pivot_to(self, allowed: Tolerances, most_pivots: int) -> bool:
        """Pivot until the basis meets these tolerances, and return whether it does.

        If a ray is found and verified on the way, it becomes the claim, and the result is False.
        """
        t = self._t
        if not self._violates(allowed):
            return True
        for _ in range(CLEANUP_ROUNDS):
            simplex = DualSimplex(t) if t.violations()[0] else PrimalSimplex(t)
            while (blocked := self._run_while_gaining(simplex, most_pivots)) is not None:
                is_basic = t.arrays.status[blocked] == BasisStatus.BASIC
                if claim := self._try_farkas(blocked) if is_basic else self._try_direction(blocked):
                    self.claim = claim
                if claim or len(self._tolerated) > MOST_TOLERATED * (1 if self.claim else CLEANUP_ROUNDS):
                    return False
            t.unshift()
            if not (self.has_stalled or any(t.violations())):
                return True
            if t.pivots >= most_pivots or self.has_stalled:
                break
        return False

    def _run_while_gaining(self, simplex: DualSimplex | PrimalSimplex, most_pivots: int) -> int | None:
        """As `simplex.run`, but stop and set `has_stalled` if the violations no longer become fewer."""
        t, fewest, reviews = self._t, math.inf, 0
        between_reviews = int(STALL_PIVOTS + STALL_PIVOTS_PER_ROW * t.m) // STALL_REVIEWS
        while True:
            blocked = simplex.run(limit := min(most_pivots, t.pivots + between_reviews))
            if blocked is not None or t.pivots < limit or limit == most_pivots:
                return blocked
            left = sum(t.violations())
            fewest, reviews = min(fewest, left), 0 if left < fewest else reviews + 1
            if reviews == STALL_REVIEWS:
                self.has_stalled = True
                return None

    def _try_farkas(self, j: int) -> Claim | None:
        """Try to prove infeasibility from the row of basic variable j, whose violation no pivot can remove.

        If the proof fails, or is marginal (within the rows' tolerances), the result is None. The rows are
        then relaxed or the violation is tolerated, so that the pivots can go on.
        """
        t, a = self._t, self._t.arrays
        ray, violation = t.ray_of_row(j), -min(a.below[j], a.above[j])
        claim = try_farkas(self._lp, ray * self._form.rows, self._tol)
        if claim and not claim.is_marginal:
            return claim
        if claim:
            self.marginal_infeasibility = claim
        else:
            self.failed_farkas = ray
        is_relaxed = j not in self._tolerated and self._relax_rows(j, ray, violation)
        self._tolerate(j, primal=0.0 if is_relaxed else 2 * violation)
        return None

    def _relax_rows(self, j: int, ray: Floats, violation: float) -> bool:
        """Remove j's violation by relaxing the rows of a Farkas vector, and return whether that was done.

        One row takes the whole violation if its tolerance allows that, and otherwise all the rows take a
        part. Nothing moves if j is a slack within its own row's tolerance, or if all the rows together cannot
        take the violation.
        """
        t, a, scale, n = self._t, self._t.arrays, self._form.rows, self._lp.A.n
        allowed = USABLE_ALLOWANCE * scale * allowance(self._tol, 1.0, np.abs(a.value[n:]) / scale)
        capacity = np.abs(ray) * allowed
        if (j >= n and violation <= allowed[j - n]) or violation > capacity.sum():
            return False
        i, lower, upper = int(capacity.argmax()), a.lower[n:], a.upper[n:]
        equal = lower == upper
        if capacity[i] >= violation and equal[i]:
            # A large bound could not move by so little, so the row's slack takes j's place in the basis.
            a.status[j] = BasisStatus.LOWER if a.below[j] < a.above[j] else BasisStatus.UPPER
            a.status[n + i] = BasisStatus.BASIC
            self._tolerate(n + i, primal=allowed[i])
            t.refactor()
        else:
            if capacity[i] >= violation:
                allowed *= np.arange(t.m) == i
            shift = np.sign(ray) * allowed * violation / (np.abs(ray) * allowed).sum()
            lower -= shift * (equal | (shift > 0))
            upper -= shift * (equal | (shift < 0))
        t.recompute()
        return True

    def _try_direction(self, j: int) -> Claim | None:
        """Try to prove that j's edge, which no bound stops, is a ray. Failing that, tolerate j's z."""
        d = self._t.ray_of_column(j)[: self._lp.A.n]
        if claim := try_direction(self._lp, d * self._form.cols):
            return claim
        self.failed_direction = d
        self._tolerate(j, dual=2 * abs(self._t.arrays.z[j]))
        return None

    def _tolerate(self, j: int, primal: float = 0.0, dual: float = 0.0) -> None:
        """Raise j's tolerances so that the pivots ignore its violation. Verification still sees it."""
        a, before = self._t.arrays, self._tolerated.get(j, (0.0, 0.0))
        self._tolerated[j] = max(before[0], primal), max(before[1], dual)
        a.primal_tol[j], a.dual_tol[j] = max(a.primal_tol[j], primal), max(a.dual_tol[j], dual)

    def _verify(self) -> None:
        """Make the present vertex the claim, if it passes verification."""
        t, (values, multipliers) = self._t, tidied(self._t, self._form.units)
        claim = try_vertex(self._lp, values[: self._lp.A.n], multipliers, t.arrays.status, self._tol)
        if claim:
            self.claim = claim._replace(objective_correction=t.cost_of_rounding)
