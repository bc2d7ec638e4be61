"""Starting points (v, y, g, s) for the path method."""

import numpy as np

from sparselp.linalg.krylov.by_diagonal import ByDiagonal
from sparselp.linalg.meter import Meter

cimport numpy as cnp

from sparselp.support.pointers cimport codes, doubles, ints, unset
from sparselp.support.scalars cimport minimum

cnp.import_array()

# The gaps are shifted by this many times their worst violation, and so are the multipliers.
# A start further inside takes longer steps at first, but has further to go.
cdef double OVERSHOOT = 1.2
# They are shifted by this much even if nothing is violated.
cdef double LEAST_SHIFT = 1e-2
# A second shift spreads this share of the mean product over both sides.
cdef double BALANCE = 0.3

# The least-squares solutions have this relative accuracy. The shifts would undo any more.
ACCURACY = 1e-3
# More conjugate-gradient steps than this would cost as much as the factorization that they replace.
GRADIENT_STEPS = 100


def cold_start(form, system):
    """The least-squares solutions of the primal and dual equations, pushed inside as Mehrotra does."""
    m, n = form.A.m, form.A.n
    theta = form.moving.astype(float)
    if system.factorization_over_product() > 8 * GRADIENT_STEPS:
        solver = ByDiagonal(form.A, Meter())
        solver.update(theta[:n], theta[n:] + 1e-8)
        x, multipliers = _roughly(solver, np.zeros(n), form.b, np.abs(form.b))
        y = _roughly(solver, form.c[:n], np.zeros(m), np.abs(form.A @ form.c[:n]))[1]
    else:
        system.update(theta[:n], theta[n:] + (1e-6 if system.dual else 1e-12))
        x, multipliers = system.solution(np.zeros(n), form.b, ACCURACY)
        y = system.solution(form.c[:n], np.zeros(m), ACCURACY)[1]
    v = np.concatenate((x, -theta[n:] * multipliers))
    return v, y, *pushed_inside(form, v, _reduced_costs(form, y))


cdef tuple pushed_inside(form, v_array, z_array):
    """The gaps of v and their multipliers, each shifted by one amount until all are well above zero."""
    cdef int k, gaps = len(form.h)
    g_array, s_array = unset(gaps), unset(gaps)
    cdef double* g = doubles(g_array, gaps)
    cdef double* s = doubles(s_array, gaps)
    cdef double* h = doubles(form.h, gaps)
    cdef double* v = doubles(v_array, len(form.c))
    cdef double* z = doubles(z_array, len(form.c))
    cdef int* owner = ints(form.owner, gaps)
    cdef signed char* sign = codes(form.sign, gaps)
    cdef double least_g = 0, least_s = 0, sum_of_g = 0, sum_of_s = 0, products = 0
    cdef bint is_boxed
    for k in range(gaps):  # The two gaps of a variable share its reduced cost.
        is_boxed = (k > 0 and owner[k - 1] == owner[k]) or (k + 1 < gaps and owner[k + 1] == owner[k])
        g[k], s[k] = sign[k] * v[owner[k]] - h[k], sign[k] * z[owner[k]] * (0.5 if is_boxed else 1)
        least_g, least_s = minimum(least_g, g[k]), minimum(least_s, s[k])
    cdef double g_shift = max(-OVERSHOOT * least_g, LEAST_SHIFT)
    cdef double s_shift = max(-OVERSHOOT * least_s, LEAST_SHIFT)
    for k in range(gaps):
        g[k], s[k] = g[k] + g_shift, s[k] + s_shift
        sum_of_g, sum_of_s, products = sum_of_g + g[k], sum_of_s + s[k], products + g[k] * s[k]
    g_shift, s_shift = BALANCE * products / sum_of_s, BALANCE * products / sum_of_g
    for k in range(gaps):
        g[k], s[k] = g[k] + g_shift, s[k] + s_shift
    return g_array, s_array


def warm_start(form, x, y, floor):
    """An earlier answer, with each gap and multiplier raised clear of zero."""
    v, y = form.scale(x, y)
    g = np.maximum(form.sign * v[form.owner] - form.h, 0.0)
    s = np.maximum(form.sign * _reduced_costs(form, y)[form.owner], 0.0)
    return (
        v,
        y,
        np.maximum(g, floor**2 / np.maximum(s, floor)),
        np.maximum(s, floor**2 / np.maximum(g, floor)),
    )


def _roughly(solver, f, r, sizes):
    """Solve the unweighted equations, where that is cheaper than factorizing them."""
    dx, dy = np.empty(len(f)), np.empty(len(r))
    solver.forget()
    solver.solve(f, r, dx, dy, ACCURACY * sizes.max(), GRADIENT_STEPS)
    return dx, dy


def _reduced_costs(form, y):
    return form.c - np.concatenate((form.A.T @ y, -y))
