"""Factors through CHOLMOD's C interface: subtrees, the border, and what happens without it."""

import io
import os
import re
import sys
import weakref

import numpy as np
import pytest
import scipy.sparse as sp

from netlib_runs.power_system import capacity_expansion
from sparselp import solve
from sparselp.driver.pivoting import Pivoting
from sparselp.linalg import backend, choice, inverses
from sparselp.linalg.assembly import Assembler
from sparselp.linalg.cholmod import factor as cholmod
from sparselp.linalg.cholmod import library, ordering, pruning, subtrees
from sparselp.linalg.matrix import Matrix
from sparselp.support.pool import ThreadPool

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 25


@pytest.fixture
def binding(each_back_end, monkeypatch):
    """The CHOLMOD binding, with the limits lowered so that small factors are supernodal and are cut."""
    if each_back_end is None:
        pytest.skip("SuperLU has no supernodes of CHOLMOD's")
    for name in ("SUPERNODAL_SWITCH", "LEAST_FLOPS_PER_ROW", "DENSE_SQUARES_LIMIT"):
        monkeypatch.setattr(ordering, name, 0)
    monkeypatch.setattr(ordering, "BORDER_LAST_ALLOWANCE", np.inf)
    monkeypatch.setattr(subtrees, "LEAST_SUBTREE_TIME", 1.0)
    monkeypatch.setattr(subtrees, "MOST_CUT_EXTRA_WORK", 10.0)
    monkeypatch.setattr(subtrees, "LONGEST_CRITICAL_PATH", 1.0)
    return backend.load_cholmod()


