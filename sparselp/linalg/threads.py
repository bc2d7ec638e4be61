"""Limit the threads of the BLAS and of OpenMP during a solve, and restore the caller's settings after it."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from sparselp.linalg.blas import has_threads, libraries
from sparselp.linalg.factor import BlasUse
from sparselp.support.pool import ThreadPool
from sparselp.support.quotas import default_thread_limit, usable_cores


class _Limit(NamedTuple):
    """The cap that a running solve, on the thread `owner`, puts on the threads of the libraries in `blas`."""

    owner: int
    threads: int
    blas: list[Any]


# This lock guards the two lists below, and every change to the number of a BLAS's threads.
_lock = threading.Lock()
# A thread that forks records here whether it obtained the lock.
_forking = threading.local()
# This list holds the limits of all the solves that are running now.
_limits: list[_Limit] = []
# This list holds each BLAS's number of threads from before the first of those solves began.
_callers_counts: list[int] = []
# This says for a BLAS whether each thread has its own setting, as in MKL. It matters only once solves
# overlap, so it is found out then.
_is_per_thread: dict[Any, bool] = {}


@contextmanager
def thread_limits(threads: int | None, use: BlasUse = BlasUse.ANY) -> Iterator[None]:
    """Cap the threads of the BLAS that will be used, and switch off CHOLMOD's OpenMP regions.

    Those regions ask for four threads whatever OMP_NUM_THREADS says, and compete with the BLAS for cores.
    The OpenMP setting belongs to the calling thread. So does that of some BLAS libraries. The others' belongs
    to the process, so concurrent solves share the least of their limits, and the last to end restores the
    caller's.

    An unused BLAS is left alone: after a fork, setting it starts threads that spin for 0.1 s.
    """
    blas, factors_blas, openmp, _ = libraries()
    used = {BlasUse.NONE: [], BlasUse.FACTOR: factors_blas, BlasUse.ANY: blas}[use]
    threaded_by_openmp = any(getattr(library, "threading_layer", "") == "openmp" for library in blas)
    if not used or (threaded_by_openmp and threads != 1):
        # OpenMP stays on, since a BLAS that uses it would wait forever for threads that it was denied.
        openmp = []
    levels = [library.omp_get_max_active_levels() for library in openmp]
    limit = _Limit(threading.get_ident(), _or_default(threads), used)
    with _lock:
        if not _limits:
            _callers_counts[:] = [library.get_num_threads() for library in blas]
        if any(one.owner != limit.owner for one in _limits):
            for library in {*used, *(library for one in _limits for library in one.blas)} - {*_is_per_thread}:
                _is_per_thread[library] = _has_setting_per_thread(library)
        counts_here = {library: library.get_num_threads() for library in used}
        _limits.append(limit)
    try:
        for library in openmp:
            library.omp_set_max_active_levels(0)
        with _lock:
            _apply_limits([library for library in used if not _is_per_thread.get(library)])
            for library in filter(_is_per_thread.get, used):
                _set_threads(library, min(counts_here[library], limit.threads))
        yield
    finally:
        for library, level in zip(openmp, levels, strict=True):
            library.omp_set_max_active_levels(level)
        with _lock:
            _limits.remove(limit)
            _apply_limits([library for library in used if not _is_per_thread.get(library)])
            for library in filter(_is_per_thread.get, used):
                _set_threads(library, counts_here[library])


@contextmanager
def shared_passes(limit: int | None) -> Iterator[None]:
    """Let the calling thread's long passes over vectors and matrices use other threads too."""
    with thread_limits(limit, BlasUse.NONE), ThreadPool(threads_allowed(limit)):
        yield


def threads_allowed(limit: int | None) -> int:
    """The number of threads that this solve may use. Call it only inside `thread_limits`.

    The number that the caller's BLAS had is capped by `limit`, and divided among the solves that are running.
    Where no BLAS with threads is known, as on a Mac, the usable cores take its place.
    """
    counts = [count for one, count in zip(libraries().blas, _callers_counts, strict=True) if has_threads(one)]
    solves = len({one.owner for one in tuple(_limits)})
    return max(1, min(max(counts) if counts else usable_cores(), _or_default(limit)) // solves)


def _or_default(limit: int | None) -> int:
    """The limit if there is one, and otherwise what the container, the job and the user's settings allow.

    Left to itself, a BLAS would count all the machine's cores, however few of them this process may use.
    """
    return limit or default_thread_limit() or sys.maxsize


def _apply_limits(changed: list[Any]) -> None:
    """Set each BLAS in `changed` to the least of the caller's thread count and the running solves' limits."""
    for library, count in zip(libraries().blas, _callers_counts, strict=True):
        if library in changed:
            _set_threads(library, min([count, *(one.threads for one in _limits if library in one.blas)]))


def _set_threads(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # From threadpoolctl 3.8, other threads' settings are ignored until this thread gives up control.
    if release := getattr(library, "clear_controlling_thread", None):
        release()


def _has_setting_per_thread(library: Any) -> bool:
    """Whether this thread's setting survives a change that another thread makes.

    The answer depends on the versions of both the BLAS and threadpoolctl, so it takes a trial.
    """
    before, seen = library.get_num_threads(), []
    other = 1 if before > 1 else 2

    def change() -> None:
        _set_threads(library, other)
        seen.append(library.get_num_threads())

    (thread := threading.Thread(target=change)).start()
    thread.join()
    is_per_thread = seen == [other] and library.get_num_threads() == before
    _set_threads(library, before)
    return is_per_thread


def _before_fork() -> None:
    """Wait for a change of settings to end: threadpoolctl holds a lock of its own during one."""
    _forking.has_lock = _lock.acquire(timeout=1)


def _in_parent() -> None:
    if getattr(_forking, "has_lock", False):
        _lock.release()


def _in_child() -> None:
    """In a forked child, drop the limits of the other threads, which are gone and would never lift them."""
    global _lock
    _lock = threading.Lock()
    if _limits:
        _limits[:] = [limit for limit in _limits if limit.owner == threading.get_ident()]
        _apply_limits(libraries().blas)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
