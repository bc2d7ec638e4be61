from libcpp.vector cimport vector

from sparselp.vertex.tableau cimport Tableau


cdef enum:  # what a step returns
    STEPPED = 0
    RESTART = 1  # the factor is new, or the values are in doubt
    BLOCKED = 2  # no pivot can remove the violation


cdef class Simplex:
    cdef Tableau t
    cdef vector[int] suspects  # every variable with a violation, and some that no longer have one
    cdef vector[char] is_suspect
    cdef vector[double] weights  # squared lengths of the edges, as far as they are known
    cdef int degenerate, patience

    cdef int begin(self) except -1
    cdef int choose(self) except -2
    cdef int step(self, int j) except -1
    cdef int perturb(self) except -1
    cdef int review(self, bint has_moved, bint has_followed) except -1


cdef inline int suspect(Simplex simplex, int j) except -1:
    if not simplex.is_suspect[j]:
        simplex.is_suspect[j] = True
        simplex.suspects.push_back(j)
    return 0


cdef inline void acquit(Simplex simplex, int place) noexcept:
    simplex.is_suspect[simplex.suspects[place]] = False
    simplex.suspects[place] = simplex.suspects.back()
    simplex.suspects.pop_back()


cdef inline double doubtful_pivot() noexcept:
    """Below this share of its row or column, a pivot may be rounding, so the line is refined first."""
    return 1e-7


cdef inline double least_pivot(bint refined) noexcept:
    """A smaller share is zero: it may stem from rounding in the solve, or in the user's data."""
    return 2e-15 if refined else 0


cdef inline double perturbation() noexcept:
    """In tolerances. Less would not break ties, and more would take pivots to undo."""
    return 50
