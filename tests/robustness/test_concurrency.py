import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from forking import succeeds_in_a_child

import sparselp
from netlib_runs.generator import production_plan
from sparselp.driver import preparation
from sparselp.linalg.matrix import Matrix
from sparselp.support import forks
from sparselp.support.pool import ThreadPool

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@contextmanager
def paused_in_another_thread(work):
    """`work` gets a function that pauses it until the block ends."""
    reached, resume, parent = threading.Event(), threading.Event(), os.getpid()

    def pause(*_):
        if os.getpid() == parent:
            reached.set()
            resume.wait()

    (thread := threading.Thread(target=work, args=(pause,))).start()
    assert reached.wait(60)
    try:
        yield
    finally:
        resume.set()
        thread.join()


def test_threads_that_share_a_solver_take_turns():
    problem, rng = production_plan(3000), np.random.default_rng(0)
    solver, costs = sparselp.Solver(problem), problem.c * rng.uniform(0.8, 1.2, (16, len(problem.c)))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda c: solver.solve(c=c), costs))
    right = [sparselp.solve(problem.replace(c=c)).objective for c in costs]
    assert [result.objective for result in results] == pytest.approx(right)


def test_an_update_waits_for_the_solve_under_way(supply_chain):
    pauses = []
    solver = sparselp.Solver(supply_chain, callback=lambda progress: pauses[0]())
    with (
        ThreadPoolExecutor(1) as pool,
        paused_in_another_thread(lambda pause: (pauses.append(pause), solver.solve())),
        pytest.raises(TimeoutError),
    ):
        pool.submit(solver.update, offset=5).result(0.2)
    assert solver.problem.offset == 5


def test_a_child_forked_during_presolve_can_solve(supply_chain, monkeypatch):
    def work(pause):
        monkeypatch.setattr(preparation, "simplify", pause)
        sparselp.solve(supply_chain)

    with paused_in_another_thread(work):
        assert succeeds_in_a_child(lambda: sparselp.solve(supply_chain).status == "optimal")


def test_a_child_can_use_a_solver_that_was_busy(supply_chain):
    pauses = []
    solver = sparselp.Solver(supply_chain, callback=lambda progress: pauses[0]())
    with paused_in_another_thread(lambda pause: (pauses.append(pause), solver.solve())):
        assert succeeds_in_a_child(lambda: solver.solve().status == "optimal")


def test_a_fork_waits_for_an_import():
    entered, done = threading.Event(), []

    def slow_import():
        with forks.delaying_forks():
            entered.set()
            threading.Event().wait(0.2)
            done.append(True)

    threading.Thread(target=slow_import).start()
    entered.wait()
    assert succeeds_in_a_child(lambda: done)


UNGUARDED_IMPORTS = """
import io, sys
import sparselp
from sparselp.support import forks

class Spy:
    def find_spec(name, path=None, target=None):
        if not forks.delaying_forks()._is_owned():
            print(name)

sys.meta_path.insert(0, Spy)
problem = sparselp.read(io.BytesIO(b"max\\n x + y\\nst\\n x + 2 y <= 4\\n 3 x + y <= 6\\nend"))
for options in ({}, {"method": "newton"}, {"verbose": io.StringIO()}):
    sparselp.sensitivity(problem, sparselp.Solver(problem, **options).solve())
sparselp.explain(problem.replace(col_lower=3))
sparselp.linprog([1], [[1]], [1])
"""


def test_every_late_import_delays_forks():
    assert subprocess.check_output([sys.executable, "-c", UNGUARDED_IMPORTS], text=True) == ""


def test_the_number_of_threads_changes_no_digit_of_a_solve():
    problem = production_plan(60_000)
    one, two = (sparselp.solve(problem, threads=threads, vertex=False) for threads in (1, 2))
    assert (one.x == two.x).all() and one.errors == two.errors


@pytest.fixture
def long_product():
    """A product that is split into many parts, and its value."""
    A = production_plan(200_000).A
    matrix, x = Matrix.from_scipy(A), np.cos(np.arange(A.shape[1]))
    expected = matrix @ x
    assert expected == pytest.approx(A @ x)
    return lambda: (matrix @ x == expected).all()


def test_a_pool_serves_a_child_that_has_lost_its_helpers(long_product):
    with ThreadPool(4):
        assert all(long_product() and succeeds_in_a_child(long_product) for _ in range(5))


def test_many_more_threads_than_cores_finish_every_part(long_product):
    with ThreadPool(200):
        assert all(long_product() for _ in range(50))


@pytest.mark.skipif(sys.platform != "linux", reason="it counts the threads in /proc")
def test_helpers_start_for_a_long_pass_and_end_when_idle(long_product):
    def helpers():
        return set(os.listdir("/proc/self/task")) - before

    before = set(os.listdir("/proc/self/task"))
    with ThreadPool(3):
        assert any(long_product() and helpers() for _ in range(2000))
        assert any(time.sleep(0.01) or not helpers() for _ in range(2000))


def test_linprog_does_not_wait_for_another_threads_factorization():
    sparselp.linprog([1, 2], [[-1, -1]], [-1])
    with forks.delaying_forks():
        thread = threading.Thread(target=sparselp.linprog, args=([1, 2], [[-1, -1]], [-1]), daemon=True)
        thread.start()
        thread.join(30)
        assert not thread.is_alive()
