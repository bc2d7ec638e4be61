import io
import re
import sys
import warnings
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from judge import assert_proved
from planted import planted

import sparselp
from sparselp.linalg import backend, blas
from sparselp.linalg.assembly import Assembler
from sparselp.linalg.cholmod.binding import callable_functions
from sparselp.linalg.cholmod.simplicial import Simplicial
from sparselp.linalg.matrix import Matrix


def test_scikit_sparse_is_the_first_choice_and_cvxopt_the_second(monkeypatch):
    for package in ("sksparse", "cvxopt"):
        pytest.importorskip(package)
    for package in ("sksparse", "cvxopt"):
        assert backend.select_backend.__wrapped__().binding.package == package
        monkeypatch.setitem(sys.modules, package, None)
    assert backend.select_backend.__wrapped__().binding is None


def test_a_build_for_another_numpy_is_passed_over(monkeypatch, tmp_path):
    pytest.importorskip("cvxopt")
    (tmp_path / "sksparse.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sksparse", raising=False)
    assert backend.select_backend.__wrapped__().binding.package == "cvxopt"


@pytest.mark.parametrize("fault", ["wrong answer", "breakdown", "error"])
def test_a_back_end_that_fails_on_a_tiny_matrix_is_passed_over(on_cvxopt, monkeypatch, fault):
    class Broken(type(on_cvxopt)):
        package = "broken"

        def __init__(self):
            self.functions = self.stand_ins = None

        def by_amd(self, lower):
            return self, np.arange(lower.size, dtype=np.int32)

        def factorize(self, negative_pivots):
            return fault != "breakdown"

        def solve(self, rhs):
            return rhs if fault == "wrong answer" else rhs[99]

    monkeypatch.setattr(backend, "BINDINGS", [Broken, type(on_cvxopt)])
    assert sparselp.info()["CHOLMOD from"] == on_cvxopt.name
    assert "broken is installed, but does not work" in sparselp.info()["passed over"]


def test_conda_is_not_told_to_compile_against_the_system(monkeypatch, tmp_path):
    for name in ("prefix", "base_prefix"):
        monkeypatch.setattr(sys, name, str(tmp_path))
    assert ("pip install" in backend.install_commands()[1]) == (sys.platform != "win32")
    (tmp_path / "conda-meta").mkdir()
    assert backend.install_commands()[1] == f"conda install -p {tmp_path} -c conda-forge scikit-sparse"


@pytest.mark.parametrize("density", [0.03, 1.0], ids=["simplicial", "supernodal"])
def test_a_package_that_hides_cholmods_functions_still_factorizes(each_back_end, monkeypatch, density):
    if each_back_end is None:
        pytest.skip("SuperLU is not CHOLMOD")
    for table in ("functions", "stand_ins"):
        monkeypatch.setattr(backend.load_cholmod(), table, None)
    rng = np.random.default_rng(0)
    A = rng.normal(size=(150, 200)) * (rng.random((150, 200)) < density / 3) + np.eye(150, 200)
    A *= np.logspace(0, -9, 150)[:, None]
    lower, x = Assembler(Matrix.from_scipy(sp.csr_array(A))), 1 / np.abs(A).max(axis=1)
    factor = backend.analyse(lower)
    assert factor.supernodal == (density == 1.0)
    with warnings.catch_warnings(action="error"):
        for shift, is_definite in ((0.0, True), (-1e3, False), (0.0, True)):
            lower.fill(np.ones(200), np.zeros(150), np.ones(150), shift)
            assert factor.factorize() == is_definite
        assert factor.solve(A @ (A.T @ x)) == pytest.approx(x)


def test_the_back_end_in_use_is_named(each_back_end, supply_chain):
    name = each_back_end.name if each_back_end else "SuperLU"
    sparselp.solve(supply_chain, verbose=(log := io.StringIO()))
    assert name in sparselp.info().values() and name in log.getvalue()


@pytest.mark.parametrize("seed", range(15))
def test_any_outcome(seed, each_back_end):
    case = planted(seed)
    result = sparselp.solve(case.unscaled, presolve=False)
    assert result.status == case.status
    assert_proved(case.unscaled, result)


def test_a_dense_factor_recovers_from_a_breakdown(each_back_end):
    A = np.random.default_rng(0).normal(size=(100, 150))
    lower = Assembler(Matrix.from_scipy(sp.csr_array(A)))
    factor = backend.analyse(lower)
    for shift, is_definite in ((0.0, True), (-1e3, False), (0.0, True)):
        lower.fill(np.ones(150), np.zeros(100), np.ones(100), shift)
        assert factor.factorize() == is_definite
    assert A @ A.T @ factor.solve(np.ones(100)) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(5))
def test_cvxopts_factor_is_as_large_as_predicted(seed, on_cvxopt):
    A = sp.random_array((80, 100), density=0.025, random_state=np.random.default_rng(seed), format="csr")
    lower = Assembler(Matrix.from_scipy(A))
    order = on_cvxopt.by_amd(lower)[1]
    W = (A @ A.T).toarray() + np.eye(80)
    assert backend.analyse(lower).entries == np.count_nonzero(np.linalg.cholesky(W[np.ix_(order, order)]))


def test_cvxopts_options_neither_count_nor_change(on_cvxopt, supply_chain, monkeypatch):
    expected, callers = sparselp.solve(supply_chain, vertex=False), {"supernodal": 2, "dbound": 0.5}
    monkeypatch.setattr("cvxopt.cholmod.options", callers)
    assert (sparselp.solve(supply_chain, vertex=False).x == expected.x).all()
    assert sys.modules["cvxopt.cholmod"].options is callers and callers == {"supernodal": 2, "dbound": 0.5}


