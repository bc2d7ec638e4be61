"""Checks of a result, in plain arithmetic that shares no code with the solver."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching


def violation(values, lower, upper):
    return np.maximum(np.maximum(lower - values, values - upper), 0)


def priced(multipliers, lower, upper):
    """Each multiplier times its bound, and the sizes of those that have no bound to multiply."""
    bounds = np.where(multipliers > 0, lower, upper)
    return multipliers * np.where(np.isinf(bounds), 0, bounds), np.abs(multipliers) * np.isinf(bounds)


def allowed(tol, own, terms):
    return np.minimum(tol * (own + terms), 100 * tol * own + 1e-14 * terms)


def assert_feasible(p, x, tol):
    A = p.A
    assert (violation(A @ x, p.row_lower, p.row_upper) <= allowed(tol, 1, abs(A) @ abs(x))).all()
    assert (violation(x, p.col_lower, p.col_upper) == 0).all()


def assert_optimal(p, result, tol):
    A, sense = p.A, -1 if p.maximize else 1
    c, y, z = sense * p.c, sense * result.row_duals, sense * result.reduced_costs
    assert_feasible(p, result.x, tol)
    assert (abs(c - A.T @ y - z) <= allowed(tol, 1 + abs(c), abs(A.T) @ abs(y))).all()
    (rows, bad_y), (cols, bad_z) = priced(y, p.row_lower, p.row_upper), priced(z, p.col_lower, p.col_upper)
    assert not bad_y.any() and not bad_z.any()
    terms = np.concatenate((c * result.x, -rows, -cols))
    leeway = tol * (1 + abs(result.objective)) + 1e-15 * abs(terms).sum()
    assert abs(terms.sum()) <= leeway
    assert abs(p.c @ result.x + p.offset - result.objective) <= leeway
    if result.basis is not None:
        assert_vertex(p, result, tol)


def is_singular(B):
    """Whether a change of each entry by about its own rounding could make the square matrix singular.

    The measure is the spectral radius of |B⁻¹||B|, which no scaling of the rows or columns changes. It is the
    largest of those of the diagonal blocks in B's block triangular form.
    """
    partners = maximum_bipartite_matching(sp.csr_matrix(B), "column")
    if (partners < 0).any():
        return True
    B = sp.csr_array(B)[:, partners]
    labels = connected_components(sp.csr_matrix(B), connection="strong")[1]
    for label in np.flatnonzero(np.bincount(labels) > 1):
        block = B[labels == label][:, labels == label].toarray()
        for axis in (0, 1) * 5:
            block /= np.sqrt(abs(block).max(axis, keepdims=True))
        try:
            inverse, v = abs(np.linalg.inv(block)), np.ones(len(block))
        except np.linalg.LinAlgError:
            return True
        for _ in range(10):
            v = inverse @ (abs(block) @ (v / v.max()))
        if not v.max() < 1e15:
            return True
    return False


def assert_vertex(p, result, tol=1e-8):
    """The basis is one, and the answer is its own."""
    A, status = p.A, np.concatenate((result.basis.columns, result.basis.rows))
    lower, upper = np.append(p.col_lower, p.row_lower), np.append(p.col_upper, p.row_upper)
    basic, value = status == 1, np.append(result.x, A @ result.x)
    assert status.dtype == np.int8 and basic.sum() == A.shape[0]
    assert not is_singular(A[result.basis.rows != 1][:, result.basis.columns == 1])
    due = np.choose(status, [lower, value, upper, 0])
    assert (abs(value - due) <= np.append(0 * p.c, allowed(tol, 1, abs(A) @ abs(result.x)))).all()
    assert not np.append(result.reduced_costs, result.row_duals)[basic].any()
    assert (np.minimum(-lower, upper)[status == 3] > 0).all()


def assert_farkas(p, y):
    A = p.A
    z = -A.T @ y
    z[abs(z) <= 1e-14 * (abs(A.T) @ abs(y))] = 0
    (rows, bad_y), (cols, bad_z) = priced(y, p.row_lower, p.row_upper), priced(z, p.col_lower, p.col_upper)
    assert rows.sum() + cols.sum() > 0 and not bad_y.any()
    assert (bad_z <= 2e-13 * (abs(A.T) @ abs(y))).all()


def assert_direction(p, d):
    A = p.A
    assert (p.c @ d if p.maximize else -(p.c @ d)) > 0
    for change, terms, *bounds in (
        (A @ d, abs(A) @ abs(d), p.row_lower, p.row_upper),
        (d, 0, p.col_lower, p.col_upper),
    ):
        cone = (np.where(np.isinf(bound), bound, 0) for bound in bounds)
        assert (violation(change, *cone) <= 2e-13 * terms).all()


def assert_proved(p, result, tol=1e-8):
    """The result makes a claim, and its own vectors prove it."""
    if result.status == "optimal":
        assert_optimal(p, result, tol)
    elif result.status == "infeasible":
        assert_farkas(p, result.ray)
    else:
        assert result.status == "unbounded", result.message
        assert_feasible(p, result.x, tol)
        assert_direction(p, result.ray)


def assert_same_problem(p, q, names=True):
    for field in ("c", "row_lower", "row_upper", "col_lower", "col_upper", "integer", "offset", "maximize"):
        np.testing.assert_array_equal(getattr(p, field), getattr(q, field), field)
    np.testing.assert_array_equal(p.A.toarray(), q.A.toarray())
    assert not names or (p.row_names, p.col_names) == (q.row_names, q.col_names)
