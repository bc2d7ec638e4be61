"""Starting points for the path method: variables v, row duals y, gaps g and their multipliers s.

`form.pyx` defines v and g. The cold start is a variant of the heuristic in S. Mehrotra, "On the
implementation of a primal-dual interior point method", SIAM Journal on Optimization 2, 1992.
"""

import numpy as np

from sparselp.linalg.krylov.by_diagonal import ByDiagonal
from sparselp.linalg.meter import Meter
from sparselp.logexp.iterate import Iterate
from sparselp.logexp.method import SnapshotMisfit
from sparselp.logexp.step_rule import LEAST_START_SHIFT, START_CENTRING, START_SHIFT_RATIO

cimport numpy as cnp

from sparselp.support.pointers cimport codes, doubles, ints, unset
from sparselp.support.scalars cimport minimum

cnp.import_array()

# A warm start raises a gap and its multiplier to this size, in scaled units, if both are smaller. Nearer the
# boundary the steps are short; further away, the start is less warm.
WARM_FLOOR = 0.02
# If b is zero, so is the least-squares x, which then says nothing of the solution's size. The gaps are raised
# by this much instead, which is a typical bound in scaled units.
HOMOGENEOUS_START_SHIFT = 1.0
# The least-squares solutions have this relative accuracy. The shifts would undo any more.
START_ACCURACY = 1e-3
# A least-squares solve by conjugate gradients takes at most this many steps. More could cost as much as the
# factorization that they replace.
START_CG_STEPS = 100
# A snapshot fits a form if it has the same objectives there, to this tolerance. Processors may differ in the
# last digits of the scaling, whereas another presolve or scaling changes the first.
SNAPSHOT_OBJECTIVE_TOLERANCE = 1e-6


def cold_start(form, system):
    """The least-squares solutions of the primal and dual equations, with g and s shifted above zero."""
    m, n = form.A.m, form.A.n
    theta = form.moving.astype(float)
    if system.factorization_over_product() > 8 * START_CG_STEPS:
        solver = ByDiagonal(form.A, Meter())
        solver.update(theta[:n], theta[n:] + 1e-8)
        x, multipliers = _solve_iteratively(solver, np.zeros(n), form.b, np.abs(form.b))
        y = _solve_iteratively(solver, form.c[:n], np.zeros(m), np.abs(form.A @ form.c[:n]))[1]
    else:
        system.update(theta[:n], theta[n:] + (1e-6 if system.dual else 1e-12))
        x, multipliers = system.solution(np.zeros(n), form.b, START_ACCURACY)
        y = system.solution(form.c[:n], np.zeros(m), START_ACCURACY)[1]
    v = np.concatenate((x, -theta[n:] * multipliers))
    return v, y, *shifted_inside(form, v, _reduced_costs(form, y))


cdef tuple shifted_inside(form, v_array, z_array):
    """The gaps of v and the multipliers for reduced costs z, each set shifted until well above zero."""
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
    for k in range(gaps):
        # A variable with two bounds splits its reduced cost between their multipliers.
        is_boxed = (k > 0 and owner[k - 1] == owner[k]) or (k + 1 < gaps and owner[k + 1] == owner[k])
        g[k], s[k] = sign[k] * v[owner[k]] - h[k], sign[k] * z[owner[k]] * (0.5 if is_boxed else 1)
        least_g, least_s = minimum(least_g, g[k]), minimum(least_s, s[k])
    least_shift = LEAST_START_SHIFT if form.b.any() else HOMOGENEOUS_START_SHIFT
    cdef double g_shift = max(-START_SHIFT_RATIO * least_g, least_shift)
    cdef double s_shift = max(-START_SHIFT_RATIO * least_s, LEAST_START_SHIFT)
    for k in range(gaps):
        g[k], s[k] = g[k] + g_shift, s[k] + s_shift
        sum_of_g, sum_of_s, products = sum_of_g + g[k], sum_of_s + s[k], products + g[k] * s[k]
    products *= <double>START_CENTRING
    g_shift, s_shift = products / sum_of_s, products / sum_of_g
    for k in range(gaps):
        g[k], s[k] = g[k] + g_shift, s[k] + s_shift
    return g_array, s_array


def warm_start(form, x, y):
    """A start from an earlier x and y, with each gap and multiplier raised clear of zero.

    Each is raised to the floor, or to less if its partner exceeds that, so that g·s is at least floor².
    """
    (v, y), floor = form.scale(x, y), WARM_FLOOR
    g = np.maximum(form.sign * v[form.owner] - form.h, 0.0)
    s = np.maximum(form.sign * _reduced_costs(form, y)[form.owner], 0.0)
    return (
        v,
        y,
        np.maximum(g, floor**2 / np.maximum(s, floor)),
        np.maximum(s, floor**2 / np.maximum(g, floor)),
    )


def resumed_point(form, snapshot):
    """The `Iterate` of a snapshot, whose vectors it takes over. Raises `SnapshotMisfit` unless they fit."""
    v, y, g, s = snapshot.vectors
    if (len(v), len(y), len(g), len(s)) != (len(form.c), form.A.m, len(form.h), len(form.h)):
        raise SnapshotMisfit
    if (g <= 0).any() or (s <= 0).any():
        raise SnapshotMisfit
    point = Iterate(form, v, y, g, s)
    for name in ("primal_objective", "dual_objective"):
        saved = snapshot.numbers[name]
        if not abs(getattr(point, name) - saved) <= SNAPSHOT_OBJECTIVE_TOLERANCE * (1 + abs(saved)):
            raise SnapshotMisfit
    return point


def _solve_iteratively(solver, f, r, sizes):
    """Solve the unweighted equations by conjugate gradients, to an accuracy relative to `sizes`."""
    dx, dy = np.empty(len(f)), np.empty(len(r))
    solver.forget()
    solver.solve(f, r, dx, dy, START_ACCURACY * sizes.max(), START_CG_STEPS)
    return dx, dy


def _reduced_costs(form, y):
    return form.c - np.concatenate((form.A.T @ y, -y))
