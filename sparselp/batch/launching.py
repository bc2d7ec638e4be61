"""Start a worker's interpreter so that it inherits its pipes, misses Ctrl-C, and ends with this process."""

import functools
import os
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

MODULE = "sparselp.batch.worker"

if sys.platform == "win32":
    import ctypes
    from multiprocessing.connection import PipeConnection as Connection

    # These are Windows' JobObjectExtendedLimitInformation and JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE.
    EXTENDED_LIMITS, KILL_ON_CLOSE = 9, 0x2000

    def _start(arguments: list[str], handles: list[int], environment: dict[str, str]) -> subprocess.Popen:
        # A virtual environment's python.exe only launches the interpreter, whose memory is the one to watch.
        # This variable tells that interpreter which environment it is in.
        program = getattr(sys, "_base_executable", sys.executable)
        if program != sys.executable:
            environment = environment | {"__PYVENV_LAUNCHER__": sys.executable}
        for handle in handles:
            os.set_handle_inheritable(handle, True)
        process = subprocess.Popen(
            [program, *arguments],
            stdin=subprocess.DEVNULL,
            env=environment,
            startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles}),
            creationflags=subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW,
        )
        kernel, job = _job()
        kernel.AssignProcessToJobObject(job, ctypes.c_void_p(int(process._handle)))
        return process

    @functools.cache
    def _job() -> tuple[Any, ctypes.c_void_p]:
        """A job object whose members Windows kills when this process ends.

        A worker could not end itself during a factorization, since cvxopt holds the GIL there.
        """
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        # The structure of the limits has 144 bytes, and its flags follow two times of 8 bytes each.
        limits = (ctypes.c_uint32 * 36)(0, 0, 0, 0, KILL_ON_CLOSE)
        kernel.SetInformationJobObject(job, EXTENDED_LIMITS, limits, ctypes.sizeof(limits))
        return kernel, job

else:
    from multiprocessing.connection import Connection

    def _start(arguments: list[str], handles: list[int], environment: dict[str, str]) -> subprocess.Popen:
        return subprocess.Popen(
            [sys.executable, *arguments],
            stdin=subprocess.DEVNULL,
            env=environment,
            pass_fds=handles,
            start_new_session=True,
        )


def start_worker(pipes: Sequence[Any], environment: dict[str, str]) -> subprocess.Popen:
    """The worker's arguments are this process's id, and for each pipe a number for `inherited_pipe`."""
    handles = [pipe.fileno() for pipe in pipes]
    return _start(["-P", "-m", MODULE, *map(str, (os.getpid(), *handles))], handles, environment)


def inherited_pipe(handle: int) -> Any:
    return Connection(handle)
