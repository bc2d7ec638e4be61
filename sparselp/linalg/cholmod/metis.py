"""Run METIS in a child process.

In the caller's process, METIS would replace the handlers of SIGTERM and SIGABRT while it runs, and crash if
one of those reached another thread. It would also reseed the C library's `rand`, and could not be stopped at
a time limit. The child is a fresh interpreter, since a fork is unsafe among threads, and Windows has none.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from sparselp.support.arrays import Ints
from sparselp.support.forks import delaying_forks
from sparselp.support.polling import check_time

CHILD = Path(__file__).with_name("metis_child.py")
# While METIS runs, the clock is looked at after each such number of seconds.
POLL_SECONDS = 0.05
# This is a command of fcntl on macOS, which Python names only from 3.13 on.
F_SETNOSIGPIPE = 73


def child_command() -> list[str] | None:
    """The command that starts the child, or None without pymetis or without an interpreter to start.

    In a frozen or an embedding application, `sys.executable` would start another copy of that application.
    """
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    with delaying_forks():
        spec = find_spec("pymetis") if is_python else None
    if not (spec and spec.origin):
        return None
    # The two flags keep the environment and the site's start-up files from slowing or changing the child.
    return [sys.executable, "-I", "-S", os.fspath(CHILD), os.path.dirname(spec.origin), *map(str, sys.path)]


def nested_dissection(command: list[str], graph: sp.csr_array) -> Ints | None:
    """METIS's order of a symmetric graph without loops, or None if the child fails, as for lack of memory."""
    size, answer = graph.shape[0], bytearray()
    try:
        # A session of its own keeps the terminal's Ctrl-C from the child, which `check_time` then stops.
        child = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None

    def exchange() -> None:
        assert child.stdin and child.stdout
        _suppress_sigpipe(child.stdin.fileno())
        with suppress(OSError, MemoryError), child.stdout:
            with child.stdin:
                for array in (np.array([size + 1, graph.nnz]), graph.indptr, graph.indices):
                    child.stdin.write(array.astype(np.int64).data)
            answer.extend(child.stdout.read(8 * size))

    # Windows cannot wait for a pipe with a timeout, so a thread does the waiting.
    thread = threading.Thread(target=exchange, daemon=True)
    try:
        with suppress(RuntimeError):  # No thread could be started.
            thread.start()
        while thread.is_alive():
            check_time()
            thread.join(POLL_SECONDS)
    finally:
        child.kill()
        child.wait()
    if len(answer) != 8 * size:
        return None
    order = np.frombuffer(answer, np.int64)
    return order.astype(np.int32) if np.array_equal(np.sort(order), np.arange(size)) else None


def _suppress_sigpipe(pipe: int) -> None:
    """Keep this thread's writes to a dead child from ending a program that does not ignore SIGPIPE."""
    if sys.platform == "darwin":  # There the signal goes to the process, not to the thread.
        import fcntl

        fcntl.fcntl(pipe, F_SETNOSIGPIPE, 1)
    elif sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGPIPE})
