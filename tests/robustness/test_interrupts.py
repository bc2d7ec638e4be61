"""Ctrl-C, and errors in the user's own code."""

import io
import itertools
import signal
import subprocess
import sys

import numpy as np
import pytest
from forking import succeeds_in_a_child
from platforms import needs_fork

import sparselp
from sparselp.linalg import threads

INFEASIBLE = sparselp.Problem([1, 1], [[1, 2], [2, 1], [1, 1]], [3, 3, 0], [9, 9, 1])


@pytest.fixture(autouse=True)
def pythons_own_handler():
    """A test that runs in the background starts with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def with_ctrl_c_at_each_call(work, stride):
    """Yields what the work returns or raises, from when it can hold Ctrl-C back until it no longer can."""
    for due in itertools.count(0, stride):
        calls = itertools.count()

        def profile(frame, event, _, calls=calls, due=due):
            is_held = signal.getsignal(signal.SIGINT) is not signal.default_int_handler
            if is_held and next(calls) == due:
                signal.getsignal(signal.SIGINT)(signal.SIGINT, frame)

        sys.setprofile(profile)
        try:
            outcome = work()
        except KeyboardInterrupt as interrupt:
            outcome = interrupt
        finally:
            sys.setprofile(None)
        if next(calls) <= due:
            assert due > 20 * stride
            return
        yield outcome


@pytest.mark.parametrize("is_feasible", [True, False])
def test_ctrl_c_at_any_moment_gives_the_status(is_feasible, tmp_path):
    problem = INFEASIBLE.replace(row_upper=9) if is_feasible else INFEASIBLE
    solver = sparselp.Solver(problem)
    right = solver.solve().status
    for work in (lambda: sparselp.solve(problem, presolve=False), lambda: solver.solve(offset=1)):
        for result in with_ctrl_c_at_each_call(work, stride=23):
            assert result.status == "interrupted" and result.ray is None and not threads._limits
            assert result.objective == pytest.approx(problem.c @ result.x, abs=1.01)
    assert solver.solve().status == right and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_at_any_moment_raises_if_asked_to():
    outcomes = with_ctrl_c_at_each_call(lambda: sparselp.solve(INFEASIBLE, catch_interrupt=False), stride=23)
    assert {type(outcome) for outcome in outcomes} == {KeyboardInterrupt}


def test_ctrl_c_reaches_a_callback_that_waits(supply_chain):
    def callback(progress):
        signal.raise_signal(signal.SIGINT)
        pytest.fail("the callback went on")

    assert sparselp.solve(supply_chain, callback=callback).status == "interrupted"


def test_a_programs_own_handler_stays(supply_chain):
    heard = []
    signal.signal(signal.SIGINT, handler := lambda *_: heard.append(1))
    result = sparselp.solve(supply_chain, callback=lambda _: signal.raise_signal(signal.SIGINT))
    assert result.status == "optimal" and heard and signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize("module", ["numpy", "scipy.sparse", "sparselp.support.interrupts"])
def test_ctrl_c_while_the_command_starts(module):
    code = f"""
import runpy, signal, sys
class Spy:
    def find_spec(name, path=None, target=None):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Spy)
runpy.run_module("sparselp", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", code, "info"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "sparselp: error: interrupted\n")


@pytest.mark.parametrize("kind", [ZeroDivisionError, OverflowError, MemoryError, StopIteration, KeyError])
@pytest.mark.parametrize("culprit", ["callback", "verbose"])
def test_the_users_own_errors_reach_them(supply_chain, kind, culprit):
    error = kind("mine")

    def fail(_):
        raise error

    class Stream(io.StringIO):
        def write(self, text):
            return fail(text) if text.startswith("    2") else 0

    with pytest.raises(kind) as caught:
        sparselp.solve(supply_chain, **{culprit: fail if culprit == "callback" else Stream()})
    assert caught.value is error and error.__context__ is None


def test_a_second_ctrl_c_frees_a_log_that_blocks(supply_chain):
    class Stuck(io.StringIO):
        def write(self, text):
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)
            pytest.fail("the write went on")

    with pytest.raises(KeyboardInterrupt):
        sparselp.solve(supply_chain, verbose=Stuck())


@needs_fork
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_solve_hears_ctrl_c(supply_chain):
    def fork(_):
        heard.append(
            succeeds_in_a_child(lambda: signal.getsignal(signal.SIGINT) is signal.default_int_handler)
        )
        return True

    heard = []
    sparselp.solve(supply_chain, callback=fork)
    assert heard == [True]


def test_the_users_functions_run_under_the_users_error_state():
    states = []
    with np.errstate(divide="raise"):
        sparselp.solve(
            INFEASIBLE.replace(row_upper=9), presolve=False, callback=lambda _: states.append(np.geterr())
        )
        count = len(states)
        sparselp.explain(INFEASIBLE, progress=lambda *_: states.append(np.geterr()))
    assert 0 < count < len(states) and {state["divide"] for state in states} == {"raise"}
