"""Shrink a conflict to an irreducible infeasible subsystem (IIS), and prove that every member is needed.

A conflict is a set of bounds, its members, that cannot all hold. Written as N x >= h, it has a Farkas vector:
weights y >= 0 with N'y = 0 and h'y > 0. The irreducible conflicts are the supports of the vertices of the set
of normalized Farkas vectors, so one solve and one rank test usually suffice. See Gleeson and Ryan,
"Identifying minimally infeasible subsystems of inequalities", 1990.

Where rounding makes those fail, the deletion filter drops each member in turn, and leaves it out if the rest
are still infeasible. See the MOSEK tutorial "Irreducible Infeasible Set (IIS)", github.com/MOSEK/Tutorials.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.driver.reuse import Family
from sparselp.linalg.compensated import products
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.meter import Meter
from sparselp.model.lp import LP
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.repair.candidates import try_farkas
from sparselp.result import ConflictMember, Result, Status
from sparselp.solving import solve_parsed, solve_with
from sparselp.support.arrays import Floats
from sparselp.verify.irreducibility import has_one_null_vector
from sparselp.verify.rays import SIGN_ROUNDING

Members = tuple[ConflictMember, ...]
GetOptions = Callable[[], dict[str, Any]]
Progress = Callable[[int, int], object]


def shrink(
    problem: Problem, conflict: Members, options: GetOptions, progress: Progress
) -> tuple[Members, bool]:
    """A conflict within the given one, and whether it was shown to be irreducible.

    `options` returns the options for the next solve, including the time that is left.
    """
    if candidate := _farkas_vertex(problem, conflict, options):
        subsystem = _Subsystem(problem, candidate, options)
        if verified := subsystem.verified([one.weight for one in candidate]):
            conflict = verified
            if _passes_rank_test(problem, conflict):
                progress(len(conflict), len(conflict))
                return conflict, True
        else:
            conflict = subsystem.test()[1] or conflict
    return _deletion_filter(problem, conflict, options, progress)


def _passes_rank_test(problem: Problem, conflict: Members) -> bool:
    """Whether the weights are the only solution of N'y = 0, up to scale, so that every member is needed."""
    N = Matrix.from_scipy(_normals(problem, conflict)[0])
    return has_one_null_vector(N, np.array([one.weight for one in conflict]), Meter())


def _deletion_filter(
    problem: Problem, conflict: Members, options: GetOptions, progress: Progress
) -> tuple[Members, bool]:
    """Try to drop each member, from last to first. Returns the conflict left, and whether it is irreducible.

    A member is `unproved` if the solve without it gave neither a feasible point nor a Farkas vector.
    """
    subsystem, candidates, unproved = _Subsystem(problem, conflict, options), conflict[::-1], []
    for done, candidate in enumerate(candidates, 1):
        if options()["time_limit"] == 0:
            return conflict, False
        if subsystem.has(candidate):
            is_feasible, smaller = subsystem.test(without=candidate)
            if smaller:
                subsystem.keep_only(conflict := smaller)
            elif not is_feasible:
                unproved.append(candidate)
        progress(done, len(candidates))
    return conflict, not any(map(subsystem.has, unproved)) or _passes_rank_test(problem, conflict)


class _Subsystem:
    """A conflict as a feasibility problem N x >= h, with a row for each member.

    A member is dropped by setting its h to -inf. Each solve starts from the last feasible basis, so dropping
    a different member takes about one pivot.
    """

    def __init__(self, problem: Problem, members: Members, options: GetOptions) -> None:
        self._members, self._rows = members, {one[:4]: i for i, one in enumerate(members)}
        N, self._h = _normals(problem, members)
        self._problem, self._options = Problem(np.zeros(N.shape[1]), N, col_lower=-np.inf), options
        self._family = Family(Matrix.from_scipy(self._problem.A))
        self._last_optimum: Result | None = None

    def has(self, member: ConflictMember) -> bool:
        return bool(self._h[self._rows[member[:4]]] > -np.inf)

    def keep_only(self, members: Members) -> None:
        kept = np.isin(np.arange(len(self._h)), [self._rows[one[:4]] for one in members])
        self._h[~kept] = -np.inf

    def verified(self, weights: list[float]) -> Members:
        """The conflict that a Farkas vector made from `weights` proves. Empty if it proves nothing."""
        lp = LP.of(self._problem.replace(row_lower=self._h), self._family.A)
        claim = try_farkas(lp, np.array(weights), 0.0)
        return self._weighted(claim.ray) if claim and claim.ray is not None else ()

    def test(self, without: ConflictMember | None = None) -> tuple[bool, Members]:
        """Solve the subsystem, leaving out the member `without` if one is given.

        Returns whether a point satisfies it to within rounding, and the members of a conflict if it was
        proved infeasible.
        """
        h = self._h.copy()
        if without:
            h[self._rows[without[:4]]] = -np.inf
        # The options are built anew for each solve, because the time that is left keeps falling.
        options = Options(presolve=False, **self._options())
        result = solve_with(self._problem.replace(row_lower=h), options, self._last_optimum, self._family)
        if result.status is not Status.OPTIMAL:
            return False, () if result.ray is None else self._weighted(result.ray)
        self._last_optimum = result
        high, low, terms = products(self._family.A, result.x)
        return bool(((h - high) - low <= SIGN_ROUNDING * terms).all()), ()

    def _weighted(self, ray: Floats) -> Members:
        """The members with a nonzero entry in `ray`, each with that entry as its weight, largest first."""
        order = np.argsort(-ray, kind="stable")[: np.count_nonzero(ray)]
        return tuple(self._members[i]._replace(weight=float(ray[i])) for i in order.tolist())


def _normals(problem: Problem, members: Members) -> tuple[sp.csr_array, Floats]:
    """N and h such that member i is row i of N x >= h. Columns that no member uses are left out."""
    m, n = problem.shape
    signs = np.array([1.0 if one.side == "lower" else -1.0 for one in members])
    lines = sp.vstack((problem.A, sp.eye_array(n)), format="csr")
    picked = lines[[one.position + m * (one.kind == "column") for one in members]]
    normals = sp.diags_array(signs) @ picked[:, np.unique(picked.indices)]
    return normals, signs * [one.bound for one in members]


def _farkas_vertex(problem: Problem, members: Members, options: GetOptions) -> Members:
    """The members of a vertex of the set of Farkas vectors, or nothing if no vertex was found.

    The vertex maximizes h'y for a fixed weighted sum of y, which tends to give it few members.
    """
    N, h = _normals(problem, members)
    # Random factors break ties, so that the optimum is a single vertex. With ties, the crossover would take
    # quadratic time on a long chain of constraints.
    sizes = np.abs(N).sum(axis=1) * np.random.default_rng(0).uniform(1, 2, len(members))
    sizes[sizes == 0] = 1.0
    sides = np.append(np.zeros(N.shape[1]), sizes @ [one.weight for one in members])
    farkas = Problem(h, sp.vstack((N.T, sp.csr_array(sizes[None]))), sides, sides, maximize=True)
    result = solve_parsed(farkas, Options(**options()))
    support = [] if result.basis is None else np.flatnonzero(result.x).tolist()
    return tuple(members[i]._replace(weight=float(result.x[i])) for i in support)
