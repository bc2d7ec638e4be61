"""The iterate and the directions of the path method, with in-place operations that `path.pyx` calls.

`form.pyx` defines the variables v = (x, slacks), the gaps g, `owner`, `sign` and h. The other symbols are:

    y, s     the row duals, and the multipliers of the gaps
    w, L     w = 1 + sum(g), and L = log(w / g); the trajectory, or "curve", is s = t L
    D        the slope -dg/ds of the secant that stands in for the curve during one step
    theta    the weight of a variable: 1 / theta = rho + the sum of 1 / D over its gaps
    delta    the weight of a row's slack, plus the regularization of y

A direction satisfies the primal and dual equations, and the secant equation dg + D ds = target. Eliminating
dg, ds and the slacks leaves the Newton equations that `linalg/system.py` solves:

    A'dy - dx / theta = f,    A dx + delta dy = r.

Each operation needs the results of those before it, in this order: `entropy`, `secant`, `aim` or
`aim_corrected`, `eliminate`, the caller's solve, `recover`, and `advance`.
"""

import numpy as np

from sparselp.support import rounding

cimport cython
cimport numpy as cnp
from libc.math cimport fabs

from sparselp.logexp.passes cimport (
    Ratios,
    Preview,
    Trial,
    Weights,
    advance_gaps,
    aim_targets,
    correct_targets,
    eliminate_gaps,
    preview,
    recover_gaps,
    set_diagonals,
    take_logarithms,
)
from sparselp.logexp.residuals cimport Data, Measures, measured
from sparselp.support.long_vectors cimport add
from sparselp.support.pointers cimport codes, doubles, flags, ints
from sparselp.support.pool cimport current_pool

cnp.import_array()

# L = log(w / g) is at least this. It would round to zero where one gap makes up nearly all of w.
cdef double LEAST_LOGARITHM = rounding.STORAGE_ROUNDING


@cython.final
cdef class Direction:
    """A step (dv, dy, dg), the right-hand sides that it solves, and its `primal` and `dual` step lengths.

    The step in s is not stored, since ds = (target - dg) / D. A direction shares f, r and dg with its `twin`,
    since `eliminate` and `recover` can compute them again.
    """

    def __init__(self, int m, int n, int gaps, Direction twin=None):
        self.storage = np.zeros(<size_t>gaps + n + m)
        self.shared = twin.shared if twin else np.zeros(<size_t>gaps + n + 2 * <size_t>m)
        self.all_dv = doubles(self.storage, len(self.storage))
        self.all_f = doubles(self.shared, len(self.shared))
        self.target, self.dg = self.all_dv + n + m, self.all_f + n + m + m
        self.dx, self.dv, self.dy = self.storage[:n], self.storage[:n + m], np.zeros(m)
        self.f, self.r = self.shared[:n], self.shared[n + m:][:m]
        self.arrays = Step(
            self.target, self.all_f, doubles(self.r, m), self.all_dv, doubles(self.dy, m), self.dg
        )


