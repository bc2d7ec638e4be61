"""The worker process: it receives tasks through a pipe, and solves them one at a time."""

import io
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from contextlib import nullcontext, suppress
from typing import Any

from sparselp.batch.jobs import Outcome, Returned, Settings, Task, failure
from sparselp.batch.launching import inherited_pipe
from sparselp.errors import CheckpointWarning, ModelWarning
from sparselp.family import Solver
from sparselp.formats.reading import read
from sparselp.formats.solution import solution_text, summary
from sparselp.linalg.memory import OverAllowance, factor_allowance
from sparselp.problem import Problem
from sparselp.solving import solve
from sparselp.support.interrupts import scheduler_signals_as_ctrl_c

# The worker checks at this interval that its parent is alive.
PARENT_POLL_SECONDS = 0.1


class _Family:
    """The base problem that this worker was last sent, and the Solver that warm-starts its scenarios."""

    def __init__(self) -> None:
        self.base: Problem | None = None
        self.solver: Solver | None = None


def run_task(task: Task, settings: Settings, family: _Family) -> Outcome | Returned:
    """Solve one task. An error in reading or solving becomes a failed outcome, so the worker lives on."""
    began = time.perf_counter()
    sense: dict[str, Any] = {"maximize": True} if settings.maximize else {}
    factor_allowance.set(task.factor_allowance)
    try:
        with (
            warnings.catch_warnings(record=True) as caught,
            scheduler_signals_as_ctrl_c() if task.checkpoint else nullcontext(),
        ):
            warnings.simplefilter("always")
            if isinstance(task.model, dict) and family.base:
                family.solver = family.solver or Solver(family.base, **settings.options)
                problem = family.base
                result = family.solver.solve(checkpoint=task.checkpoint, **task.model | sense)
            else:
                problem = task.model if isinstance(task.model, Problem) else _read(task, settings)
                problem = problem.replace(**sense) if sense else problem
                result = solve(problem, checkpoint=task.checkpoint, **settings.options)
    except OverAllowance as shortage:
        return Returned(shortage.needed_bytes)
    except KeyboardInterrupt:
        return failure("interrupted", "Interrupted.")
    except (ValueError, OSError) as error:
        return failure("bad_input", str(error))
    except MemoryError:
        return failure("memory", "The worker ran out of memory.")
    except Exception as error:  # Any other error is a bug in sparselp, and must fail only this job.
        return failure("crash", f"Internal error: {error!r}")
    fields: dict[str, Any] = summary(result) | {
        "warnings": [str(w.message) for w in caught if w.category in (ModelWarning, CheckpointWarning)]
    }
    fields["timings"]["job"] = round(time.perf_counter() - began, 6)
    if settings.wants_solution and isinstance(task.model, dict):
        problem = problem.replace(**task.model | sense)
    solution = solution_text(problem, result) if settings.wants_solution else None
    return Outcome(fields, result if settings.wants_result else None, solution)


def _read(task: Task, settings: Settings) -> Problem:
    stream = io.BytesIO(task.model)  # type: ignore[arg-type]
    stream.name = task.name
    return read(stream, **settings.read_options)


def _obey_parent(parent: int, stopper: Any) -> None:
    """Pass on a request to stop, and end this process once its parent has died, even during a solve."""
    # The pipe alone does not show the death, since a fork of the parent would keep it open.
    with suppress(EOFError, OSError):
        while sys.platform == "win32" or os.getppid() == parent:
            if stopper.poll(PARENT_POLL_SECONDS) and stopper.recv_bytes():
                signal.raise_signal(signal.SIGTERM)
    os._exit(1)


def main(parent: int, tasks: int, stopper: int) -> None:
    threading.Thread(target=_obey_parent, args=(parent, inherited_pipe(stopper)), daemon=True).start()
    family = _Family()
    with inherited_pipe(tasks) as connection, suppress(EOFError, OSError):
        connection.send("ready")
        while True:
            task, settings, base = connection.recv()
            if base is not None:
                family.base, family.solver = pickle.loads(base) if isinstance(base, bytes) else base, None
            connection.send(run_task(task, settings, family))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
