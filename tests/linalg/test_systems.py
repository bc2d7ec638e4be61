import numpy as np
import pytest
import scipy.sparse as sp
from judge import assert_proved

import sparselp
from sparselp.linalg import choice
from sparselp.linalg.assembly import Assembler
from sparselp.linalg.backend import analyse
from sparselp.linalg.choice import choose_system
from sparselp.linalg.cholmod.counts import column_counts, postorder
from sparselp.linalg.factor import Factor
from sparselp.linalg.inverses import Bordered, Plain
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.system import NewtonSystem
from sparselp.support.pool import ThreadPool


def random_matrix(m, n, density=0.1, seed=0):
    return sp.random_array((m, n), density=density, random_state=np.random.default_rng(seed), format="csr")


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("kind", [Plain, Bordered])
def test_every_system_solves_the_newton_equations(kind, dual, each_back_end):
    rng, A = np.random.default_rng(1), random_matrix(30, 50)
    matrix = Matrix.from_scipy(A)
    side = matrix.T if dual else matrix
    system = NewtonSystem(matrix, kind(side) if kind is Plain else kind(side, np.arange(side.n) < 4), dual)
    for _ in range(2):  # The second update must overwrite the first.
        theta, delta, f, r = (
            10 ** rng.uniform(-3, 3, 50),
            10 ** rng.uniform(-3, 3, 30),
            rng.normal(size=50),
            rng.normal(size=30),
        )
        system.update(theta, delta)
        dx, dy = system.solution(f, r, 1e-12)
        assert A.T @ dy - dx / theta == pytest.approx(f, abs=1e-8)
        assert A @ dx + delta * dy == pytest.approx(r, abs=1e-8)


def test_entries_that_cancel_stay_in_the_pattern():
    lower = Assembler(Matrix.from_scipy(sp.csr_array([[1.0, 1.0], [1.0, -1.0]])))
    lower.fill(np.ones(2), np.zeros(2), np.ones(2), 0.0)
    assert lower.data.tolist() == [2, 0, 2]
    lower.fill(np.array([3.0, 1.0]), np.zeros(2), np.ones(2), 0.5)
    assert lower.data.tolist() == [4.5, 2, 4.5]


@pytest.mark.parametrize("seed", range(5))
def test_predicted_counts_are_the_factors(seed):
    lower = Assembler(Matrix.from_scipy(random_matrix(80, 100, 0.025, seed)))
    lower.fill(np.ones(100), np.ones(80), np.ones(80), 0.0)
    order = np.random.default_rng(seed).permutation(80).astype(np.int32)
    order = order[postorder(column_counts(lower.indptr, lower.indices, order)[1])]
    triangle = sp.csc_array((lower.data, lower.indices, lower.indptr)).toarray()
    factor = np.linalg.cholesky((triangle + np.tril(triangle, -1).T)[np.ix_(order, order)])
    counts, _ = column_counts(lower.indptr, lower.indices, order)
    assert counts.tolist() == np.count_nonzero(factor, axis=0).tolist()


def test_dense_columns_stay_out_of_the_factor():
    """The LP is a regression by least absolute deviations, whose plain normal matrix is full."""
    rng, m = np.random.default_rng(0), 1500
    A = sp.hstack((rng.normal(size=(m, 5)), sp.eye_array(m), -sp.eye_array(m)))
    b = rng.normal(size=m)
    problem = sparselp.Problem([0] * 5 + [1] * 2 * m, A, b, b, [-np.inf] * 5 + [0] * 2 * m)
    assert choose_system(Matrix.from_scipy(A)).inverse.factor.entries < 10 * m
    result = sparselp.solve(problem, presolve=False)
    assert result.iterations < 30
    assert_proved(problem, result)


def test_a_column_that_must_stay_out_takes_no_others_with_it():
    """The short columns fill the factor anyway, so keeping out the long ones would only add work."""
    m = 300
    A = sp.hstack((random_matrix(m, 60, 70 / m), random_matrix(m, 3 * m, 3 / m, seed=1)), format="csr")
    assert not len(choose_system(Matrix.from_scipy(A)).inverse.dense)
    with_b = Matrix.from_scipy(sp.hstack((A, np.ones((m, 1))), format="csr"))
    assert choose_system(with_b, last_is_dense=True).inverse.dense.tolist() == [A.shape[1]]


def test_many_rows_get_the_dual_normal_equations():
    A = random_matrix(4000, 100, 0.03)
    problem = sparselp.Problem(-np.ones(100), A, row_upper=1)
    assert choose_system(Matrix.from_scipy(A)).dual
    assert_proved(problem, sparselp.solve(problem))


