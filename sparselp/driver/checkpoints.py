"""When a solve saves its state, and what it finds of an earlier solve's."""

import math
import os
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import thread_time

import numpy as np

from sparselp.driver.best import Candidate
from sparselp.driver.monitor import Monitor
from sparselp.driver.saved import Saved, from_checkpoint, to_checkpoint
from sparselp.errors import CheckpointWarning
from sparselp.formats.checkpoint import (
    Checkpoint,
    ForeignFile,
    UnusableCheckpoint,
    read_checkpoint,
    write_checkpoint,
)
from sparselp.model.lp import LP, Point
from sparselp.support.arrays import Floats
from sparselp.support.digests import digest
from sparselp.support.files import check_writable, is_stream, remove_leftovers
from sparselp.support.polling import checked_by
from sparselp.support.quotas import usable_cores
from sparselp.support.text import printable
from sparselp.vertex.crossover import Halfway

# The regular saves take at most this fraction of the time, judged by what the last one cost.
SAVING_TIME_FRACTION = 0.025
# The first save is expected to take this many seconds for each row and column, and the second number besides.
SAVE_SECONDS_PER_LINE, LEAST_SAVE_SECONDS = 4e-8, 0.005
# However cheap saves are, they are apart by this fraction of the time so far, or by the second number of
# seconds if that is less. That spares a shared file system, and a kill still loses little.
TOLERATED_LOSS_FRACTION, MOST_TOLERATED_LOSS_SECONDS = 0.02, 60.0