def test_cvxopts_own_blas_is_the_one_to_limit(on_cvxopt):
    if not any("openblas" in file.name for file in metadata.files("cvxopt")):
        pytest.skip("this cvxopt brings no BLAS")
    (own,) = blas.libraries().factors_blas
    assert Path(own.filepath).name in {file.name for file in metadata.files("cvxopt")}


@pytest.mark.parametrize("is_ordered", [False, True])
def test_a_simplicial_factor_counts_its_negative_pivots(each_back_end, is_ordered):
    if each_back_end is None:
        pytest.skip("SuperLU is not CHOLMOD")
    rng = np.random.default_rng(0)
    A, V = (sp.csr_array(rng.normal(size=shape) * (rng.random(shape) < 0.1)) for shape in ((40, 50), (40, 3)))
    lower = Assembler(Matrix.from_scipy(A), Matrix.from_scipy(V))
    lower.fill(np.ones(50), np.ones(40), np.ones(43), 0.0)
    lower.data[-3:] = -1
    order = rng.permutation(43).astype(np.int32) if is_ordered else None
    factor, rhs = Simplicial(callable_functions(each_back_end), lower, order), rng.normal(size=43)
    assert not factor.factorize(2)
    with pytest.raises(ArithmeticError):
        factor.solve(rhs)
    for invalid in (0.0, np.nan):
        kept, lower.data[:] = lower.data.copy(), invalid
        assert not factor.factorize(3)
        lower.data[:] = kept
    assert factor.factorize(3)
    whole = sp.bmat([[A @ A.T + sp.eye(40), V], [V.T, -sp.eye(3)]])
    assert whole @ factor.solve(rhs) == pytest.approx(rhs)


def test_a_package_with_functions_to_call_is_preferred(on_cvxopt, monkeypatch):
    class Opaque(type(on_cvxopt)):
        def __init__(self):
            super().__init__()
            self.name, self.functions, self.stand_ins = "opaque", None, None

    monkeypatch.setattr(backend, "BINDINGS", [Opaque, type(on_cvxopt)])
    binding, faults = backend.select_backend.__wrapped__()
    assert (binding.name, faults) == (on_cvxopt.name, ["opaque hides CHOLMOD's C functions"])
    monkeypatch.setattr(backend, "BINDINGS", [Opaque])
    assert backend.select_backend.__wrapped__().binding.name == "opaque"


@pytest.mark.parametrize("size", [5, 100], ids=["simplicial", "supernodal"])
@pytest.mark.parametrize("function", ["symbolic", "numeric"])
@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
def test_an_error_in_a_stand_in_reaches_the_caller(error, function, size, on_cvxopt, monkeypatch):
    def failing(*_, **__):
        raise error

    monkeypatch.setattr(backend.load_cholmod(), "functions", None)
    A = np.random.default_rng(0).normal(size=(size, 150))
    lower = Assembler(Matrix.from_scipy(sp.csr_array(A)))
    lower.fill(np.ones(150), np.zeros(size), np.ones(size), 0.0)
    factor = backend.analyse(lower)
    with monkeypatch.context() as patch, pytest.raises(error):
        patch.setattr(f"cvxopt.cholmod.{function}", failing)
        factor.factorize()
        backend.analyse(lower)
    assert factor.factorize() and A @ A.T @ factor.solve(np.ones(size)) == pytest.approx(1)


def test_accelerate_is_named_and_may_be_shared(each_back_end, monkeypatch):
    path = (
        "/System/Library/Frameworks/Accelerate.framework/Versions/A/Frameworks/vecLib.framework/libBLAS.dylib"
    )
    monkeypatch.setattr(blas, "blas_file", lambda _: path)
    assert sparselp.info()["BLAS"] == "Accelerate" and blas.has_reentrant_blas()


@pytest.mark.skipif(
    sys.platform == "win32", reason="Windows cannot look a function up in a module's libraries"
)
def test_the_loader_tells_which_blas_cvxopt_calls(on_cvxopt):
    file = Path(blas.blas_file(sys.modules["cvxopt.cholmod"]))
    assert (
        re.search("blas|atlas", file.name.lower())
        and blas.blas_file(sys.modules["numpy.random.mtrand"]) == ""
    )


def test_an_unknown_blas_is_not_called_from_two_threads(monkeypatch):
    monkeypatch.setattr(blas, "libraries", lambda: blas.Libraries([], [], []))
    assert not blas.has_reentrant_blas() and "not identified" in blas.describe_blas()


@pytest.mark.parametrize("place", [0, 1500, 2999])
def test_the_stand_ins_give_cvxopt_no_long_column_to_search(place, on_cvxopt, monkeypatch):
    import cvxopt

    def watched(values, rows, columns, size):
        longest.append(np.bincount(np.ravel(columns)).max())
        return spmatrix(values, rows, columns, size)

    spmatrix, longest, A = cvxopt.spmatrix, [], sp.eye_array(3000, format="lil")
    A[place] = 1
    lower = Assembler(Matrix.from_scipy(A := A.tocsr()))
    lower.fill(np.ones(3000), np.zeros(3000), np.ones(3000), 0.0)
    monkeypatch.setattr(backend.load_cholmod(), "functions", None)
    monkeypatch.setattr(cvxopt, "spmatrix", watched)
    factor = backend.analyse(lower)
    assert factor.factorize() and A @ (A.T @ factor.solve(np.ones(3000))) == pytest.approx(1, abs=1e-4)
    assert max(longest) < 10
