"""METIS runs in a child process, so that it leaves the caller's alone and can be stopped."""

import ctypes
import subprocess
import sys

import pytest
import scipy.sparse as sp

from sparselp.linalg.cholmod import metis
from sparselp.support.polling import current_check

pymetis = pytest.importorskip("pymetis")
PATH = sp.eye_array(30, k=1) + sp.eye_array(30, k=-1)
GRID = sp.csr_array(sp.kronsum(PATH, PATH))
GRID.eliminate_zeros()


@pytest.mark.parametrize("has_core", [True, False])
def test_the_child_gives_pymetiss_order(has_core, tmp_path):
    command = metis.child_command()
    if not has_core:  # As if a release of pymetis had moved its compiled core.
        command[4] = str(tmp_path)
    own = pymetis.nested_dissection(pymetis.CSRAdjacency(GRID.indptr.tolist(), GRID.indices.tolist()))[0]
    assert metis.nested_dissection(command, GRID).tolist() == list(own)


@pytest.mark.skipif(sys.platform == "win32", reason="its C library has no name to load it by")
def test_the_callers_random_numbers_are_left_alone():
    library, draws = ctypes.CDLL(None), []
    for count in range(2):
        library.srand(7)
        assert all(metis.nested_dissection(metis.child_command(), GRID) is not None for _ in range(count))
        draws.append(library.rand())
    assert draws[0] == draws[1]


@pytest.mark.parametrize("code", ["raise SystemExit(1)", "print('x' * 10**5)"])
def test_a_child_that_fails_leaves_no_order(code):
    assert metis.nested_dissection([sys.executable, "-c", code], GRID) is None
    assert metis.nested_dissection(["no such program"], GRID) is None


def test_the_time_limit_ends_the_child(monkeypatch):
    children, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: children.append(popen(*a, **k)) or children[0])
    token = current_check.set(lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        metis.nested_dissection([sys.executable, "-c", "import time; time.sleep(600)"], GRID)
    current_check.reset(token)
    assert children[0].returncode is not None


@pytest.mark.parametrize(
    ("name", "value"), [("frozen", True), ("executable", "/opt/qgis/qgis"), ("executable", None)]
)
def test_an_application_is_not_started_again(name, value, monkeypatch):
    monkeypatch.setattr(sys, name, value, raising=False)
    assert metis.child_command() is None


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGPIPE")
def test_a_dead_child_does_not_end_a_program_that_heeds_sigpipe():
    code = """
import signal, sys, scipy.sparse as sp
from sparselp.linalg.cholmod import metis
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
assert metis.nested_dissection([sys.executable, "-c", ""], sp.eye_array(10**5, k=1, format="csr")) is None
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