def test_a_pivot_of_the_wrong_sign_is_a_breakdown(each_back_end):
    lower = Assembler(Matrix.from_scipy(sp.csr_array([[1.0], [1.0]])))
    for diagonal, negative, is_expected in ((2, 0, True), (0.5, 0, False), (0.5, 1, True), (2, 1, False)):
        factor = analyse(lower, negative)
        lower.data[:] = diagonal, 1, diagonal
        assert factor.factorize() == is_expected


def test_refinement_recovers_what_the_factor_lost_and_remembers_it(monkeypatch):
    """Refinement finds the directions that the factor lacks, and later solves reuse them.

    The columns with large weights span all but five dimensions. The other weights are so small that a shift
    of 1e-15 of the diagonal hides those five from the factor.
    """
    rng, m = np.random.default_rng(0), 40
    A = sp.csr_array(np.hstack((rng.normal(size=(m, m - 5)), np.eye(m))))
    theta, delta = np.r_[np.full(m - 5, 1e10), 10 ** rng.uniform(-5, -4, m)], np.zeros(m)
    system = NewtonSystem(matrix := Matrix.from_scipy(A), Plain(matrix), False)
    solve, solves, found = Factor.solve, [], []
    monkeypatch.setattr(Factor, "solve", lambda *given: solves.append(len(found)) or solve(*given))
    system.update(theta, delta)
    for _ in range(4):
        dx, _ = system.solution(np.zeros(2 * m - 5), r := rng.normal(size=m), 1e-4)
        assert A @ dx == pytest.approx(r, abs=0.1)
        found.append(dx)
    assert solves.count(3) < solves.count(0) / 2


@pytest.mark.parametrize("m", [60, 700], ids=["by columns", "by rows"])
def test_threads_change_no_digit(m):
    rng, n = np.random.default_rng(0), 80_000
    A = random_matrix(m, n, 4 / m)
    theta, delta, f, r = rng.random(n), rng.random(m), rng.normal(size=n), rng.normal(size=m)
    found = []
    for threads in (1, 3):
        system = NewtonSystem(matrix := Matrix.from_scipy(A), Plain(matrix), False)
        with ThreadPool(threads):
            system.inverse.lower.fill(theta, delta, np.ones(m), 0.0)
            found.append(system.inverse.lower.data.copy())
            system.update(theta, delta)
            found.append(system.solution(f, r, 1e-12)[0])
    lower = system.inverse.lower
    expected = sp.tril(A @ sp.diags_array(theta) @ A.T + sp.diags_array(delta))
    assert abs(sp.csc_array((found[0], lower.indices, lower.indptr)) - expected).max() < 1e-9
    assert (found[0] == found[2]).all() and (found[1] == found[3]).all()


@pytest.mark.parametrize("threads", [1, 3])
def test_products_take_every_line_when_they_are_grouped_by_length(threads):
    rng, m, n = np.random.default_rng(0), 90_001, 100_003
    rows = np.repeat(np.arange(m), rng.choice([0, 1, 2, 5, 14], m))
    A = sp.csr_array((rng.normal(size=len(rows)), (rows, rows + rng.integers(0, 15, len(rows)))), (m, n))
    A.sum_duplicates()
    system = NewtonSystem(matrix := Matrix.from_scipy(A), Plain(matrix), False)
    with ThreadPool(threads):
        system.update(np.ones(n), np.ones(m))
        dx, dy = system.solution(f := rng.normal(size=n), r := rng.normal(size=m), 1e-12)
    assert abs(A.T @ dy - dx - f).max() < 1e-9 and abs(A @ dx + dy - r).max() < 1e-9


def test_a_singular_matrix_is_shifted_until_it_factorizes():
    A = np.random.default_rng(0).normal(size=(300, 5)) @ np.random.default_rng(1).normal(size=(5, 700))
    system = choose_system(Matrix.from_scipy(sp.csr_array(A)))
    system.update(np.ones(700), np.full(300, 1e-300))
    dx, _ = system.solution(np.zeros(700), r := A @ np.ones(700), 1e-12)
    assert system.factorizations > 1 and A @ dx == pytest.approx(r)


def test_a_nearly_full_factor_is_not_dissected(monkeypatch):
    A = sp.random(1200, 4000, 0.005, "csr", random_state=0)
    inverse = Plain(Matrix.from_scipy(A))
    if not inverse.factor.supernodal:
        pytest.skip("the back end has no supernodes")
    assert not choice._repays_dissection(inverse)
    monkeypatch.setattr(choice, "FULL_DENSITY", 1.1)
    assert choice._repays_dissection(inverse)
