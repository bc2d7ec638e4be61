"""Thread settings for the length of a solve. The caller's are put back afterwards."""

import functools
import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from sparselp.linalg.backend import load_cholmod

_lock = threading.Lock()
_forking = threading.local()
_limits: list[tuple[int, float]] = []  # the thread and the limit of each solve under way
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
    The OpenMP setting belongs to the calling thread. The BLAS setting belongs to the process, so
    concurrent solves share the least of their limits, and the last to end restores the caller's.
    """
    blas, openmp = _libraries()
    threaded_by_openmp = any(getattr(library, "threading_layer", "") == "openmp" for library in blas)
    if threaded_by_openmp and blas_threads != 1:
        openmp = []  # such a BLAS would wait forever for the threads it was denied
    levels = [library.omp_get_max_active_levels() for library in openmp]
    limit = threading.get_ident(), blas_threads or math.inf
    with _lock:
        if not _limits:
            _callers_counts[:] = [library.get_num_threads() for library in blas]
        _limits.append(limit)
    try:
        for library in openmp:
            library.omp_set_max_active_levels(0)
        with _lock:
            _apply_limits()
        yield
    finally:
        for library, level in zip(openmp, levels, strict=True):
            library.omp_set_max_active_levels(level)
        with _lock:
            _limits.remove(limit)
            _apply_limits()


def threads_allowed(limit: int | None) -> int:
    """Inside `thread_limits`: as many as the caller's BLAS had, shared among the solves under way."""
    return max(1, min(*_callers_counts or [1], limit or sys.maxsize) // len(_limits))


def _apply_limits() -> None:
    least = min((limit for _, limit in _limits), default=math.inf)
    for library, count in zip(_libraries()[0], _callers_counts, strict=True):
        library.set_num_threads(min(count, least))
        # Since threadpoolctl 3.8, other threads' settings are ignored until this one lets go.
        if release := getattr(library, "clear_controlling_thread", None):
            release()


def _before_fork() -> None:
    """Wait for a change of settings to end: threadpoolctl holds a lock of its own during one."""
    _forking.has_lock = _lock.acquire(timeout=1)


def _in_parent() -> None:
    if _forking.has_lock:
        _lock.release()


def _in_child() -> None:
    """The other threads are gone, and would never lift their limits."""
    global _lock
    _lock = threading.Lock()
    if _limits:
        _limits[:] = [limit for limit in _limits if limit[0] == threading.get_ident()]
        _apply_limits()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
