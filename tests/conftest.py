import os
from pathlib import Path

import pytest

import sparselp
from sparselp.linalg import backend

ROOT = Path(__file__).parent.parent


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


@pytest.fixture
def without_cholmod(monkeypatch):
    monkeypatch.setattr(backend, "load_cholmod", lambda: None)
    backend.warn_if_slow.cache_clear()


@pytest.fixture
def analyses(monkeypatch):
    """The sizes of the matrices that CHOLMOD has analysed."""
    cholmod, sizes = pytest.importorskip("sksparse.cholmod"), []
    analyze = cholmod.analyze

    def counted(matrix, **options):
        sizes.append(matrix.shape[0])
        return analyze(matrix, **options)

    monkeypatch.setattr(cholmod, "analyze", counted)
    return sizes
