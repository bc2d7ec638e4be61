"""`Solver`: an LP that changes between solves, each of which starts from the last basis.

A family is a series of LPs with the same matrix, which can therefore share factorizations.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from sparselp import editing
from sparselp.driver.reuse import Family, Start
from sparselp.linalg.matrix import Matrix
from sparselp.model.lp import clip
from sparselp.options import OPTION_NAMES, Options, SolveOptions, parse_options
from sparselp.problem import Problem, check_continuous, check_is_problem
from sparselp.result import Basis, BasisStatus, Result, Status
from sparselp.selection import Choice
from sparselp.solving import WarmStart, checked_start, interrupted_late, solve_with
from sparselp.support.forks import ProcessLock
from sparselp.support.interrupts import Interrupts

# An edit adds or removes entries of a warm start's vector, to match a change of rows or columns.
Edit = Callable[[np.ndarray], np.ndarray]


class Changes(TypedDict, total=False):
    """The parts of a `Problem` that can change while its matrix stays the same."""

    c: ArrayLike
    row_lower: ArrayLike
    row_upper: ArrayLike
    col_lower: ArrayLike
    col_upper: ArrayLike
    offset: float
    maximize: bool
    integer: ArrayLike


class _ChangesAndOptions(Changes, SolveOptions):
    """The keywords of `Solver.solve`."""


class _KeptFactors(NamedTuple):
    """The last solve's factors, with the matrix and the options that they belong to."""

    family: Family
    A: Any
    presolve: bool
    scale: bool


CHANGEABLE = tuple(Changes.__annotations__)


def check_changes(changes: Mapping[str, Any]) -> None:
    for name in changes:
        if name not in CHANGEABLE:
            raise TypeError(f"a family of LPs can vary {', '.join(CHANGEABLE)}, but not {name!r}")


