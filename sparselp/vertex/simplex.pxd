from libcpp.vector cimport vector

from sparselp.vertex.tableau cimport Tableau


# A simplex step returns one of these outcomes.
cdef enum:
    STEPPED = 0
    # The LU has been computed afresh, so the values must be recomputed before the next step.
    RESTART = 1
    # The ratio test found no pivot that can remove the chosen violation.
    BLOCKED = 2


# The base class of the primal and the dual simplex method. simplex.pyx has its loop.
cdef class Simplex:
    cdef Tableau t
    # Pricing scans only this list. It has every variable with a violation, and some that no longer have one.
    cdef vector[int] pricing_candidates
    cdef vector[char] is_candidate
    # Each pricing weight estimates the squared length of a variable's edge.
    cdef vector[double] weights
    # Both count the steps in a row: those of length zero, and those given up for a better choice.
    cdef int degenerate_steps, repricings

    cdef int begin(self) except -1
    cdef int choose(self) except -2
    cdef int step(self, int j) except -1
    cdef int perturb(self) except -1
    cdef int estimate_weights(self) except -1
    cdef bint reprices(self, int j, double weight) except -1
    cdef int after_pivot(self, bint has_moved, bint is_lu_updated) except -1


cdef inline int add_candidate(Simplex simplex, int j) except -1:
    if not simplex.is_candidate[j]:
        simplex.is_candidate[j] = True
        simplex.pricing_candidates.push_back(j)
    return 0


cdef inline void remove_candidate(Simplex simplex, int place) noexcept:
    simplex.is_candidate[simplex.pricing_candidates[place]] = False
    simplex.pricing_candidates[place] = simplex.pricing_candidates.back()
    simplex.pricing_candidates.pop_back()


cdef inline int weight_samples() noexcept:
    """`estimate_weights` averages this many random projections, each of which costs a dense solve."""
    return 4


cdef inline double zero_pivot_ratio() noexcept:
    """The fraction of its row's or column's largest entry below which the ratio test ignores an entry.

    A smaller entry may stem from rounding in the solve or in the user's data.
    """
    return 2e-15


cdef inline double perturbation_size() noexcept:
    """The size of a random shift of a bound or cost, as a multiple of the variable's tolerance.

    Smaller shifts would not break ties, and larger ones would take pivots to undo.
    """
    return 50