class Checkpoints:
    """The checkpoint file of one solve. Without a file, or with a foreign one, nothing is saved.

    `sense` is -1 for a maximization.
    """

    def __init__(self, monitor: Monitor, sense: float = 1.0) -> None:
        self._monitor, self._sense = monitor, sense
        self._path = self._fingerprint = self._options = ""
        self.found: Saved | None = None
        """What an earlier solve has left, until the solve has no more use for it."""
        self.is_second_try = self._has_stopped = self.is_in_use = False
        self.direction: Floats | None = None
        """The improving ray, while the solve looks for a feasible point."""
        self._writer: threading.Thread | None = None
        self._failure, self._has_warned = "", False
        self._optimum: Saved | None = None
        self._due = 0.0

    @property
    def is_on(self) -> bool:
        return bool(self._path)

    def open(self, lp: LP, expects_other: bool = False) -> None:
        """Read the file that the options name. Raises OSError or ValueError if it could never be written.

        With `expects_other`, another LP's checkpoint is no surprise: the same `Solver` has left it there.
        """
        options, clock = self._monitor.options, self._monitor.clock
        if options.checkpoint is None:
            return
        name = os.fspath(options.checkpoint)
        if is_stream(name) and not os.path.isdir(name):
            raise ValueError(f"{name}: a checkpoint must be an ordinary file")
        check_writable(name)
        # The path is made absolute, since a callback may change the working folder.
        self._path = os.path.abspath(name)
        self._options = repr((options.method, options.tol, options.vertex, options.presolve, options.scale))
        with clock.phase("checkpoint"):
            self._fingerprint = _fingerprint(lp, self._sense)
            try:
                checkpoint = read_checkpoint(name, self._fingerprint, lp.A.m, lp.A.n)
                self.found = checkpoint and from_checkpoint(checkpoint, self._sense)
            except UnusableCheckpoint as reason:
                if not expects_other:
                    self._warn(f"the checkpoint {name} {reason}; solving from cold, and replacing it")
            except ForeignFile as reason:
                self._path = ""
                self._warn(f"{name} {reason}; leaving it alone, so this solve saves no checkpoint")
            remove_leftovers(name)
        if self.found:
            self.is_in_use, self.is_second_try = True, self.is_own() and self.found.is_second_try
            self._monitor.log(printable(f"Resuming from the checkpoint {name}."))
        self._schedule(LEAST_SAVE_SECONDS + SAVE_SECONDS_PER_LINE * (lp.A.m + lp.A.n))

    def is_own(self) -> bool:
        """Whether what was found comes from a solve with the same options."""
        return self.found is not None and self.found.options == self._options

    def discard_found(self) -> None:
        self.found = None

    def begin_second_try(self) -> None:
        """Mark later saves, so that a solve that resumes from one does not begin from cold yet again."""
        self.is_second_try = True

    def begin_search_for_point(self, direction: Floats | None) -> None:
        """Put the improving ray in later saves. What was found is kept only if it has one too."""
        if self.found and self.found.direction is None:
            self.found = None
        self.direction = direction

    def is_due(self) -> bool:
        return self.is_on and self._monitor.clock.seconds >= self._due

    def save(self, describe: Callable[[], Saved | None], may_lag: bool = False) -> None:
        """Save what `describe` gives, with the solve's stage and options. A failure is only a warning.

        With `may_lag`, a thread writes a copy while the solve goes on, which spares it the wait for the disk.
        """
        if not self.is_on:
            return
        clock = self._monitor.clock
        # A limit that has been reached must not stop the save.
        with checked_by(None), clock.phase("checkpoint"):
            self.wait()
            began, checkpoint = clock.seconds, self._checkpoint_of(describe, may_lag)
            self._due, write = math.inf, partial(self._write, checkpoint, clock.seconds - began)
            if not (may_lag and self._has_started(write)):
                write()
                self.wait()

    def save_iterate(self, describe: Callable[[], Saved | None], is_stopped: bool) -> None:
        self._has_stopped = is_stopped
        self.save(describe, may_lag=not is_stopped)

    def wait(self) -> None:
        """Wait until the last save is on disk, and warn if it is the first to have failed."""
        if self._writer:
            self._writer.join()
        failure, self._failure, self._writer = self._failure, "", None
        if failure and not self._has_warned:
            self._has_warned = True
            self._warn(f"the checkpoint {self._path} could not be saved ({failure}); solving on")

    def _checkpoint_of(self, describe: Callable[[], Saved | None], is_copied: bool) -> Checkpoint | None:
        try:
            if not ((saved := describe()) and np.isfinite(saved.x).all() and np.isfinite(saved.y).all()):
                return None
            saved = saved._replace(
                options=self._options,
                stage=self._monitor.stage,
                folding=self._monitor.counts.folding,
                is_second_try=self.is_second_try,
                direction=self.direction,
            )
            checkpoint, self.is_in_use = to_checkpoint(saved, self._fingerprint, self._sense), True
            if is_copied:
                checkpoint.arrays.update({name: one.copy() for name, one in checkpoint.arrays.items()})
            return checkpoint
        except MemoryError:
            self._failure = "out of memory"
            return None

    def _has_started(self, write: Callable[[], None]) -> bool:
        with suppress(RuntimeError):  # No thread could be started.
            (thread := threading.Thread(target=write)).start()
            self._writer = thread
        return self._writer is not None

    def _write(self, checkpoint: Checkpoint | None, seconds_so_far: float) -> None:
        began = thread_time()
        try:
            if checkpoint:
                write_checkpoint(checkpoint, self._path)
        except (OSError, MemoryError) as error:
            self._failure = getattr(error, "strerror", None) or "out of memory"
        # The writing takes one core from the solve, which can go on with another if it has one.
        self._schedule(seconds_so_far + (thread_time() - began) / min(usable_cores(), 2))

    def keep_optimum(self, point: Point, presolved: Candidate | None) -> Halfway | None:
        """Save a verified optimum. If it came from the file, return how far its crossover had got instead."""
        found, is_own, self.found = self.found, self.is_own(), None
        # A path that was stopped has saved its iterate, from which the next solve can get nearer to a vertex.
        if not self.is_on or self._has_stopped:
            return None
        self._optimum = Saved(point.x, point.y, path_work=self._monitor.counts.path_work, is_optimum=True)
        if found and is_own and found.is_optimum:
            return found.halfway
        saved = self._optimum._replace(presolved=presolved and (presolved.x, presolved.y))
        self.save(lambda: saved)
        return None

    def save_halfway(self, describe: Callable[[], Halfway | None], may_lag: bool) -> None:
        """Save the optimum again, with the state of its crossover if that has one."""
        if optimum := self._optimum:
            self.save(lambda: (halfway := describe()) and optimum._replace(halfway=halfway), may_lag)

    def _schedule(self, save_seconds: float) -> None:
        now = self._monitor.clock.seconds
        tolerated = min(TOLERATED_LOSS_FRACTION * now, MOST_TOLERATED_LOSS_SECONDS)
        self._due = now + max(save_seconds / SAVING_TIME_FRACTION, tolerated)

    def _warn(self, message: str) -> None:
        self._monitor.log(printable(f"Warning: {message}."))
        warnings.warn(printable(message), CheckpointWarning, stacklevel=2)


def _fingerprint(lp: LP, sense: float) -> str:
    """Names are left out, since a modelling tool may number its components differently in each process."""
    vectors = lp.c, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper, *lp.A.csr
    return digest(*map(np.ascontiguousarray, vectors), repr((float(lp.offset) + 0.0, sense)))
