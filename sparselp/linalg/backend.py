"""Pick the library that factorizes: CHOLMOD from scikit-sparse, else from cvxopt, else SciPy's SuperLU."""

import functools
import shlex
import subprocess
import sys
import warnings
from contextvars import Context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.errors import BackendWarning
from sparselp.linalg.assembly import Assembler
from sparselp.linalg.cholmod.binding import Binding, callable_functions
from sparselp.linalg.cholmod.factor import Cholmod
from sparselp.linalg.cholmod.from_cvxopt import Cvxopt
from sparselp.linalg.cholmod.from_sksparse import ScikitSparse
from sparselp.linalg.factor import Factor, Triangle
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.superlu import SuperLU
from sparselp.support.arrays import Ints
from sparselp.support.forks import delaying_forks

# These packages can supply CHOLMOD. They are tried in this order.
BINDINGS = ScikitSparse, Cvxopt


class Selection(NamedTuple):
    """The outcome of the search for a working CHOLMOD.

    `binding` is the first package that works and has functions to call, else the first that works, else None.
    `faults` has a message for each package that is installed but was passed over.
    """

    binding: Binding | None
    faults: list[str]


@functools.cache
def select_backend() -> Selection:
    faults: list[str] = []
    working: list[Binding] = []
    for candidate in BINDINGS:
        try:
            with delaying_forks():
                # In an empty context, a solve's time limit cannot stop the trial and pass for a fault.
                Context().run(_factorize_a_tiny_matrix, binding := candidate())
            if callable_functions(binding):
                return Selection(
                    binding, faults + [f"{one.name} hides CHOLMOD's C functions" for one in working]
                )
            working.append(binding)
        except MemoryError:
            raise
        except Exception as error:  # A build for another NumPy or SuiteSparse can fail in any way.
            if not (isinstance(error, ModuleNotFoundError) and error.name == candidate.package):
                faults.append(f"{candidate.package} is installed, but does not work ({error!r})")
    return Selection(working[0] if working else None, faults)


def load_cholmod() -> Binding | None:
    return select_backend().binding


def _factorize_a_tiny_matrix(binding: Binding) -> None:
    """Raise an error unless the package solves a 3 by 3 system correctly.

    A successful import proves little: a package that was compiled against one SuiteSparse and loads another
    still imports.
    """
    A, ones = np.array([[2.0, 1.0, 0.0], [1.0, 3.0, 1.0], [0.0, 1.0, 4.0]]), np.ones(3)
    lower = Assembler(Matrix.from_scipy(sp.csr_array(A)))
    lower.fill(ones, 0 * ones, ones, 0.0)
    factor, row_sums = Cholmod(binding, lower, 0), (A * A.sum(axis=0)).sum(axis=1)
    if not (factor.factorize() and np.allclose(factor.solve(row_sums), ones)):
        raise ArithmeticError("it solves a 3 by 3 system wrongly")


def describe_backend() -> str:
    return f"CHOLMOD from {binding.name}" if (binding := load_cholmod()) else "SuperLU"


def install_commands() -> tuple[str, str]:
    """Two shell commands that install CHOLMOD: one that needs no root, and one for the faster back end."""
    quote = (lambda path: subprocess.list2cmdline([path])) if sys.platform == "win32" else shlex.quote
    pip = f"{quote(sys.executable)} -m pip install"
    wheel, compiled = f'{pip} "cvxopt>=1.3.2"', f'{pip} "scikit-sparse>=0.4.16,<0.5"'
    # Under conda's Python, pip would compile against the system's SuiteSparse and link to conda's.
    if Path(sys.base_prefix, "conda-meta").is_dir():
        return wheel, f"conda install -p {quote(sys.base_prefix)} -c conda-forge scikit-sparse" + (
            "" if sys.prefix == sys.base_prefix else " (and install sparselp there, not in a venv)"
        )
    if sys.platform == "win32":
        return wheel, "in a conda environment, conda install -c conda-forge scikit-sparse"
    if sys.platform == "darwin":
        prefix = "$(brew --prefix suite-sparse)"
        paths = f"SUITESPARSE_INCLUDE_DIR={prefix}/include/suitesparse SUITESPARSE_LIBRARY_DIR={prefix}/lib"
        return wheel, f"brew install suite-sparse && {paths} {compiled}"
    return wheel, f"sudo apt-get install libsuitesparse-dev libopenblas-dev && {compiled}"


@functools.cache
def warn_if_slow() -> None:
    """Warn, at most once in a process, if there is no CHOLMOD and SuperLU must be used."""
    binding, faults = select_backend()
    if binding:
        return
    wheel, compiled = install_commands()
    warnings.warn(
        f"{' and '.join(faults) or 'CHOLMOD is not installed'}, so sparselp uses the slower SuperLU. "
        f"To get CHOLMOD without root: {wheel} ; or, faster on large problems: {compiled}",
        BackendWarning,
        stacklevel=2,
    )


def analyse(lower: Triangle, negative_pivots: int = 0, dissection: Ints | None = None) -> Factor:
    """Analyse the pattern of `lower` with the best back end, and return a factor that has no values yet.

    The last `negative_pivots` rows of the matrix are its border, whose pivots are negative.
    """
    if binding := load_cholmod():
        return Cholmod(binding, lower, negative_pivots, dissection)
    warn_if_slow()
    return SuperLU(lower, negative_pivots)