class Solver:
    """Solves a problem again and again as it changes, with the options of `solve`.

    Each solve pivots from the last optimal basis, and turns to the path if that takes too long. While the
    matrix stays as it is, the basis's LU is kept, and so is the path's symbolic factorization unless presolve
    shrinks the problem a lot. `warm_start` is what the first solve starts from.

    A bad argument raises `ModelError` and changes nothing. Calls from several threads take turns.
    """

    def __init__(
        self, problem: Problem, *, warm_start: WarmStart | None = None, **options: Unpack[SolveOptions]
    ) -> None:
        self._options = parse_options(options)
        check_continuous(problem, self._options.relax_integrality)
        self._problem, self._start = problem, checked_start(problem, warm_start)
        self._kept: _KeptFactors | None = None
        self._lock = ProcessLock()

    def __getstate__(self) -> dict[str, Any]:
        """The state to pickle. The factors cannot be pickled, so a copy analyses the matrix again."""
        return {"_options": self._options, "_problem": self._problem, "_start": tuple(self._start)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._options, self._problem = state["_options"], state["_problem"]
        self._kept, self._lock = None, ProcessLock()
        # A pickle from release 0.1.0 has the last result in place of "_start".
        old = state.get("_last_optimum")
        self._start = Start(*state["_start"]) if "_start" in state else checked_start(self._problem, old)

    @property
    def problem(self) -> Problem:
        return self._problem

    def update(self, **changes: Unpack[Changes]) -> None:
        """Change c, the four bounds, offset, maximize or integer for all later solves."""
        with self._lock():
            self._problem = self._changed(changes)

    def add_rows(
        self,
        A: Any,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        names: Sequence[str] | None = None,
    ) -> None:
        """Append the rows lower <= A x <= upper. Their slacks are basic, so the duals stay feasible."""
        with self._lock():
            problem = editing.with_rows(self._problem, A, lower, upper, names)
            count = problem.shape[0] - self._problem.shape[0]
            self._adopt_edited(problem, rows=_appending(np.zeros(count), BasisStatus.BASIC))

    def add_columns(
        self,
        A: Any,
        c: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        names: Sequence[str] | None = None,
    ) -> None:
        """Append the columns of A. They start nonbasic, at a bound."""
        with self._lock():
            problem, n = editing.with_columns(self._problem, A, c, lower, upper, names), len(self._problem.c)
            values = clip(0.0, problem.col_lower[n:], problem.col_upper[n:])
            self._adopt_edited(problem, columns=_appending(values, BasisStatus.ZERO))

    def remove_rows(self, indices: Choice) -> None:
        """Remove rows by position, name or mask. The later ones move up."""
        with self._lock():
            is_kept = editing.mask_without("row", indices, self._problem)
            self._adopt_edited(editing.only_rows(self._problem, is_kept), rows=lambda array: array[is_kept])

    def remove_columns(self, indices: Choice) -> None:
        """Remove columns by position, name or mask. The later ones move up."""
        with self._lock():
            is_kept = editing.mask_without("column", indices, self._problem)
            self._adopt_edited(
                editing.only_columns(self._problem, is_kept), columns=lambda array: array[is_kept]
            )

    def set_coefficients(self, rows: Choice, columns: Choice, values: ArrayLike) -> None:
        """Set A[rows[k], columns[k]] to values[k] for each k. A single row, column or value serves all k."""
        with self._lock():
            self._problem = editing.with_coefficients(self._problem, rows, columns, values)

    def solve(
        self, *, warm_start: WarmStart | bool | None = True, **keywords: Unpack[_ChangesAndOptions]
    ) -> Result:
        """Solve `problem`. Options, and whatever `update` takes, can change for this solve alone.

        `warm_start` is True for the last optimum, False for none, or anything that `sparselp.solve` takes.
        """
        changes: dict[str, Any] = dict(keywords)
        given = {name: changes.pop(name) for name in changes.keys() & OPTION_NAMES}
        with self._lock(), Interrupts() as interrupts:
            options = replace(self._options, **given) if given else self._options
            problem = self._changed(changes)
            if warm_start is None or isinstance(warm_start, int | np.bool_):
                start = self._start if warm_start else Start()
            else:
                start = checked_start(problem, warm_start)
            family = self._family_for(problem, options)
            result = solve_with(problem, options, start, family, interrupts)
            if problem.A is self._problem.A:  # Otherwise the callback has edited the matrix.
                self._kept = _KeptFactors(family, problem.A, options.presolve, options.scale)
                if result.status is Status.OPTIMAL:
                    self._start = _own_copy(result)
        return interrupted_late(problem, options, result) if interrupts.is_pending else result

    def _family_for(self, problem: Problem, options: Options) -> Family:
        """The kept factors if they suit this problem and these options, or else a new `Family`.

        The factors leave `_kept` until the solve ends. So a solve that starts meanwhile, from the callback or
        in a forked child, makes its own.
        """
        kept, self._kept = self._kept, None
        if kept is None or (kept.presolve, kept.scale) != (options.presolve, options.scale):
            return Family(Matrix.from_scipy(problem.A))
        return kept.family if kept.A is problem.A else kept.family.after_edit(Matrix.from_scipy(problem.A))

    def _changed(self, changes: Mapping[str, Any]) -> Problem:
        check_changes(changes)
        return self._problem.replace(**changes) if changes else self._problem

    def _adopt_edited(self, problem: Problem, columns: Edit = np.asarray, rows: Edit = np.asarray) -> None:
        """Adopt an edited problem, and apply the matching edits to the warm start's vectors."""
        x, y, basis = self._start
        start = Start(
            None if x is None else columns(x),
            None if y is None else rows(y),
            basis and Basis(columns(basis.columns), rows(basis.rows)),
        )
        self._problem, self._start = problem, start


@contextmanager
def borrowed(source: Problem | Solver) -> Iterator[tuple[Problem, Family]]:
    """A Solver's problem with the factors that it keeps, for an analysis. A Problem gets new ones."""
    if not isinstance(source, Solver):
        check_is_problem(source)
        yield source, Family(Matrix.from_scipy(source.A))
        return
    with source._lock():
        problem, options = source._problem, source._options
        family = source._family_for(problem, options)
        try:
            yield problem, family
        except (MemoryError, KeyboardInterrupt):  # Either can leave the LU half changed.
            family.basis = None
            raise
        finally:
            source._kept = _KeptFactors(family, problem.A, options.presolve, options.scale)


def settings_of(source: Problem | Solver, keywords: Mapping[str, Any]) -> tuple[Options, Start]:
    """The options and the start of an analysis. The keywords go over a Solver's own options."""
    parsed = parse_options(keywords)
    if not isinstance(source, Solver):
        return parsed, Start()
    return replace(source._options, **keywords), source._start


def _appending(values: np.ndarray, status: BasisStatus) -> Edit:
    """An edit that appends `values` to a vector of numbers, or as many copies of `status` to a basis."""
    codes = np.full(len(values), status.value, np.int8)
    return lambda array: np.concatenate((array, codes if array.dtype == np.int8 else values))


def _own_copy(result: Result) -> Start:
    """The next solve's start, copied because the caller may edit the result's arrays."""
    basis = result.basis and Basis(result.basis.columns.copy(), result.basis.rows.copy())
    return Start(result.x.copy(), result.row_duals.copy(), basis)
