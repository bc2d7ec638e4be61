"""Choose the linear system by its predicted cost, and refuse one that will not fit in memory.

There are up to four candidates. The normal equations can be those of the primal side, A theta A', or of the
dual side, where A' takes the place of A. On either side the dense columns can go into the normal matrix, or
stay out of it as a border (see `inverses.py`).

The candidates are ranked by an estimate from their column lengths. The promising ones are ordered by
approximate minimum degree (AMD), which gives the size of their factors. Those that could still win may then
be reordered by nested dissection (METIS), which takes longer but can leave less fill-in.

Every cost is a predicted time for one iteration, in the units of `cost.py`. `overhead` is the part of that
time which no choice of system changes.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sparselp.linalg.cost import (
    EXPECTED_PATH_ITERATIONS,
    PER_ASSEMBLY_PRODUCT,
    PER_ITERATION_ENTRY,
    PER_SUPERNODAL_FLOP,
    dissection_time,
    factor_time,
    iteration_overhead,
    product_time,
)
from sparselp.linalg.inverses import Absent, Bordered, Inverse, Plain
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.memory import require_factor, require_memory
from sparselp.linalg.system import NewtonSystem
from sparselp.support.arrays import Ints
from sparselp.support.polling import check_time

# A column counts as dense if it has more entries than a threshold. These thresholds are tried from the
# highest down, since each column that joins the border adds a row to the factor.
DENSE_COLUMN_THRESHOLDS = (1280, 320, 80, 20)
# No threshold is below this many times the mean column length, so that typical columns are never dense.
DENSE_COLUMN_OVER_MEAN = 3
# The dual side is considered only if A has fewer than this many columns per row. Its normal matrix has a row
# for each column of A, so it is large where A is wide.
DUAL_COLUMNS_PER_ROW_LIMIT = 2
# The retry on the other side's system may cost this many times an iteration with the first choice. It may
# always cost the second number, about 0.3 seconds an iteration.
OPPOSITE_SYSTEM_COST_RATIO, LEAST_OPPOSITE_SYSTEM_BUDGET = 10, 3e8
# AMD's factor is nearly all fill-in if it has over this many entries for each entry of the normal matrix. The
# other side would then fill in too, and is seldom worth analysing.
HEAVY_FILL_RATIO = 20
# The whole normal matrix is not analysed if its estimate is over this many times that of its bordered form.
# Its analysis alone can take as long as ten iterations, and more memory than any other phase.
OUTDONE_RATIO = 4
# A candidate is dropped if it costs over this many times the best one so far. Below that, a better ordering
# could still make it win.
CONTENDER_COST_RATIO = 2.5
# A candidate is also dropped if its cost with AMD's ordering is over this many times the least such cost,
# because all systems gain alike from METIS.
CONTENDER_AMD_COST_RATIO = 1.4
# Two systems that tie under AMD can differ fourfold under METIS. So dissecting the second is expected to save
# this fraction of the time spent on the factor.
RIVAL_SAVING_FRACTION = 0.25
# A factor of over this density has no small separators. If it also costs more than this many products with A,
# its dissection is postponed until conjugate gradients have failed.
HOPELESS_DENSITY, HOPELESS_PRODUCTS = 0.25, 1e4
# Nested dissection rarely beats AMD where AMD's factor takes fewer than this many flops per entry.
DISSECTION_FLOPS_PER_ENTRY = 140
# Nested dissection is expected to save this fraction of the time spent on the factor. The value is generous,
# since LPs with such expensive factors take more iterations than most.
DISSECTION_SAVING_FRACTION = 0.5
# Where AMD's factor has at most this many entries for each entry of the normal matrix, METIS beats AMD only
# with this probability, so the expected saving is scaled down by it.
LIGHT_FILL_RATIO, DISSECTION_CHANCE_WITH_LIGHT_FILL = 6, 0.3
# A factor of over this density is nearly full in any order, so the expected saving is scaled down too.
FULL_DENSITY, DISSECTION_CHANCE_WHEN_FULL = 0.6, 0.1
# Dense rows in the normal matrix are the sign of a model with many linked periods. Such a model takes at
# least this many times the usual iterations, so a better ordering saves that much more.
LONG_MODEL_FACTOR = 2
# A simplicial factorization with dense rows takes this many times its predicted time unless it is cut into
# subtrees that fit in the cache, because each dense row sweeps the whole factor.
UNCUT_SIMPLICIAL_SLOWDOWN = 4
# A candidate's cost is multiplied by this for using the dual side, and again for bordering dense columns. The
# plain primal normal equations are the most stable, so another system must win clearly.
STABILITY_PENALTY = 1.5


class Candidate(NamedTuple):
    """A system that has not been analysed yet. On the dual side, its "columns" are the rows of A."""

    estimate: float
    """The cost if the factor had no fill-in, and no two columns added to the same entry of the matrix."""
    least_cost: float
    """The cost of the assembly, and of factorizing the dense block that the longest column creates."""
    longest: float
    """The length of the longest column that goes into the normal matrix."""
    dual: bool
    eligible: int
    """Only this many leading columns may go into the normal matrix. Any later ones go into the border."""
    is_whole: bool = False
    """Whether the border has no columns but those that the caller asked for."""


class Analysed(NamedTuple):
    """A candidate whose matrix has been ordered, so that the size of its factor is known."""

    inverse: Inverse
    candidate: Candidate

    def cost(self) -> float:
        return (factor_time(self.inverse) + self.candidate.least_cost) * _penalty(self.candidate)


class Choice(NamedTuple):
    """The outcome of `choose_system`, from which `rebuild_system` makes the same system with less work."""

    dual: bool
    dense: Ints
    dissection: Ints | None

    @staticmethod
    def of(system: NewtonSystem) -> "Choice | None":
        """None if the system has no factor, or has yet to finish its analysis."""
        if isinstance(system.inverse, Absent) or system.is_postponed:
            return None
        return Choice(system.dual, system.inverse.dense, system.inverse.factor.dissection)


def rebuild_system(choice: Choice, A: Matrix) -> NewtonSystem:
    """The system of an earlier choice. If that was for another matrix, the system is slow but still valid."""
    side = A.T if choice.dual else A
    is_dense = np.isin(np.arange(side.n), choice.dense)
    require_memory(float(np.diff(side.csc[0])[~is_dense].max(initial=0)) ** 2 / 2)
    inverse = (
        Bordered(side, is_dense, choice.dissection) if is_dense.any() else Plain(side, choice.dissection)
    )
    _check_fit(inverse)
    return NewtonSystem(A, inverse, choice.dual)


def choose_system(A: Matrix, last_is_dense: bool = False, must_fit: bool = True) -> NewtonSystem:
    """The Newton system for A with the least predicted cost. Raises MemoryError if none fits in memory.

    With `last_is_dense`, the system is on the primal side and has the last column in its border. Without
    `must_fit`, the factor may be too large for this machine, as in a prediction for another.
    """
    overhead = iteration_overhead(A)
    candidates = list(_candidates(A, False, overhead, last_is_dense))
    if not last_is_dense and A.n < DUAL_COLUMNS_PER_ROW_LIMIT * A.m:
        candidates += _candidates(A.T, True, overhead)
    return _cheapest(A, candidates, overhead, must_fit)


def opposite_system(A: Matrix, system: NewtonSystem) -> NewtonSystem | None:
    """The best system on the other side from `system`, or None if that is too expensive or too large.

    The other side eliminates the other block of unknowns, so it loses different digits to rounding. That
    makes it a fallback where the first choice is not accurate enough.
    """
    overhead = iteration_overhead(A)
    budget = max(
        LEAST_OPPOSITE_SYSTEM_BUDGET, OPPOSITE_SYSTEM_COST_RATIO * (overhead + factor_time(system.inverse))
    )
    candidates = _candidates(A if system.dual else A.T, not system.dual, overhead)
    try:
        other = _cheapest(
            A, [candidate for candidate in candidates if candidate.estimate <= budget], overhead
        )
    except MemoryError:
        return None
    return other if factor_time(other.inverse) <= budget else None


def _cheapest(A: Matrix, candidates: list[Candidate], overhead: float, must_fit: bool = True) -> NewtonSystem:
    """Pick the cheapest candidate: order the promising ones by AMD, and dissect any that could still win."""
    memory_errors: list[MemoryError] = []
    best: Analysed | None = None
    shortlist = _shortlist(A, candidates, overhead, memory_errors)
    if shortlist and _is_hopeless(A, inverse := shortlist[0].inverse):
        return NewtonSystem(A, inverse, shortlist[0].candidate.dual, partial(_finish_analysis, inverse))
    least_by_amd = min(map(Analysed.cost, shortlist), default=0.0)
    for one in shortlist:
        if best and not _may_win(one, best, least_by_amd):
            break
        check_time()
        try:
            _finish_analysis(one.inverse, must_fit)
            best = min(best or one, one, key=Analysed.cost)
        except MemoryError as error:
            memory_errors.append(error)
    if best is None:
        raise memory_errors[0] if memory_errors else MemoryError()
    return NewtonSystem(A, best.inverse, best.candidate.dual)


def _finish_analysis(inverse: Inverse, must_fit: bool = True) -> None:
    if _repays_dissection(inverse):
        inverse.factor.dissect()
    if must_fit:
        _check_fit(inverse)


def _check_fit(inverse: Inverse) -> None:
    """Raise MemoryError if the factor will not fit."""
    inverse.factor.check_size()
    require_factor(inverse.factor.entries, inverse.lower.size, inverse.factor.supernodal)


def _is_hopeless(A: Matrix, inverse: Inverse) -> bool:
    """Whether no order is likely to make the factor a match for conjugate gradients."""
    is_dense = _density(inverse) > HOPELESS_DENSITY
    return (
        inverse.factor.supernodal and is_dense and factor_time(inverse) > HOPELESS_PRODUCTS * product_time(A)
    )


def _density(inverse: Inverse) -> float:
    return inverse.factor.entries / max(inverse.lower.size**2 / 2, 1)


def _may_win(rival: Analysed, best: Analysed, least_by_amd: float) -> bool:
    """Whether `rival`, which has AMD's order, might beat the best system once it is dissected too."""
    if rival.cost() > CONTENDER_AMD_COST_RATIO * least_by_amd:
        return False
    saving = RIVAL_SAVING_FRACTION * EXPECTED_PATH_ITERATIONS * factor_time(best.inverse)
    return rival.cost() <= CONTENDER_COST_RATIO * best.cost() or saving > dissection_time(rival.inverse)


