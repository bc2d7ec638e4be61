"""Thread settings for the length of a solve. The caller's are put back afterwards."""

import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

from sparselp.linalg.backend import load_cholmod
from sparselp.linalg.factor import BlasUse
from sparselp.support.forks import delaying_forks
from sparselp.support.pool import ThreadPool
from sparselp.support.quotas import core_quota


class _Limit(NamedTuple):
    """Of a solve under way."""

    owner: int
    threads: int
    blas: list[Any]


_lock = threading.Lock()
_forking = threading.local()
_limits: list[_Limit] = []
_callers_counts: list[int] = []


class _Libraries(NamedTuple):
    blas: list[Any]
    factors_blas: list[Any]
    """Those that the factorization may call."""
    openmp: list[Any]


@functools.cache
def _libraries() -> _Libraries:
    with delaying_forks():  # The search for libraries holds the lock of the dynamic loader.
        if (cholmod := load_cholmod()) is None:
            import scipy.sparse.linalg  # noqa: F401  (loads the BLAS of SuperLU)
        found = ThreadpoolController().lib_controllers
    blas = [library for library in found if library.user_api == "blas"]
    openmp = [lib.dynlib for lib in found if hasattr(lib.dynlib, "omp_set_max_active_levels")]
    own = [library for library in blas if _comes_with(library, cholmod.package if cholmod else "scipy")]
    shared = [library for library in blas if not Path(library.filepath).parent.name.endswith("libs")]
    return _Libraries(blas, own or shared, openmp)


def _comes_with(library: Any, package: str) -> bool:
    """By its name, because of two wheels' copies of one library, only the first is loaded."""
    home, name = Path(sys.modules[package].__path__[0]), Path(library.filepath).name
    return (home.with_suffix(".libs") / name).exists() or (home / ".dylibs" / name).exists()


def describe_blas() -> str:
    names = {f"{library.internal_api} {library.version}" for library in _libraries().factors_blas}
    return ", ".join(sorted(names)) or "not identified (a reference BLAS is many times slower than OpenBLAS)"


def has_reentrant_blas() -> bool:
    """An OpenBLAS that was built without threads may share its work arrays between its callers."""
    return all(getattr(library, "threading_layer", "") != "disabled" for library in _libraries().factors_blas)


@contextmanager
def thread_limits(threads: int | None, use: BlasUse = BlasUse.ANY) -> Iterator[None]:
    """Cap the threads of the BLAS that will be used, and switch off CHOLMOD's OpenMP regions.

    Those regions ask for four threads whatever OMP_NUM_THREADS says, and fight the BLAS for the cores.
    The OpenMP setting belongs to the calling thread. The BLAS setting belongs to the process, so
    concurrent solves share the least of their limits, and the last to end restores the caller's.

    An unused BLAS is left alone: after a fork, setting it starts threads that spin for 0.1 s.
    """
    blas, factors_blas, openmp = _libraries()
    used = {BlasUse.NONE: [], BlasUse.FACTOR: factors_blas, BlasUse.ANY: blas}[use]
    threaded_by_openmp = any(getattr(library, "threading_layer", "") == "openmp" for library in blas)
    if not used or (threaded_by_openmp and threads != 1):
        openmp = []  # such a BLAS would wait forever for the threads it was denied
    levels = [library.omp_get_max_active_levels() for library in openmp]
    limit = _Limit(threading.get_ident(), _or_default(threads), used)
    with _lock:
        if not _limits:
            _callers_counts[:] = [library.get_num_threads() for library in blas]
        _limits.append(limit)
    try:
        for library in openmp:
            library.omp_set_max_active_levels(0)
        with _lock:
            _apply_limits(used)
        yield
    finally:
        for library, level in zip(openmp, levels, strict=True):
            library.omp_set_max_active_levels(level)
        with _lock:
            _limits.remove(limit)
            _apply_limits(used)


@contextmanager
def shared_passes(limit: int | None) -> Iterator[None]:
    """Let the calling thread's long passes over vectors and matrices use other threads too."""
    with thread_limits(limit, BlasUse.NONE), ThreadPool(threads_allowed(limit)):
        yield


def threads_allowed(limit: int | None) -> int:
    """Inside `thread_limits`: as many as the caller's BLAS had, shared among the solves under way."""
    solves = len({one.owner for one in tuple(_limits)})
    return max(1, min(max(_callers_counts, default=1), _or_default(limit)) // solves)


def _or_default(limit: int | None) -> int:
    """A BLAS counts the machine's cores, whatever share of them the container has."""
    return limit or core_quota() or sys.maxsize


def _apply_limits(changed: list[Any]) -> None:
    for library, count in zip(_libraries().blas, _callers_counts, strict=True):
        if library not in changed:
            continue
        library.set_num_threads(min([count, *(one.threads for one in _limits if library in one.blas)]))
        # Since threadpoolctl 3.8, other threads' settings are ignored until this one lets go.
        if release := getattr(library, "clear_controlling_thread", None):
            release()


def _before_fork() -> None:
    """Wait for a change of settings to end: threadpoolctl holds a lock of its own during one."""
    _forking.has_lock = _lock.acquire(timeout=1)


def _in_parent() -> None:
    if getattr(_forking, "has_lock", False):
        _lock.release()


def _in_child() -> None:
    """The other threads are gone, and would never lift their limits."""
    global _lock
    _lock = threading.Lock()
    if _limits:
        _limits[:] = [limit for limit in _limits if limit.owner == threading.get_ident()]
        _apply_limits(_libraries().blas)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
