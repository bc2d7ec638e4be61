"""Run a measurement in a process of its own, which may crash or hang without ending the run."""

import multiprocessing
import re
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

import psutil
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from netlib_runs.report import Row

Item = TypeVar("Item")
if sys.platform == "win32":
    _context = multiprocessing.get_context("spawn")
else:
    _context = multiprocessing.get_context("forkserver")
    _context.set_forkserver_preload(["sparselp", "netlib_runs.measure"])


def isolated(timeout: float, function: Callable[..., Row], *arguments: Any) -> Row:
    """Call `function` in a new process, and return its row.

    If the process fails or overruns `timeout`, the row has only a status ("crashed" or "time_limit") and a
    message.
    """
    ours, theirs = _context.Pipe(duplex=False)
    process = _context.Process(target=_child, args=(theirs, function, arguments))
    process.start()
    theirs.close()
    try:
        return (
            ours.recv()
            if ours.poll(timeout)
            else {"status": "time_limit", "message": f"killed after {timeout:g} s"}
        )
    except (EOFError, BrokenPipeError):  # Windows raises the second.
        process.join()
        return {"status": "crashed", "message": f"exit code {process.exitcode}"}
    finally:
        process.kill()
        process.join()
        ours.close()


def _child(connection: Connection, function: Callable[..., Row], arguments: Sequence[Any]) -> None:
    # The child ignores Ctrl-C, since the parent handles it and then kills the child.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        connection.send(function(*arguments))
    except Exception as error:
        connection.send({"status": "crashed", "message": f"{type(error).__name__}: {error}"})


def peak_mib() -> float:
    """This process's peak resident memory, in MiB."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    # On Linux, ru_maxrss would include the parent's peak, so the figure is read from /proc instead.
    with suppress(OSError, IndexError):
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def with_progress(items: Sequence[Item], labels: Iterable[str]) -> Iterator[Item]:
    """Yield the items, and show progress: as a bar on a terminal, and as a line for each item elsewhere.

    The display is updated only between items, so it does not disturb their timing.
    """
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=console, auto_refresh=False, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=len(items))
        for done, (item, label) in enumerate(zip(items, labels, strict=True)):
            bar.update(task, description=f"{label:30}", completed=done, refresh=True)
            if not console.is_terminal:
                print(f"[{done + 1}/{len(items)}] {label}", file=sys.stderr, flush=True)
            yield item