def _shortlist(
    A: Matrix,
    candidates: list[Candidate],
    overhead: float,
    memory_errors: list[MemoryError],
) -> list[Analysed]:
    """Analyse the promising candidates, and return them with the cheapest first.

    A candidate is skipped if the best so far is cheap beside the overhead, or if its estimate does not
    promise to halve the best cost. One that does not fit in memory adds its error to `memory_errors`.
    """
    found: list[Analysed] = []
    for candidate in sorted(candidates, key=lambda c: max(c.estimate, overhead) * _penalty(c)):
        if found:
            to_beat = found[0].cost()
            if to_beat <= 2 * overhead or candidate.estimate * _penalty(candidate) >= to_beat / 2:
                continue
            if _will_fill_too(*found[0], candidate) or any(_is_outdone(candidate, *one) for one in found):
                continue
        check_time()
        try:
            require_memory(candidate.longest**2 / 2)
            found.append(Analysed(_analyse(A.T if candidate.dual else A, candidate), candidate))
        except MemoryError as error:
            memory_errors.append(error)
        found.sort(key=Analysed.cost)
    return found


def _will_fill_too(inverse: Inverse, best: Candidate, rival: Candidate) -> bool:
    """Whether `rival` is on the other side or has no border, and can be expected to fill in as `best` does.

    Both sides eliminate the same graph, so fill-in that does not stem from long columns appears on either.
    """
    is_filled = inverse.factor.entries > HEAVY_FILL_RATIO * len(inverse.lower.data)
    is_alike = (rival.dual != best.dual or rival.is_whole) and rival.estimate > best.estimate / 2
    return is_filled and inverse.factor.supernodal and is_alike


