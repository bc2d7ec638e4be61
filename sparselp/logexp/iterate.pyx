"""The vector passes of the path method, fused and in place. `path.py` strings them together.

The symbols are those of docs/method.md: gaps g, their multipliers s, w = 1 + sum(g), L = log(w / g),
and the secant slopes D.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from sparselp.linalg.matrix cimport Compressed, Matrix
from sparselp.support.pointers cimport checked_data, doubles, flags, ints
from sparselp.support.simd cimport add

cnp.import_array()

cdef double ROUNDING = 4e-16


cdef extern from "sparselp/logexp/curve.h" nogil:
    struct Gaps:
        int count
        double* g
        double* s
        double* L
        double* inverse_D
        double t, w

    struct Trial:
        const double* target
        const double* dg
        double primal, dual, keep_g, keep_s, least_product

    double set_logarithms(Gaps v, double least) noexcept
    void set_slopes(Gaps v, double cap) noexcept
    void set_targets(Gaps v, double* target) noexcept
    void set_corrected(Gaps v, Trial trial, double weight, double* better) noexcept
    void set_falls(Gaps v, const double* target, const double* dg, double* falls) noexcept


cdef class Direction:
    """A step (dx, slacks, dy, dg), the equations it solves, which give ds, and how far it can go."""

    cdef readonly object f, r, dx, dy
    cdef readonly double primal, dual
    cdef object storage
    cdef double* target  # the right-hand side of dg + D ds = target
    cdef double* dg
    cdef double* dv
    cdef double* all_f

    def __init__(self, int m, int n, int gaps):
        self.storage = np.zeros(2 * <size_t>gaps + 2 * <size_t>(n + m))
        self.dv = doubles(self.storage, len(self.storage))
        self.all_f = self.dv + n + m
        self.target = self.all_f + n + m
        self.dg = self.target + gaps
        self.dx, self.f = self.storage[:n], self.storage[n + m:2 * n + m]
        self.r, self.dy = np.zeros(m), np.zeros(m)


@cython.final
cdef class Iterate:
    """A point (v, y, g, s) of a Form, with its residuals."""

    cdef readonly object v, y, g, s, theta, delta
    cdef readonly double primal_error, dual_error, primal_residual, dual_residual
    cdef readonly double primal_objective, dual_objective, complementarity, residual_effect
    cdef readonly double w
    cdef object form, storage
    cdef Matrix A
    cdef int m, n, gaps
    cdef int* owner
    cdef unsigned char* moving
    cdef unsigned char* free
    cdef signed char* sign
    cdef double* L
    cdef double* inverse_D
    cdef double* r_gap
    cdef double* r_primal
    cdef double* r_dual
    cdef double* all_theta

    def __init__(self, form, v, y, g, s):
        self.form, self.A, self.v, self.y, self.g, self.s = form, form.A, v, y, g, s
        self.m, self.n, self.gaps = self.A.m, self.A.n, len(g)
        cdef int gaps = self.gaps, variables = self.n + self.m
        self.owner = ints(form.owner, gaps)
        self.sign = <signed char*>checked_data(form.sign, cnp.NPY_INT8, gaps)
        self.moving, self.free = flags(form.moving, variables), flags(form.free, variables)
        self.storage = np.zeros(3 * <size_t>gaps + 2 * <size_t>variables + self.m)
        self.all_theta = doubles(self.storage, len(self.storage))
        self.r_dual = self.all_theta + variables
        self.r_primal = self.r_dual + variables
        self.r_gap = self.r_primal + self.m
        self.L = self.r_gap + gaps
        self.inverse_D = self.L + gaps
        self.theta, self.delta = self.storage[:self.n], np.zeros(self.m)
        self.measure()

    def new_direction(self):
        return Direction(self.m, self.n, self.gaps)

    cdef int measure(self) except -1:
        """Compute the residuals, and from them the errors: each relative to its own row or column."""
        cdef int i, j, k, p, m = self.m, n = self.n
        cdef Compressed rows = self.A.rows, cols = self.A.cols
        cdef double* v = doubles(self.v, n + m)
        cdef double* y = doubles(self.y, m)
        cdef double* g = doubles(self.g, self.gaps)
        cdef double* s = doubles(self.s, self.gaps)
        cdef double* b = doubles(self.form.b, m)
        cdef double* c = doubles(self.form.c, n + m)
        cdef double* h = doubles(self.form.h, self.gaps)
        cdef double* r_dual = self.r_dual
        cdef double total, size, term, error = 0, residual = 0
        cdef double primal = 0, dual = 0, products = 0, w = 1, primal_effect = 0, dual_effect = 0
        memcpy(r_dual, c, (n + m) * sizeof(double))
        for k in range(self.gaps):
            j = self.owner[k]
            r_dual[j] -= self.sign[k] * s[k]
            total = self.sign[k] * v[j] - h[k] - g[k]
            if fabs(total) <= ROUNDING * fabs(h[k]):
                total = 0
            self.r_gap[k] = total
            error, residual = max(error, fabs(total) / (1 + fabs(v[j]) + g[k])), max(residual, fabs(total))
            dual += h[k] * s[k]
            products += g[k] * s[k]
            primal_effect += total * s[k]
            w += g[k]
        for i in range(m):
            total, size = b[i] + v[n + i], 1 + fabs(v[n + i])
            for p in range(rows.start[i], rows.start[i + 1]):
                term = rows.value[p] * v[rows.index[p]]
                total -= term
                size += fabs(term)
            self.r_primal[i] = total
            error, residual = max(error, fabs(total) / size), max(residual, fabs(total))
            dual += b[i] * y[i]
            primal_effect -= total * y[i]
        self.primal_error, self.primal_residual, error, residual = error, residual, 0, 0
        for j in range(n + m):
            total, size = r_dual[j], 1 + fabs(c[j])
            if not self.moving[j]:
                total = 0
            elif j < n:
                for p in range(cols.start[j], cols.start[j + 1]):
                    term = cols.value[p] * y[cols.index[p]]
                    total -= term
                    size += fabs(term)
            else:
                total += y[j - n]
                size += fabs(y[j - n])
            r_dual[j] = total
            error, residual = max(error, fabs(total) / size), max(residual, fabs(total))
            primal += c[j] * v[j]
            dual_effect += total * v[j]
        self.dual_error, self.dual_residual, self.w = error, residual, w
        self.primal_objective, self.dual_objective, self.complementarity = primal, dual, products
        self.residual_effect = max(fabs(primal_effect), fabs(dual_effect))
        return 0

    cdef Gaps on_curve(self, double t) except *:
        cdef int count = self.gaps
        return Gaps(count, doubles(self.g, count), doubles(self.s, count), self.L, self.inverse_D, t, self.w)

    def entropy(self):
        """Compute L, and return g'L."""
        return set_logarithms(self.on_curve(0), ROUNDING)

    def secant(self, double t, double exponent_cap, double rho, double delta, double free_rho):
        """Compute D = g exprel(min(L - s/t, cap)) / t, and from it the diagonals `theta` and `delta`."""
        cdef int j, k, m = self.m, n = self.n
        cdef double* v = doubles(self.v, n + m)
        cdef double* row_delta = doubles(self.delta, m)
        cdef double* theta = self.all_theta
        cdef Gaps gaps = self.on_curve(t)
        with nogil:
            set_slopes(gaps, exponent_cap)
            memset(theta, 0, (n + m) * sizeof(double))
            for k in range(self.gaps):
                theta[self.owner[k]] += self.inverse_D[k]
            for j in range(n + m):
                if self.free[j]:
                    theta[j] = free_rho / max(1.0, fabs(v[j]))
                theta[j] = self.moving[j] / (theta[j] + rho)
            for j in range(m):
                row_delta[j] = theta[n + j] + delta

    def aim(self, Direction d, double t):
        """Set the target of the secant equation, dg + D ds = D (t L - s)."""
        set_targets(self.on_curve(t), d.target)

    def aim_corrected(
        self, Direction better, Direction d, double t, double reach,
        double keep_g, double keep_s, double weight, double least_product,
    ):
        """Target d's own, plus `weight` times what its trial point falls short of the curve."""
        cdef double primal = min(1.0, d.primal + reach), dual = min(1.0, d.dual + reach)
        cdef Trial trial = Trial(d.target, d.dg, primal, dual, keep_g, keep_s, least_product)
        cdef Gaps gaps = self.on_curve(t)
        with nogil:
            set_corrected(gaps, trial, weight, better.target)

    def eliminate(self, Direction d, double dual_share):
        """Eliminate dg, ds and the slacks, leaving the Newton system's `f` and `r`."""
        cdef int j, k, m = self.m, n = self.n
        cdef double* r = doubles(d.r, m)
        cdef double* f = d.all_f
        for j in range(n + m):
            f[j] = dual_share * self.r_dual[j]
        for k in range(self.gaps):
            f[self.owner[k]] -= self.sign[k] * (d.target[k] - self.r_gap[k]) * self.inverse_D[k]
        for j in range(m):
            r[j] = self.r_primal[j] - self.all_theta[n + j] * f[n + j]

    def absorb(self, Direction d, excess):
        """Let the variables move by `excess` more. Only the secant equation, which is a model, is broken."""
        cdef int j, k, n = self.n
        cdef double* extra = doubles(excess, n + self.m)
        for k in range(self.gaps):
            d.target[k] += self.sign[k] * extra[self.owner[k]]
        for j in range(n, n + self.m):
            if self.all_theta[j]:
                d.all_f[j] -= extra[j] / self.all_theta[j]

    def recover(self, Direction d, double to_boundary):
        """From dx and dy, recover the rest of the step and its two lengths."""
        cdef int j, k, m = self.m, n = self.n
        cdef double* dy = doubles(d.dy, m)
        cdef double* dv = d.dv
        cdef Gaps gaps = self.on_curve(0)
        cdef double[2] falls
        with nogil:
            for j in range(m):
                dv[n + j] = -self.all_theta[n + j] * (dy[j] + d.all_f[n + j])
            for k in range(self.gaps):
                d.dg[k] = self.sign[k] * dv[self.owner[k]] + self.r_gap[k]
            set_falls(gaps, d.target, d.dg, falls)
        d.primal, d.dual = to_boundary / max(falls[0], to_boundary), to_boundary / max(falls[1], to_boundary)

    cdef inline double ds(self, Direction d, int k) noexcept:
        return (d.target[k] - d.dg[k]) * self.inverse_D[k]

    def hold_back(self, Direction d, double share, double least):
        """Shorten each step, to `least` of the way at most, until its blocker keeps `share` of the mean."""
        cdef double* g = doubles(self.g, self.gaps)
        cdef double* s = doubles(self.s, self.gaps)
        cdef double primal = d.primal, dual = d.dual, kept = 0, g_new, s_new
        cdef double g_left = 1 - least, s_left = 1 - least
        cdef int k, primal_blocker = -1, dual_blocker = -1
        for k in range(self.gaps):
            g_new, s_new = g[k] + primal * d.dg[k], s[k] + dual * self.ds(d, k)
            kept += g_new * s_new
            if g_new < g_left * g[k]:
                g_left, primal_blocker = g_new / g[k], k
            if s_new < s_left * s[k]:
                s_left, dual_blocker = s_new / s[k], k
        kept *= share / max(self.gaps, 1)
        if primal < 1 and (k := primal_blocker) >= 0:
            s_new = s[k] + dual * self.ds(d, k)
            d.primal = min(primal, -g[k] / d.dg[k] * max(least, 1 - kept / (g[k] * s_new)))
        if dual < 1 and (k := dual_blocker) >= 0:
            g_new = g[k] + primal * d.dg[k]
            d.dual = min(dual, -s[k] / self.ds(d, k) * max(least, 1 - kept / (s[k] * g_new)))

    def advance(self, Direction d):
        cdef int k, m = self.m, n = self.n
        cdef double* s = doubles(self.s, self.gaps)
        add(doubles(self.v, n + m), d.primal, d.dv, n + m)
        add(doubles(self.y, m), d.dual, doubles(d.dy, m), m)
        add(doubles(self.g, self.gaps), d.primal, d.dg, self.gaps)
        for k in range(self.gaps):
            s[k] += d.dual * self.ds(d, k)
        self.measure()