@cython.final
cdef class Iterate:
    """A point (v, y, g, s) of a `Form`, with its residuals and the weights of its Newton equations."""

    def __init__(self, form, v, y, g, s):
        self.form, self.A, self.v, self.y, self.g, self.s = form, form.A, v, y, g, s
        self.m, self.n, self.gaps = self.A.m, self.A.n, len(g)
        cdef int gaps = self.gaps, variables = self.n + self.m
        self.owner = ints(form.owner, gaps)
        self.sign = codes(form.sign, gaps)
        self.moving, self.free = flags(form.moving, variables), flags(form.free, variables)
        self.storage = np.zeros(3 * <size_t>gaps + 2 * <size_t>variables + self.m)
        self.all_theta = doubles(self.storage, len(self.storage))
        self.r_dual = self.all_theta + variables
        self.r_primal = self.r_dual + variables
        self.r_gap = self.r_primal + self.m
        self.L = self.r_gap + gaps
        self.inverse_D = self.L + gaps
        self.theta, self.delta = self.storage[:self.n], np.zeros(self.m)
        self.equations = Linear(
            self.m, self.n, self.owner, self.sign, self.r_gap, self.r_primal, self.r_dual, self.all_theta
        )
        self.measure()

    @property
    def weights(self):
        """Theta for the columns and then the slacks."""
        return self.storage[:self.n + self.m]

    cpdef Direction new_direction(self, Direction twin=None):
        return Direction(self.m, self.n, self.gaps, twin)

    cdef int measure(self) except -1:
        """Recompute the residuals, errors, objectives, complementarity and w."""
        cdef int m = self.m, variables = self.n + self.m, gaps = self.gaps
        cdef Data data = Data(
            self.A.ordered_rows(), self.A.ordered_cols(), gaps, self.owner, self.sign, self.moving,
            doubles(self.form.b, m), doubles(self.form.c, variables), doubles(self.form.h, gaps),
            doubles(self.v, variables), doubles(self.y, m), doubles(self.g, gaps), doubles(self.s, gaps),
            self.r_gap, self.r_primal, self.r_dual,
        )
        cdef Measures found
        with nogil:
            found = measured(current_pool(), data)
        self.primal_error, self.primal_residual = found.primal.error, found.primal.residual
        self.dual_error, self.dual_residual = found.dual.error, found.dual.residual
        # The primal objective c'v is summed along with the dual equations, and the other way round.
        self.primal_objective, self.dual_objective = found.dual.objective, found.primal.objective
        self.complementarity, self.w = found.complementarity, 1 + found.sum_of_gaps
        self.residual_effect = max(fabs(found.primal.effect), fabs(found.dual.effect))
        return 0

    cdef Gaps on_curve(self, double t) except *:
        """The arrays of the gaps, for a pass in C++. Passes that do not use t are given zero."""
        cdef int count = self.gaps
        return Gaps(count, doubles(self.g, count), doubles(self.s, count), self.L, self.inverse_D, t, self.w)

    cpdef double entropy(self) except? -1:
        """Compute L, and return g'L."""
        return take_logarithms(current_pool(), self.on_curve(0), LEAST_LOGARITHM)

    cpdef secant(self, double t, double exponent_cap, double rho, double delta, double free_rho):
        """Compute D = g exprel(min(L - s/t, cap)) / t, and from it the diagonals `theta` and `delta`."""
        cdef Gaps gaps = self.on_curve(t)
        cdef Weights weights = Weights(
            doubles(self.v, self.n + self.m), self.moving, self.free, rho, delta, free_rho,
            self.all_theta, doubles(self.delta, self.m),
        )
        with nogil:
            set_diagonals(current_pool(), gaps, self.equations, exponent_cap, weights)

    cpdef aim(self, Direction d, double t):
        """Set the target of the secant equation, dg + D ds = D (t L - s)."""
        aim_targets(current_pool(), self.on_curve(t), d.target)

    cpdef aim_corrected(
        self, Direction better, Direction d, double t, double reach,
        double keep, double weight, double least_product,
    ):
        """Set the target of the corrector `better`: that of d, plus `weight` times a shortfall in g.

        The shortfall is that of a trial point, `reach` beyond d's step lengths, from the curve or from the
        safeguards `keep` and `least_product`. `curve.h` has the details.
        """
        cdef double primal = min(1.0, d.primal + reach), dual = min(1.0, d.dual + reach)
        cdef Trial trial = Trial(d.target, d.dg, primal, dual, keep, least_product)
        cdef Gaps gaps = self.on_curve(t)
        with nogil:
            correct_targets(current_pool(), gaps, trial, weight, better.target)

    cpdef eliminate(self, Direction d, double dual_fraction):
        """Eliminate dg, ds and the slacks, which leaves the right-hand sides `d.f` and `d.r`.

        A full step will remove all of the primal residual, and `dual_fraction` of the dual one.
        """
        cdef Gaps gaps = self.on_curve(0)
        with nogil:
            eliminate_gaps(current_pool(), gaps, self.equations, d.arrays, dual_fraction)

    def absorb(self, Direction d, excess):
        """Adjust d's right-hand sides for an inexact solve that moved the variables by `excess` too much.

        The error goes into the secant equation, which is only a model of the curve. The primal and dual
        equations still hold.
        """
        cdef int j, k, n = self.n
        cdef double* extra = doubles(excess, n + self.m)
        for k in range(self.gaps):
            d.target[k] += self.sign[k] * extra[self.owner[k]]
        for j in range(n, n + self.m):
            if self.all_theta[j]:
                d.all_f[j] -= extra[j] / self.all_theta[j]

    cpdef recover(self, Direction d, double to_boundary):
        """From dx and dy, compute the rest of the direction and its primal and dual step lengths.

        Each length goes the fraction `to_boundary` of the way to the nearest zero of g or s, and is at most
        1.
        """
        cdef Gaps gaps = self.on_curve(0)
        cdef Ratios ratios
        with nogil:
            ratios = recover_gaps(current_pool(), gaps, self.equations, d.arrays)
        d.primal = to_boundary / max(ratios.primal, to_boundary)
        d.dual = to_boundary / max(ratios.dual, to_boundary)

    cdef double ds(self, Direction d, int k) noexcept:
        return (d.target[k] - d.dg[k]) * self.inverse_D[k]

    cpdef hold_back(self, Direction d, double fraction, double least):
        """Shorten each step so that the g or s that blocks it does not end too near zero.

        The blocker's product g·s should keep `fraction` of the mean product after the step. But the step
        still goes at least the fraction `least` of the way to the boundary.
        """
        cdef double* g = doubles(self.g, self.gaps)
        cdef double* s = doubles(self.s, self.gaps)
        cdef double primal = d.primal, dual = d.dual, g_new, s_new
        cdef Preview at = preview(current_pool(), self.on_curve(0), d.arrays, primal, dual, 1 - least)
        cdef double kept = at.complementarity * (fraction / max(self.gaps, 1))
        cdef int k
        if primal < 1 and (k := at.primal.gap) >= 0:
            s_new = s[k] + dual * self.ds(d, k)
            d.primal = min(primal, -g[k] / d.dg[k] * max(least, 1 - kept / (g[k] * s_new)))
        if dual < 1 and (k := at.dual.gap) >= 0:
            g_new = g[k] + primal * d.dg[k]
            d.dual = min(dual, -s[k] / self.ds(d, k) * max(least, 1 - kept / (s[k] * g_new)))

    def widen(self, Direction d):
        """Stay at (v, y), but raise each g and s to the size of its change in the full step d."""
        cdef double* g = doubles(self.g, self.gaps)
        cdef double* s = doubles(self.s, self.gaps)
        cdef int k
        for k in range(self.gaps):
            g[k], s[k] = max(g[k], fabs(d.dg[k])), max(s[k], fabs(self.ds(d, k)))
        self.measure()

    cpdef advance(self, Direction d):
        cdef int m = self.m, n = self.n
        add(current_pool(), doubles(self.v, n + m), d.primal, d.all_dv, n + m)
        add(current_pool(), doubles(self.y, m), d.dual, doubles(d.dy, m), m)
        advance_gaps(current_pool(), self.on_curve(0), d.arrays, d.primal, d.dual)
        self.measure()
