"""Check the sparse LU against dense linear algebra."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.linalg.lu.factor import LU
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.meter import Meter


def with_slacks(A, meter=None):
    M = sp.hstack((sp.csr_array(A), -sp.eye_array(A.shape[0])), format="csr")
    return M, LU(Matrix.from_scipy(M), meter or Meter())


def random_matrix(rng):
    """A matrix between triangular and full, so that every phase of the elimination is exercised.

    Half of the matrices have small integer entries, which cancel exactly.
    """
    m, n = rng.integers(1, 90), rng.integers(1, 150)
    entries = rng.integers(-2, 3, (m, n)) if rng.random() < 0.5 else rng.normal(size=(m, n))
    return entries * (rng.random((m, n)) < rng.choice([1.5 / m, 3 / m, 6 / m, 0.5])) * 1.0


def assert_solves(M, lu, rng):
    basic = lu.basic()
    B = M.toarray()[:, basic]
    assert B.shape[0] == B.shape[1]
    for density in (0.02, 1):
        b, c = (rng.normal(size=size) * (rng.random(size) < density) for size in M.shape)
        x, y = lu.solution(b), lu.solution(c, transposed=True)
        assert not x[~basic].any()
        assert abs(B @ x[basic] - b).max() <= 1e-9 * (1 + abs(x).max())
        assert abs(B.T @ y - c[basic]).max() <= 1e-9 * (1 + abs(y).max())


@pytest.mark.parametrize("seed", range(120))
def test_any_columns_give_a_basis_of_their_full_rank(seed):
    rng = np.random.default_rng(seed)
    A = random_matrix(rng)
    for _ in range(rng.integers(5)):
        for lines in (A, A.T):
            target, one, other = rng.integers(len(lines), size=3)
            lines[target] = lines[one] - 2 * lines[other]
    M, lu = with_slacks(A)
    columns = rng.permutation(A.shape[1])[: rng.integers(A.shape[1]) + 1].astype(np.int32)
    lu.factorize(columns, 1e-9)
    assert lu.basic()[: A.shape[1]].sum() == lu.basic()[columns].sum() == np.linalg.matrix_rank(A[:, columns])
    assert_solves(M, lu, rng)


@pytest.mark.parametrize("seed", range(60))
def test_updates_follow_the_exchanges(seed):
    rng = np.random.default_rng(seed)
    M, lu = with_slacks(random_matrix(rng))
    lu.factorize(np.flatnonzero(rng.random(M.shape[1]) < 0.4).astype(np.int32), 1e-2)
    for _ in range(40):
        entering = rng.choice(np.flatnonzero(~lu.basic()))
        column = lu.solution(M[:, [entering]].toarray().ravel())
        if column.any():
            leaving = rng.choice(np.flatnonzero(abs(column) >= 0.3 * abs(column).max()))
            assert not lu.exchange(leaving, entering, 1.001 * column[leaving])
            assert lu.exchange(leaving, entering, column[leaving])
            assert lu.basic()[entering] and not lu.basic()[leaving]
            assert_solves(M, lu, rng)


def test_a_tiny_pivot_is_passed_over_for_a_stable_one():
    M, lu = with_slacks(np.array([[1e-12, 1, 0, 0], [1, 1, 1, 1], [0, 1, 2, 1], [0, 1, 1, 3]]))
    lu.factorize(np.arange(4, dtype=np.int32), 1e-14)
    assert abs(M @ lu.solution(np.array([0.3, 0.7, 0.1, 0.9])) - [0.3, 0.7, 0.1, 0.9]).max() < 1e-14


def test_a_sparse_solve_does_not_visit_every_row():
    m, meter = 50_000, Meter()
    _, lu = with_slacks(sp.kron(sp.eye_array(m // 2), [[2.0, 1.0], [1.0, 3.0]]), meter)
    lu.factorize(np.arange(m, dtype=np.int32), 1e-9)
    before = meter.work
    assert lu.solution(np.eye(1, m, 30_000)[0])[30_000:30_002] == pytest.approx([0.6, -0.2])
    assert meter.work - before < m / 50


def ring_with_long_columns(rng, m, count):
    """A cyclic bidiagonal matrix in which `count` columns are replaced by long ones.

    The cycle keeps the singleton phase from finishing the job, and every step changes the long columns. The
    entries are small integers, which cancel exactly.
    """
    ring = sp.eye_array(m) - sp.eye_array(m, k=1) - sp.eye_array(m, k=1 - m)
    long = rng.integers(-2, 3, (m, count)) * (rng.random((m, count)) < 0.7)
    return sp.hstack((sp.csc_array(ring)[:, count:], long), format="csc")


@pytest.mark.parametrize("seed", range(20))
def test_long_columns_are_eliminated_exactly(seed):
    rng = np.random.default_rng(seed)
    A = ring_with_long_columns(rng, rng.integers(100, 300), rng.integers(1, 5)).toarray()
    A = np.column_stack((A, A[:, -1] - 2 * A[:, rng.integers(len(A))]))
    M, lu = with_slacks(A)
    lu.factorize(rng.permutation(A.shape[1]).astype(np.int32), 1e-9)
    assert lu.basic()[: A.shape[1]].sum() == np.linalg.matrix_rank(A)
    assert_solves(M, lu, rng)


def test_long_columns_do_not_take_the_square_of_their_length():
    work = []
    for m in (2_000, 20_000):
        _, lu = with_slacks(ring_with_long_columns(np.random.default_rng(0), m, 3), meter := Meter())
        lu.factorize(np.arange(m, dtype=np.int32), 1e-9)
        work.append(meter.work)
    assert work[1] < 12 * work[0]


def stop(work):
    raise TimeoutError


def test_a_long_factorization_can_be_stopped():
    _, lu = with_slacks(np.random.default_rng(0).normal(size=(400, 400)), Meter(stop))
    with pytest.raises(TimeoutError):
        lu.factorize(np.arange(400, dtype=np.int32), 1e-9)


@pytest.mark.parametrize("transposed", [False, True])
def test_a_stopped_solve_leaves_nothing_for_the_next(transposed):
    rng = np.random.default_rng(0)
    M, lu = with_slacks(rng.normal(size=(30, 30)), meter := Meter())
    lu.factorize(np.arange(30, dtype=np.int32), 1e-9)
    meter.restart(stop)
    # With infinite work on the meter, the very next chance to poll is taken.
    meter.work = np.inf
    with pytest.raises(TimeoutError):
        lu.solution(np.ones(M.shape[transposed]), transposed)
    meter.restart(None)
    assert_solves(M, lu, rng)


def test_a_solve_that_overflows_names_only_basic_columns():
    """An overflow leaves NaN in a dead slot, since infinity is divided by its infinite diagonal.

    The slot has no column, so copying it out would write out of bounds and could end the process.
    """
    m = 200
    _, lu = with_slacks(np.eye(m) - 1e10 * np.diag(np.arange(m - 1) < 2, k=1))
    lu.factorize(np.arange(m, dtype=np.int32), 1e-9)
    assert lu.exchange(0, m, -1.0)
    x = lu.solution(np.full(m, 1e300))
    assert np.isinf(x).any()
    assert not x[~lu.basic()].any()


@pytest.mark.parametrize("entries_per_column", [4, 400])
def test_a_work_limit_stops_a_hopeless_elimination_before_its_fill_in(entries_per_column):
    def poll(work):
        if work > limit:
            raise TimeoutError

    rng, m = np.random.default_rng(0), 6000 if entries_per_column == 4 else 800
    rows = rng.integers(m, size=m * entries_per_column)
    A = sp.csr_array((rng.normal(size=len(rows)), (rows, np.arange(len(rows)) % m)), (m, m))
    columns, meter = np.arange(m, dtype=np.int32), Meter()
    with_slacks(A, meter)[1].factorize(columns, 1e-9)
    limit = meter.work / 2
    meter.restart(poll)
    with pytest.raises(TimeoutError):
        with_slacks(A, meter)[1].factorize(columns, 1e-9)
    assert meter.work < 0.7 * limit
