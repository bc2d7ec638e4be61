"""Find the BLAS and OpenMP libraries in this process, and tell which BLAS the factorization calls."""

import ctypes
import functools
import importlib
import os
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

from sparselp.linalg.backend import load_cholmod
from sparselp.support.forks import delaying_forks

SUPERLU_MODULE = "scipy.sparse.linalg._dsolve._superlu"


class Libraries(NamedTuple):
    """The libraries that threadpoolctl can control, as its objects."""

    blas: list[Any]
    factors_blas: list[Any]
    """The BLAS libraries that the factorization may call."""
    openmp: list[Any]
    is_accelerate: bool = False
    """Whether the factorization calls Apple's BLAS, which threadpoolctl does not know."""


@functools.cache
def libraries() -> Libraries:
    with delaying_forks():  # The search for libraries holds the lock of the dynamic loader.
        if (cholmod := load_cholmod()) is None:
            importlib.import_module("scipy.sparse.linalg")  # The import loads SuperLU's BLAS.
        found = ThreadpoolController().lib_controllers
        file = blas_file(sys.modules.get(f"{cholmod.package}.cholmod" if cholmod else SUPERLU_MODULE))
    blas = [library for library in found if library.user_api == "blas"]
    openmp = [lib.dynlib for lib in found if hasattr(lib.dynlib, "omp_set_max_active_levels")]
    if "Accelerate.framework" in file:
        return Libraries(blas, [], openmp, is_accelerate=True)
    # The back end calls the BLAS in its own wheel if it has one, and otherwise one that is in no wheel.
    own = [library for library in blas if _comes_with(library, cholmod.package if cholmod else "scipy")]
    shared = [library for library in blas if not Path(library.filepath).parent.name.endswith("libs")]
    return Libraries(blas, own or shared, openmp)


def blas_file(extension: ModuleType | None) -> str:
    """The file that supplies the BLAS to a module's CHOLMOD, or else to the module, which may have another.

    Empty if the loader cannot say, as on Windows.
    """
    module = getattr(extension, "__file__", "")
    return _file_with("dgemm_", _file_with("cholmod_l_start", module) or module) if module else ""


def _file_with(function: str, library: str) -> str:
    """The file in which the loader finds this function, among a library and those that it needs."""
    # `dladdr` fills a structure of four pointers, the first of which is the file's name.
    answer = (ctypes.c_char_p * 4)()
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).dladdr(
            ctypes.cast(getattr(ctypes.CDLL(library), function), ctypes.c_void_p), answer
        )
    return os.fsdecode(answer[0] or b"")


def _comes_with(library: Any, package: str) -> bool:
    """Whether the package's wheel bundles this library.

    The test goes by file name and not by path, because if two wheels bundle the same library, only the first
    copy is loaded.
    """
    home, name = Path(sys.modules[package].__path__[0]), Path(library.filepath).name
    return any(
        (folder / name).exists() for folder in (home.with_suffix(".libs"), home / ".libs", home / ".dylibs")
    )


def has_threads(library: Any) -> bool:
    return getattr(library, "threading_layer", "") != "disabled"


def describe_blas() -> str:
    if libraries().is_accelerate:
        return "Accelerate"
    names = {f"{library.internal_api} {library.version}" for library in libraries().factors_blas}
    return ", ".join(sorted(names)) or "not identified (a reference BLAS is many times slower than OpenBLAS)"


def has_reentrant_blas() -> bool:
    """Whether the factorization's BLAS is known to allow calls from several threads at once.

    An OpenBLAS that was built without threads does not, because its callers may share its work arrays.
    """
    known = libraries().factors_blas
    return libraries().is_accelerate or (bool(known) and all(map(has_threads, known)))