def _is_outdone(rival: Candidate, inverse: Inverse, analysed: Candidate) -> bool:
    """Whether `rival` is a far larger matrix that amounts to one particular order of the analysed one.

    The whole normal matrix is what the bordered one becomes if its border is eliminated first.
    """
    is_same_graph = rival.is_whole and rival.dual == analysed.dual
    return is_same_graph and inverse.factor.supernodal and rival.estimate > OUTDONE_RATIO * analysed.estimate


def _repays_dissection(inverse: Inverse) -> bool:
    """Whether nested dissection is expected to save more time over the whole solve than it takes."""
    factor, saving = (
        inverse.factor,
        DISSECTION_SAVING_FRACTION * EXPECTED_PATH_ITERATIONS * factor_time(inverse),
    )
    chance = (
        1.0
        if factor.entries > LIGHT_FILL_RATIO * len(inverse.lower.data)
        else DISSECTION_CHANCE_WITH_LIGHT_FILL
    )
    if _density(inverse) > FULL_DENSITY:
        chance = DISSECTION_CHANCE_WHEN_FULL
    is_flop_heavy = factor.supernodal and factor.flops > DISSECTION_FLOPS_PER_ENTRY * factor.entries
    if is_flop_heavy and chance * saving > dissection_time(inverse):
        return True
    if not factor.supernodal:
        saving *= UNCUT_SIMPLICIAL_SLOWDOWN
    if LONG_MODEL_FACTOR * saving <= dissection_time(inverse) or not factor.has_dense_rows():
        return False
    return factor.supernodal or factor.is_serial()