def banded(seed):
    """A random banded normal matrix and the size of its border. Some also get one large dense block."""
    rng = np.random.default_rng(seed)
    m, border = int(rng.integers(1, 900)), int(rng.choice([0, 1, 7]))
    rows = (np.arange(2 * m)[:, None] // 2 + rng.integers(0, rng.integers(1, 12), (2 * m, 3))) % m
    A = sp.csr_array((rng.normal(size=rows.size), (rows.ravel(), np.repeat(np.arange(2 * m), 3))), (m, 2 * m))
    A.sum_duplicates()
    if seed % 5 == 0:
        A = sp.hstack((A, sp.csr_array(1.0 * (np.arange(m) < 350)[:, None])))
    V = sp.csr_array(rng.normal(size=(m, border)) * (rng.random((m, border)) < rng.random(border)))
    lower = Assembler(Matrix.from_scipy(A), Matrix.from_scipy(V))
    lower.fill(rng.uniform(0.1, 1, A.shape[1]), np.ones(m), np.ones(m + border), 0.0)
    lower.data[len(lower.data) - border :] = -rng.uniform(0.1, 1, border)
    return lower, border


def whole(lower):
    triangle = sp.csc_array((lower.data, lower.indices, lower.indptr))
    return triangle + sp.tril(triangle, -1).T


@pytest.mark.parametrize("dissected", [False, True])
def test_tasks_solve_the_whole_matrix_with_the_same_digits_on_any_threads(binding, dissected):
    cut = 0
    for seed in range(SEEDS):
        lower, border = banded(seed)
        factor, rhs, found = backend.analyse(lower, border), np.cos(np.arange(lower.size)), []
        if dissected:
            factor.dissect()
        for threads in (1, 3):
            factor.cores.may_share_blas = binding.package == "sksparse"
            with ThreadPool(threads):
                assert factor.supernodal and factor.factorize()
                found.append(factor.solve(rhs))
        assert whole(lower) @ found[0] == pytest.approx(rhs, abs=1e-10), seed
        assert (found[0] == found[1]).all(), seed
        cut += "subtrees" in factor.describe_tasks()
    assert cut > SEEDS / 3


@pytest.fixture
def simplicial(binding, monkeypatch):
    monkeypatch.setattr(ordering, "SUPERNODAL_SWITCH", np.inf)
    monkeypatch.setattr(cholmod, "LEAST_CUT_SIMPLICIAL_ENTRIES", 0)


def test_a_simplicial_factor_is_cut_too_with_the_same_digits_on_any_threads(simplicial):
    cut = 0
    for seed in range(SEEDS):
        lower, border = banded(seed)
        factor, rhs, found = backend.analyse(lower, border), np.cos(np.arange(lower.size)), []
        factor.dissect()
        for threads in (1, 3):
            with ThreadPool(threads):
                assert not factor.supernodal and factor.factorize()
                found.append(factor.solve(rhs))
        assert whole(lower) @ found[0] == pytest.approx(rhs, abs=1e-10), seed
        assert (found[0] == found[1]).all(), seed
        cut += "subtrees" in factor.describe_tasks()
    assert cut > SEEDS / 4


def test_a_chain_is_cut_into_segments(simplicial, monkeypatch):
    if not backend.load_cholmod().functions:
        pytest.skip("segments need CHOLMOD's C functions")
    monkeypatch.setattr(cholmod, "LEAST_SEGMENTED_ENTRIES", 0)
    monkeypatch.setattr(subtrees, "MOST_SUBTREES", 0)
    cut = 0
    for seed in range(SEEDS):
        monkeypatch.setattr(subtrees, "SEGMENT_ENTRIES", 30 * 10 ** (seed % 3))
        lower, border = banded(seed)
        factor, rhs = backend.analyse(lower, border), np.cos(np.arange(lower.size))
        if seed % 2:
            factor.dissect()
        assert factor.factorize() and whole(lower) @ factor.solve(rhs) == pytest.approx(rhs, abs=1e-10), seed
        cut += "segments" in factor.describe_tasks()
    assert cut > SEEDS / 4


def test_a_cut_is_refused_if_its_interfaces_take_too_much_memory(binding, monkeypatch):
    def is_cut():
        (factor := backend.analyse(*banded(1))).dissect()
        return "subtrees" in factor.describe_tasks()

    assert is_cut()
    for name in ("MOST_INTERFACE_FRACTION", "HARMLESS_INTERFACE_ENTRIES"):
        monkeypatch.setattr(subtrees, name, 0)
    assert not is_cut()


@pytest.mark.parametrize("kind", ["binding", "simplicial"])
def test_a_pivot_of_the_wrong_sign_is_found_in_any_task(binding, kind, request):
    request.getfixturevalue(kind)
    lower, border = next(made for made in map(banded, range(1, 99)) if made[1] > 1 and made[0].size > 500)
    factor = backend.analyse(lower, border)
    factor.dissect()
    assert "subtrees" in factor.describe_tasks()
    for place in lower.indptr[[*range(0, lower.size, 9), lower.size - 1]]:
        lower.data[place] *= -1e6
        assert not factor.factorize()
        with pytest.raises(ArithmeticError):
            factor.solve(np.ones(lower.size))
        lower.data[place] /= -1e6
        assert factor.factorize()


@pytest.mark.parametrize("seed", range(8))
def test_without_the_c_interface_the_package_factorizes(binding, seed, monkeypatch):
    for table in ("functions", "stand_ins"):
        monkeypatch.setattr(binding, table, None)
    lower, border = banded(seed)
    factor, rhs = backend.analyse(lower, border), np.ones(lower.size)
    factor.dissect()
    assert factor.supernodal == (not border) and factor.factorize()
    assert whole(lower) @ factor.solve(rhs) == pytest.approx(rhs)


def test_only_the_c_interface_passes_the_limit_of_32_bit_indices(binding, monkeypatch):
    monkeypatch.setattr(cholmod, "MOST_32_BIT_ENTRIES", 10)
    A = Matrix.from_scipy(capacity_expansion(3, 24).A)
    assert choice.choose_system(A).inverse.factor.entries > 10
    for table in ("functions", "stand_ins"):
        monkeypatch.setattr(binding, table, None)
    with pytest.raises(MemoryError, match=f"32-bit indices of {binding.name}"):
        choice.choose_system(A)


def test_an_unknown_cholmod_is_not_called(binding, monkeypatch):
    if sys.platform == "win32":
        pytest.skip("no package for Windows exports CHOLMOD's functions")
    extension = sys.modules[f"{binding.package}.cholmod"]
    assert library.find_functions(extension) and library.find_functions(subtrees) is None
    monkeypatch.setattr(library, "KNOWN_VERSIONS", ())
    assert library.find_functions(extension) is None


def test_dense_rows_go_last_and_rows_without_fill_first():
    """The graph is a ring of 200 rows, with a pendant row on each, and one row adjacent to the whole ring."""
    pytest.importorskip("pymetis")
    ring = sp.eye(200) + sp.eye(200, k=1) + sp.eye(200, k=-199)
    A = sp.bmat([[np.ones((1, 200)), None], [ring, sp.eye(200)], [None, sp.eye(200)]])
    lower = Assembler(Matrix.from_scipy(A))
    order = pruning.by_dissection(lower, pruning.dense_rows(lower, pruning.degrees_of(lower), 0))
    assert sorted(order[:200]) == list(range(201, 401)) and order[-1] == 0 and len(set(order)) == 401


def test_without_pymetis_the_order_stays_amds(binding, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    factor = backend.analyse(*banded(1))
    flops = factor.flops
    factor.dissect()
    assert factor.flops == flops and factor.factorize()


def test_a_capacity_expansion_model_is_bordered_and_cut(binding):
    problem, log = capacity_expansion(5, 150), io.StringIO()
    one, two = solve(problem, threads=1, verbose=log), solve(problem, threads=2)
    assert re.search(r"bordered.* \d+ subtrees, critical path \d+%", log.getvalue())
    assert one.status == "optimal" and one.basis is not None and (one.x == two.x).all()


def test_the_factor_is_freed_before_the_crossover(monkeypatch):
    factors, alive, analyse, finish = [], [], inverses.analyse, Pivoting.finish

    def watched(*arguments, **options):
        factors.append(weakref.ref(factor := analyse(*arguments, **options)))
        return factor

    monkeypatch.setattr(inverses, "analyse", watched)
    monkeypatch.setattr(
        Pivoting, "finish", lambda *given: alive.extend(one() for one in factors) or finish(*given)
    )
    assert solve(capacity_expansion(5, 150)).basis is not None
    assert alive and not any(alive)
