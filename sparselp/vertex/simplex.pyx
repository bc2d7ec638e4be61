"""The loop that the primal and the dual simplex method have in common.

The dual method removes violations of the bounds, and the primal method removes reduced costs of the wrong
sign. Neither has a phase 1. Each first hides the other kind of violation, by shifting the costs or the
bounds, and the caller removes those shifts afterwards.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from sparselp.support.vectors cimport refill

# After more than this many degenerate steps in a row, the LP is perturbed to break the ties. Doing so sooner
# would add up shifts that take pivots to undo.
cdef int MOST_DEGENERATE_STEPS = 50
# Recomputing the values takes about this much work for each entry of M. Every refactorization is followed by
# that, so it counts towards the refactorization's cost.
cdef double RECOMPUTE_WORK_PER_ENTRY = 20
# Pricing is repeated if the chosen variable's true weight exceeds this many times its estimate. A lower ratio
# would choose better variables, but waste more solves.
cdef double REPRICING_RATIO = 4
# Pricing is repeated at most this many times in a row. In an ill-conditioned basis nearly every weight is too
# low, and correcting them one by one would take a solve for each violation before the first pivot.
cdef int MOST_REPRICINGS = 12


cdef uint64_t fingerprint(Tableau t) noexcept:
    """A hash of all the variables' statuses, to recognize a basis that has come back."""
    cdef uint64_t total = 1
    cdef int j
    for j in range(t.n):
        total = total * 6364136223846793005ULL + t.status[j]
    return total


cdef class Simplex:
    """The base class of both simplex methods, which supply the methods that are left open here."""

    def __init__(self, Tableau t):
        self.t = t
        self.is_candidate.resize(t.n)
        refill(self.weights, t.n, 1)

    def run(self, long long most_pivots):
        """Pivot until this method's kind of violation is gone, or until `t.pivots` reaches the limit.

        The result is then None. If the pivots stop at a violation that none of them can remove, even with
        freshly recomputed values, the result is that variable.
        """
        cdef Tableau t = self.t
        cdef int j, outcome
        cdef long long pivots_at_restart = -1
        cdef uint64_t basis_at_restart = 0, basis
        self.degenerate_steps = 0
        self.begin()
        while t.pivots < most_pivots:
            j = self.choose()
            if j == -1:
                break
            outcome = self.step(j)
            if outcome == BLOCKED and t.is_exact:
                return j
            if outcome != STEPPED:
                t.recompute()
                self.begin()
                # A pivot that makes the basis singular is undone by the LU's repair, and would be chosen
                # again for ever. So a restart at the same basis as the last one counts as blocked.
                basis = fingerprint(t)
                if basis == basis_at_restart and t.pivots > pivots_at_restart and (j := self.choose()) != -1:
                    return j
                basis_at_restart, pivots_at_restart = basis, t.pivots
        return None

    cdef bint reprices(self, int j, double weight) except -1:
        """Take j's true weight, and return whether pricing now prefers another variable."""
        if REPRICING_RATIO * self.weights[j] < weight < INFINITY and self.repricings <= MOST_REPRICINGS:
            if self.repricings == MOST_REPRICINGS:
                self.estimate_weights()
            self.weights[j] = weight
            if self.choose() != j:
                self.repricings += 1
                return True
        self.repricings = 0
        return False

    cdef int after_pivot(self, bint has_moved, bint is_lu_updated) except -1:
        """Count a pivot, perturb the LP if it is stalling, and refactorize if that is due.

        The result is the step's outcome, STEPPED or RESTART.
        """
        self.t.pivots += 1
        self.degenerate_steps = 0 if has_moved else self.degenerate_steps + 1
        if self.degenerate_steps > MOST_DEGENERATE_STEPS:
            self.degenerate_steps, self.t.is_shifted = 0, True
            self.perturb()
        if is_lu_updated and self.t.lu.needs_refactorization(RECOMPUTE_WORK_PER_ENTRY * self.t.M.nnz):
            self.t.refactor()
            return RESTART
        return STEPPED if is_lu_updated else RESTART

    cdef int begin(self) except -1:
        """List the violations that this method removes, and hide the other kind by shifts."""
        raise NotImplementedError

    cdef int choose(self) except -2:
        """Pricing: the variable whose violation is largest for the length of its edge, or -1 if none is."""
        raise NotImplementedError

    cdef int step(self, int j) except -1:
        """Try one step to remove j's violation, and return STEPPED, RESTART or BLOCKED."""
        raise NotImplementedError

    cdef int perturb(self) except -1:
        """Break ties in the ratio test by small random shifts of the bounds (primal) or costs (dual)."""
        raise NotImplementedError

    cdef int estimate_weights(self) except -1:
        """Estimate all the weights at once: an edge's product with random signs has its squared length as
        its mean square."""
        raise NotImplementedError
