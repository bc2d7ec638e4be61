"""Thread settings for the length of a solve. The caller's are put back afterwards."""

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from sparselp.linalg.backend import load_cholmod

_lock = threading.Lock()
_solves = 0
_callers_counts: list[int] = []


@functools.cache
def _libraries() -> tuple[list[Any], list[Any]]:
    """The loaded BLAS and OpenMP libraries."""
    if not load_cholmod():
        import scipy.sparse.linalg  # noqa: F401  (loads the BLAS of SuperLU)
    found = ThreadpoolController().lib_controllers
    blas = [library for library in found if library.user_api == "blas"]
    return blas, [lib.dynlib for lib in found if hasattr(lib.dynlib, "omp_set_max_active_levels")]


def describe_blas() -> str:
    """The BLAS that the factorization calls: not one of the private copies in NumPy's and SciPy's wheels."""
    blas = _libraries()[0]
    shared = [library for library in blas if library.prefix != "libscipy_openblas"]
    names = {f"{library.internal_api} {library.version}" for library in (shared if load_cholmod() else blas)}
    return ", ".join(sorted(names)) or "not identified (a reference BLAS is many times slower than OpenBLAS)"


@contextmanager
def thread_limits(blas_threads: int | None) -> Iterator[None]:
    """Cap the BLAS threads, and switch off CHOLMOD's OpenMP regions.

    Those regions ask for four threads whatever OMP_NUM_THREADS says, and fight the BLAS for the cores.
    The OpenMP setting belongs to the calling thread. The BLAS setting belongs to the process, so the
    first of several concurrent solves saves it and the last restores it.
    """
    global _solves
    blas, openmp = _libraries()
    threaded_by_openmp = any(getattr(library, "threading_layer", "") == "openmp" for library in blas)
    if threaded_by_openmp and blas_threads != 1:
        openmp = []  # such a BLAS would wait forever for the threads it was denied
    levels = [library.omp_get_max_active_levels() for library in openmp]
    with _lock:
        if _solves == 0:
            _callers_counts[:] = [library.get_num_threads() for library in blas]
        _solves += 1
    try:
        for library in openmp:
            library.omp_set_max_active_levels(0)
        with _lock:
            _set_threads(blas, [min(count, blas_threads or count) for count in _callers_counts])
        yield
    finally:
        for library, level in zip(openmp, levels, strict=True):
            library.omp_set_max_active_levels(level)
        with _lock:
            _solves -= 1
            if _solves == 0:
                _set_threads(blas, _callers_counts)


def _set_threads(blas: list[Any], counts: list[int]) -> None:
    for library, count in zip(blas, counts, strict=True):
        library.set_num_threads(count)
        # Since threadpoolctl 3.8, other threads' settings are ignored until this one lets go.
        if release := getattr(library, "clear_controlling_thread", None):
            release()
