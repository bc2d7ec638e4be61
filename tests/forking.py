"""Run part of a test in a forked child."""

import os
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest


def succeeds_in_a_child(work):
    if not hasattr(os, "fork"):
        pytest.skip("Windows has no fork")
    # Unlike the C library, GCC 12's AddressSanitizer lets a child inherit a held lock of its allocator.
    # A thread takes those locks as it exits, which is after `join` has returned.
    while "libasan" in os.environ.get("LD_PRELOAD", "") and another_thread_is_awake():
        time.sleep(0.001)
    if not (child := os.fork()):
        signal.alarm(30)
        try:
            os._exit(not work())
        finally:
            os._exit(2)
    return os.waitpid(child, 0)[1] == 0


def another_thread_is_awake():
    for thread in set(os.listdir("/proc/self/task")) - {str(threading.get_native_id())}:
        with suppress(OSError):  # The thread may have ended since it was listed.
            if "State:\tS" not in Path("/proc/self/task", thread, "status").read_text():
                return True
    return False
