"""Choose the linear system by its predicted cost, and refuse one that will not fit in memory."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sparselp.linalg.cost import (
    PER_ITERATION_ENTRY,
    PER_PRODUCT,
    PER_SUPERNODAL_FLOP,
    USUAL_ITERATIONS,
    dissection_time,
    factor_time,
    other_time,
)
from sparselp.linalg.inverses import Bordered, Inverse, Plain
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.memory import require_memory
from sparselp.linalg.system import NewtonSystem

DENSE_LENGTHS = (1280, 320, 80, 20)  # the thresholds tried
DENSE_OVER_MEAN = 3
WIDEST_FOR_DUAL = 2  # columns per row
AFFORDABLE, ALWAYS_AFFORDABLE = 10, 3e8  # for a fallback: times the first choice, and outright
MOSTLY_FILL = 20  # entries of AMD's factor for each of the matrix
CLOSE = 2.5  # times the best cost: a better ordering could still make it win
# All systems gain alike from METIS, so one is dropped if its cost by AMD is over this many times the least.
CLOSE_BY_AMD = 1.4
THICK = 140  # flops per entry, below which nested dissection rarely beats AMD
USUAL_SAVING = 0.5  # of the time on the factor; generous, since thick factors take more iterations than most
# METIS beats AMD only this often where AMD's factor has under LITTLE_FILL entries for each of the matrix.
LITTLE_FILL, CHANCE_WITH_LITTLE_FILL = 6, 0.3
# Dense rows link the stages of a long model, which takes at least this many times the usual iterations.
LONG_MODEL_FACTOR = 2
RIVAL_HANDICAP = 1.5  # the plain normal equations are the most stable, so a rival must win clearly


class Candidate(NamedTuple):
    guess: float
    """The cost if the factor had no fill and the lines' products did not overlap."""
    least_cost: float
    longest: float
    """The length of the longest line that it keeps in the factor."""
    dual: bool
    counted: int
    """The lines beyond this many are kept out whatever their length."""
    is_whole: bool = False
    """It keeps out only what the caller asked it to."""


class Analysed(NamedTuple):
    inverse: Inverse
    candidate: Candidate

    def cost(self) -> float:
        return (factor_time(self.inverse) + self.candidate.least_cost) * _handicap(self.candidate)


def choose_system(
    A: Matrix, last_is_dense: bool = False, check_time: Callable[[], None] = lambda: None
) -> NewtonSystem:
    """With `last_is_dense`, the system is primal and keeps the last column out of the factor."""
    rest = other_time(A)
    candidates = list(_candidates(A, False, rest, last_is_dense))
    if not last_is_dense and A.n < WIDEST_FOR_DUAL * A.m:
        candidates += _candidates(A.T, True, rest)
    return _cheapest(A, candidates, rest, check_time)


def opposite_system(
    A: Matrix, system: NewtonSystem, check_time: Callable[[], None] = lambda: None
) -> NewtonSystem | None:
    """The best system that eliminates the other block, and so loses other digits. None if it is too dear."""
    rest = other_time(A)
    budget = max(ALWAYS_AFFORDABLE, AFFORDABLE * (rest + factor_time(system.inverse)))
    candidates = _candidates(A if system.dual else A.T, not system.dual, rest)
    try:
        other = _cheapest(
            A, [candidate for candidate in candidates if candidate.guess <= budget], rest, check_time
        )
    except MemoryError:
        return None
    return other if factor_time(other.inverse) <= budget else None


def _cheapest(
    A: Matrix, candidates: list[Candidate], rest: float, check_time: Callable[[], None]
) -> NewtonSystem:
    """Order the promising candidates cheaply, and then well those that could still win."""
    shortages: list[MemoryError] = []
    best: Analysed | None = None
    shortlist = _shortlist(A, candidates, rest, check_time, shortages)
    least_by_amd = min(map(Analysed.cost, shortlist), default=0.0)
    for one in shortlist:
        if best and one.cost() > min(CLOSE * best.cost(), CLOSE_BY_AMD * least_by_amd):
            break
        check_time()
        try:
            factor = one.inverse.factor
            if _repays_dissection(one.inverse):
                factor.dissect()
            factor.check_size()
            require_memory(factor.entries, "about", one.inverse.lower.size, factor.supernodal)
            best = min(best or one, one, key=Analysed.cost)
        except MemoryError as error:
            shortages.append(error)
    if best is None:
        raise shortages[0] if shortages else MemoryError()
    return NewtonSystem(A, best.inverse, best.candidate.dual)


