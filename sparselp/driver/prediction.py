"""Predict a solve's memory and time from the sizes of its LP, its presolved LP and its factor.

The path and the crossover do not hold their memory at the same time, so the peak is the larger of the two.
The bytes for each item were fitted to measured peaks, and rounded up, since too low an estimate kills a job.
"""

from dataclasses import dataclass
from typing import NamedTuple

from sparselp.linalg.cost import iteration_overhead
from sparselp.linalg.inverses import Absent
from sparselp.linalg.krylov.by_diagonal import predicted_step
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.memory import TYPICAL_BYTES_PER_NONZERO, factor_bytes
from sparselp.linalg.system import NewtonSystem
from sparselp.options import Options
from sparselp.support.heap import heap_block_bytes
from sparselp.support.quotas import requested_threads, usable_cores
from sparselp.support.text import spell_bytes

# The path holds these bytes for each nonzero, and for each row or column, of the user's LP. They are for the
# matrix by columns, for postsolve and for verification.
PATH_BYTES_PER_NONZERO, PATH_BYTES_PER_LINE = 40, 170
# Each row or column of the presolved LP adds this many, and each assembled or condensed entry the second.
PATH_BYTES_PER_PRESOLVED_LINE, PATH_BYTES_PER_ASSEMBLED_ENTRY = 80, 75
# Small subtrees are copied, and freed work arrays leave holes. That adds this many bytes for each entry of
# the factor, up to the second number of entries.
SPARE_BYTES_PER_FACTOR_ENTRY, MOST_SPARE_ENTRIES = 25, 1.5e7
# The crossover holds these bytes for each nonzero, row and column. Most of a row's are for the LU.
CROSSOVER_BYTES_PER_NONZERO, CROSSOVER_BYTES_PER_ROW, CROSSOVER_BYTES_PER_COLUMN = 30, 700, 100
# The allocator keeps some freed memory. In the path and in the crossover, that is these multiples of
# `heap_block_bytes`.
PATH_HEAP_BLOCKS, CROSSOVER_HEAP_BLOCKS = 0.75, 1.6
# A first solve loads libraries, and starts threads, that take this many bytes.
LIBRARY_BYTES = 2**22

# On one thread, an iteration takes this many seconds for each unit of work in `linalg/cost.py`. That is more
# than a nanosecond, because a large LP outgrows the cache, and needs more correctors and refinement.
SECONDS_PER_WORK = 1.8e-9
# This fraction of an iteration gains nothing from more threads.
SERIAL_FRACTION = 0.15
# An iteration without a factor is expected to cost this many steps of conjugate gradients.
EXPECTED_CG_STEPS = 1000


@dataclass(frozen=True)
class Estimate:
    """What a solve is expected to cost."""

    peak_bytes: int
    """The most memory that the solve adds to that of the process with the loaded problem."""
    seconds_per_iteration: float
    system: str
    """The Newton system, in the words of the log."""

    def __str__(self) -> str:
        memory = spell_bytes(self.peak_bytes)
        return f"{memory} of memory beside the problem, and {self.seconds_per_iteration:.2g} s an iteration"


class Sizes(NamedTuple):
    """The size of the user's LP."""

    rows: int
    columns: int
    nonzeros: int

    @staticmethod
    def of(A: Matrix) -> "Sizes":
        return Sizes(A.m, A.n, A.nnz)


def predict(original: Sizes, system: NewtonSystem | None, options: Options) -> Estimate:
    """The estimate for an LP whose path solves `system`. That is None if presolve leaves no path."""
    peak = peak_bytes(original, system, options)
    if system is None:
        return Estimate(peak, 0.0, "none, because no iteration is needed")
    work, text = system.iteration_time(), system.describe()
    if not _counts_on_factor(system):
        work = iteration_overhead(system.A) + EXPECTED_CG_STEPS * predicted_step(system.A)[0]
        text = f"conjugate gradients; the estimate leaves out the factor ({text})"
    threads = options.threads or min(usable_cores(), requested_threads() or usable_cores())
    return Estimate(peak, SECONDS_PER_WORK * work * (SERIAL_FRACTION + (1 - SERIAL_FRACTION) / threads), text)


def peak_bytes(original: Sizes, system: NewtonSystem | None, options: Options) -> int:
    rows, columns, nonzeros = original
    heap_block = heap_block_bytes(sum(original))
    path: float = PATH_BYTES_PER_NONZERO * nonzeros + PATH_BYTES_PER_LINE * (rows + columns)
    path += PATH_HEAP_BLOCKS * heap_block + (_system_bytes(system) if system else 0)
    crossover: float = CROSSOVER_BYTES_PER_NONZERO * nonzeros + CROSSOVER_BYTES_PER_ROW * rows
    crossover += CROSSOVER_BYTES_PER_COLUMN * columns + CROSSOVER_HEAP_BLOCKS * heap_block
    return int(LIBRARY_BYTES + (path if options.vertex is False else max(path, crossover)))


def describe_need(nonzeros: int, predicted_bytes: int) -> str:
    """A sentence for a solve that ran short of memory. `predicted_bytes` is zero before the analysis."""
    if predicted_bytes:
        return f"The solve needs about {spell_bytes(predicted_bytes)} beside the problem."
    return f"A solve of this size typically needs {spell_bytes(TYPICAL_BYTES_PER_NONZERO * nonzeros)}."


def _counts_on_factor(system: NewtonSystem) -> bool:
    return not (system.is_postponed or isinstance(system.inverse, Absent))


def _system_bytes(system: NewtonSystem) -> float:
    inverse, factor = system.inverse, system.inverse.factor
    total: float = PATH_BYTES_PER_PRESOLVED_LINE * (system.A.m + system.A.n)
    if isinstance(inverse, Absent):
        return total + inverse.needed_bytes
    total += PATH_BYTES_PER_ASSEMBLED_ENTRY * (len(inverse.assembled.data) + inverse.condensed_entries)
    if system.is_postponed:
        return total
    spare = SPARE_BYTES_PER_FACTOR_ENTRY * min(factor.entries, MOST_SPARE_ENTRIES)
    return total + spare + factor_bytes(factor.entries, inverse.lower.size, factor.supernodal)
