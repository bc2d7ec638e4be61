import ctypes
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import threadpoolctl
from forking import succeeds_in_a_child

from sparselp import Problem, solve
from sparselp.linalg import backend, threads
from sparselp.linalg.blas import Libraries, libraries


def blas_counts(among=None):
    threaded = [one for one in among or libraries().blas if one.threading_layer != "disabled"]
    return {library.get_num_threads() for library in threaded}


def with_a_dense_factor():
    A = np.random.default_rng(0).uniform(1, 2, (150, 200))
    return Problem(-np.ones(200), A, row_upper=np.ones(150))


def openmp_levels():
    found = [one["filepath"] for one in threadpoolctl.threadpool_info() if one["user_api"] == "openmp"]
    return {ctypes.CDLL(path).omp_get_max_active_levels() for path in found}


@pytest.fixture(autouse=True)
def three_threads():
    """Give each BLAS three threads, which no solve would choose, whatever the machine or earlier tests."""
    blas, _, openmp, _ = libraries()
    saved = [library.get_num_threads() for library in blas]
    for library in openmp:
        library.omp_set_max_active_levels(1)
    set_counts(blas, [3] * len(blas))
    if blas_counts() != {3}:
        pytest.skip("this BLAS has no threads to limit")
    yield
    set_counts(blas, saved)


def set_counts(blas, counts):
    for library, count in zip(blas, counts, strict=True):
        library.set_num_threads(count)
        getattr(library, "clear_controlling_thread", lambda: None)()


@contextmanager
def held_in_another_thread(context):
    entered, leave = threading.Event(), threading.Event()

    def hold():
        with context:
            entered.set()
            leave.wait()

    (thread := threading.Thread(target=hold)).start()
    entered.wait()
    try:
        yield
    finally:
        leave.set()
        thread.join()


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_solve_limits_the_threads_and_restores_them(is_interrupted):
    def look(_):
        during.append((blas_counts(libraries().factors_blas), openmp_levels() - {0}))
        if is_interrupted:
            raise KeyboardInterrupt

    during, levels = [], openmp_levels()
    solve(with_a_dense_factor(), callback=look)
    has_threads = bool(blas_counts(libraries().factors_blas))  # cvxopt's BLAS has no threads.
    assert during[0] == ({1} if has_threads else set(), set())
    assert (blas_counts(), openmp_levels()) == ({3}, levels)


def test_a_solve_that_calls_no_blas_leaves_it_alone(supply_chain):
    if not backend.load_cholmod():
        pytest.skip("SuperLU always calls the BLAS")
    during = []
    solve(supply_chain, callback=lambda _: during.append(blas_counts()))
    assert during[0] == {3}


def test_overlapping_solves_each_stay_within_their_limit():
    with held_in_another_thread(threads.thread_limits(2)):
        with threads.thread_limits(None):
            assert blas_counts() == {2}
        with threads.thread_limits(1):
            assert blas_counts() == {1}
        assert blas_counts() == {2}
    assert blas_counts() == {3}


def test_another_thread_can_limit_the_blas_after_a_solve():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(solve, with_a_dense_factor()).result()
        with threadpoolctl.threadpool_limits(1):
            assert blas_counts() == {1}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_solve_can_solve(supply_chain):
    with held_in_another_thread(threads.thread_limits(1)), held_in_another_thread(threads._lock):
        assert succeeds_in_a_child(lambda: solve(supply_chain).status == "optimal" and blas_counts() == {3})


class PerThreadBlas(threading.local):
    """A BLAS whose setting belongs to the thread that made it, as MKL's does."""

    count = 8

    def get_num_threads(self):
        return self.count

    def set_num_threads(self, count):
        self.count = count


def test_overlapping_solves_restore_a_setting_that_is_per_thread(monkeypatch):
    blas = PerThreadBlas()
    monkeypatch.setattr(threads, "libraries", lambda: Libraries([blas], [blas], []))
    with held_in_another_thread(threads.thread_limits(1)):
        with threads.thread_limits(2):
            assert blas.count == 2
        assert blas.count == 8
    first, second = threads.thread_limits(1), held_in_another_thread(threads.thread_limits(1))
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert blas.count == 8
    monkeypatch.undo()