def _shortlist(
    A: Matrix,
    candidates: list[Candidate],
    rest: float,
    check_time: Callable[[], None],
    shortages: list[MemoryError],
) -> list[Analysed]:
    """Analyse candidates, most promising first, until the best is cheap or none promises to halve it."""
    found: list[Analysed] = []
    for candidate in sorted(candidates, key=lambda c: max(c.guess, rest) * _handicap(c)):
        if found:
            to_beat = found[0].cost()
            if to_beat <= 2 * rest or candidate.guess * _handicap(candidate) >= to_beat / 2:
                continue
            if _will_fill_too(*found[0], candidate):
                continue
        check_time()
        try:
            require_memory(candidate.longest**2 / 2, "at least")
            found.append(Analysed(_analyse(A.T if candidate.dual else A, candidate), candidate))
        except MemoryError as error:
            shortages.append(error)
        found.sort(key=Analysed.cost)
    return found


def _will_fill_too(inverse: Inverse, best: Candidate, rival: Candidate) -> bool:
    """Both sides eliminate the same graph. Fill that does not stem from long lines is there on either."""
    is_filled = inverse.factor.entries > MOSTLY_FILL * len(inverse.lower.data)
    return is_filled and inverse.factor.supernodal and rival.dual != best.dual and rival.guess > best.guess


def _repays_dissection(inverse: Inverse) -> bool:
    factor, saving = inverse.factor, USUAL_SAVING * USUAL_ITERATIONS * factor_time(inverse)
    share = 1.0 if factor.entries > LITTLE_FILL * len(inverse.lower.data) else CHANCE_WITH_LITTLE_FILL
    is_thick = factor.supernodal and factor.flops > THICK * factor.entries
    if is_thick and share * saving > dissection_time(inverse):
        return True
    return (
        factor.supernodal
        and LONG_MODEL_FACTOR * saving > dissection_time(inverse)
        and factor.has_dense_rows()
    )


def _handicap(candidate: Candidate) -> float:
    return RIVAL_HANDICAP ** (candidate.dual + (not candidate.is_whole))


def _candidates(A: Matrix, dual: bool, rest: float, last_is_dense: bool = False) -> Iterator[Candidate]:
    """The whole matrix, and the fewest dense columns whose removal brings most of the gain."""
    counted = A.n - last_is_dense
    yield (whole := _candidate(A, dual, counted, math.inf)._replace(is_whole=True))
    shortest = max(DENSE_LENGTHS[-1], DENSE_OVER_MEAN * A.nnz / max(A.n, 1))
    thresholds = [max(threshold, shortest) for threshold in DENSE_LENGTHS]
    options = [_candidate(A, dual, counted, one) for one in thresholds if one < whole.longest]
    for option in options:
        if option.guess <= min(2 * options[-1].guess + 0.1 * rest, whole.guess / 2):
            yield option
            return


def _candidate(A: Matrix, dual: bool, counted: int, threshold: float) -> Candidate:
    """It keeps out the columns beyond the first `counted`, and those that are longer than the threshold."""
    squares, clique = A.column_lengths(counted, threshold)
    least_cost = PER_PRODUCT * squares / 2 + PER_SUPERNODAL_FLOP * clique**3 / 3
    guess = least_cost + PER_ITERATION_ENTRY * min(squares, A.m**2) / 2
    return Candidate(guess, least_cost, clique, dual, counted)


def _analyse(A: Matrix, candidate: Candidate) -> Inverse:
    if candidate.is_whole and candidate.counted == A.n:
        return Plain(A)
    return Bordered(A, (np.diff(A.csc[0]) > candidate.longest) | (np.arange(A.n) >= candidate.counted))