def _penalty(candidate: Candidate) -> float:
    return STABILITY_PENALTY ** (candidate.dual + (not candidate.is_whole))


def _candidates(A: Matrix, dual: bool, overhead: float, last_is_dense: bool = False) -> Iterator[Candidate]:
    """Yield one side's candidates: the whole normal matrix, and at most one with the dense columns apart.

    The second has the fewest dense columns whose removal brings most of the gain. It is offered only if it
    halves the estimated cost.
    """
    eligible = A.n - last_is_dense
    yield (whole := _candidate(A, dual, eligible, math.inf)._replace(is_whole=True))
    shortest = max(DENSE_COLUMN_THRESHOLDS[-1], DENSE_COLUMN_OVER_MEAN * A.nnz / max(A.n, 1))
    thresholds = [max(threshold, shortest) for threshold in DENSE_COLUMN_THRESHOLDS]
    options = [_candidate(A, dual, eligible, one) for one in thresholds if one < whole.longest]
    for option in options:
        if option.estimate <= min(2 * options[-1].estimate + 0.1 * overhead, whole.estimate / 2):
            yield option
            return


def _candidate(A: Matrix, dual: bool, eligible: int, threshold: float) -> Candidate:
    """The candidate whose border has the columns longer than `threshold`, and those past `eligible`."""
    # A column with k entries takes k²/2 products to assemble, and makes a dense k by k block of the normal
    # matrix, which takes k³/3 flops to factorize.
    squares, clique = A.column_lengths(eligible, threshold)
    least_cost = PER_ASSEMBLY_PRODUCT * squares / 2 + PER_SUPERNODAL_FLOP * clique**3 / 3
    estimate = least_cost + PER_ITERATION_ENTRY * min(squares, A.m**2) / 2
    return Candidate(estimate, least_cost, clique, dual, eligible)


def _analyse(A: Matrix, candidate: Candidate) -> Inverse:
    if candidate.is_whole and candidate.eligible == A.n:
        return Plain(A)
    return Bordered(A, (np.diff(A.csc[0]) > candidate.longest) | (np.arange(A.n) >= candidate.eligible))
