import ctypes
import os
import sys
import warnings
from functools import partial
from pathlib import Path

import pytest

import sparselp
from sparselp.driver import workspace
from sparselp.linalg import backend, blas
from sparselp.linalg.cholmod import library, ordering
from sparselp.linalg.cholmod.from_cvxopt import Cvxopt
from sparselp.linalg.cholmod.from_sksparse import ScikitSparse

ROOT = Path(__file__).parent.parent
# A factor keeps the address of its interceptor, so none is ever freed.
INTERCEPTORS = []


@pytest.fixture
def data():
    """The public test problems, one folder per set."""
    if not os.environ.get("SPARSELP_DATA"):
        pytest.skip("SPARSELP_DATA does not name a folder of public test problems")
    return Path(os.environ["SPARSELP_DATA"])


@pytest.fixture
def supply_chain():
    return sparselp.read(ROOT / "examples/supply_chain.lp")


@pytest.fixture
def reducible(supply_chain):
    """With a fixed column, for presolve to remove."""
    return supply_chain.replace(col_upper=[*supply_chain.col_upper[:-1], 0])


class HidingCvxopt(Cvxopt):
    """cvxopt as on Windows, where CHOLMOD's C functions cannot be reached."""

    def __init__(self):
        super().__init__()
        self.functions = None


BINDINGS = {
    "scikit-sparse": ScikitSparse,
    "cvxopt": Cvxopt,
    "hiding cvxopt": HidingCvxopt,
    "superlu": lambda: None,
}


def use_back_end(name, monkeypatch):
    try:
        binding = BINDINGS[name]()
    except ImportError:
        pytest.skip(f"{name} is not installed")
    monkeypatch.setattr(backend, "BINDINGS", [BINDINGS[name]] if binding else [])
    forget_back_end()
    yield binding
    forget_back_end()


def forget_back_end():
    for cached in (backend.select_backend, backend.warn_if_slow, blas.libraries):
        cached.cache_clear()


@pytest.fixture(params=BINDINGS)
def each_back_end(request, monkeypatch):
    with warnings.catch_warnings(action="ignore", category=sparselp.BackendWarning):
        yield from use_back_end(request.param, monkeypatch)


@pytest.fixture
def without_cholmod(monkeypatch):
    yield from use_back_end("superlu", monkeypatch)


@pytest.fixture
def on_cvxopt(monkeypatch):
    yield from use_back_end("cvxopt", monkeypatch)


def intercept_analysis(binding, before, monkeypatch):
    """Have `before(matrix, common)` see the addresses in each call of CHOLMOD's symbolic analysis in C."""
    kind, place = ctypes.CFUNCTYPE(*[ctypes.c_void_p] * 3), library.FUNCTIONS.index("analyze")
    analyze, functions = kind(binding.functions[place]), list(binding.functions)
    INTERCEPTORS.append(kind(lambda *addresses: before(*addresses) or analyze(*addresses)))
    functions[place] = ctypes.cast(INTERCEPTORS[-1], ctypes.c_void_p).value
    monkeypatch.setattr(binding, "functions", functions)


@pytest.fixture
def intercepting(monkeypatch):
    return partial(intercept_analysis, monkeypatch=monkeypatch)


@pytest.fixture
def analyses(monkeypatch):
    """A list that gets "ordering" for each call of AMD, and "analysis" for each symbolic analysis."""
    if not (binding := backend.load_cholmod()):
        pytest.skip("CHOLMOD is not installed")
    events = []

    def count(owner, name, event):
        own = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, **named: events.append(event) or own(*given, **named))

    count(ordering, "by_amd", "ordering")
    module = sys.modules[f"{binding.package}.cholmod"]
    count(
        module,
        next(name for name in ("symbolic", "analyze", "CholeskyFactor") if hasattr(module, name)),
        "analysis",
    )
    if binding.functions:
        intercept_analysis(binding, lambda *_: events.append("analysis"), monkeypatch)
    return events


@pytest.fixture
def path_method(monkeypatch):
    """The class that solves use: a subclass, since the compiled one cannot be patched."""
    monkeypatch.setattr(workspace, "PathMethod", subclass := type("PathMethod", (workspace.PathMethod,), {}))
    return subclass
