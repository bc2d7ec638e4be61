"""The optimal vertex from which an analysis starts, and the limits that hold for the whole analysis."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sparselp.driver.clock import Clock, Stop
from sparselp.driver.log import Log, users_errors_raised
from sparselp.driver.monitor import Monitor
from sparselp.driver.preparation import Preparation
from sparselp.driver.reuse import Family
from sparselp.family import Solver, borrowed, settings_of
from sparselp.linalg.threads import shared_passes
from sparselp.model.lp import LP, Point
from sparselp.options import Options
from sparselp.problem import Problem, check_continuous
from sparselp.result import Cause, Result, Status, check_result_size
from sparselp.solving import describe_memory_error, solve_with
from sparselp.support.interrupts import Interrupts
from sparselp.support.polling import checked_by
from sparselp.verify.optimality import Residuals
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.tableau import SingularBasis

# A result is taken to belong to another problem if its relative errors on this one exceed both this tolerance
# and twice the errors that it reports.
RESULT_MISMATCH_TOLERANCE = 1e-7
RESULT_MISMATCH_MESSAGE = "the result is not optimal for this problem; give the problem as it was solved"
# The log gets a line of progress at most this often.
SECONDS_BETWEEN_LOG_LINES = 1.0


class Unfinished(Exception):
    """A solve inside the analysis ended without a claim, with this status."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


class Optimum(NamedTuple):
    """An optimal vertex of `lp`, loaded in `kept`. `result` is the user's own, if that is optimal."""

    lp: LP
    kept: KeptBasis
    point: Point
    result: Result
    path_work: Callable[[], float]
    """Gives the predicted work of a cold solve."""


def point_of(problem: Problem, result: Result) -> Point:
    """The result's vectors, with the signs of a minimization."""
    sense = -1.0 if problem.maximize else 1.0
    return Point(result.x, sense * result.row_duals, sense * result.reduced_costs)


def check_is_optimal_for(problem: Problem, lp: LP, result: Result) -> None:
    check_result_size(result, *problem.shape)
    errors = Residuals(lp, point_of(problem, result)).errors(at_vertex=True)
    is_inside = ((lp.col_lower <= result.x) & (result.x <= lp.col_upper)).all()
    if max(errors) > max(RESULT_MISMATCH_TOLERANCE, 2 * max(result.errors)) or not is_inside:
        raise ValueError(RESULT_MISMATCH_MESSAGE)


class Analysis:
    """One call of an analysis. If a limit or a failure ends it early, `status` and `message` say so."""

    def __init__(self, name: str, source: Problem | Solver, keywords: Mapping[str, Any]) -> None:
        options, self._start = settings_of(source, keywords)
        self.name, self._source, self.options = name, source, replace(options, vertex=True)
        self.status, self.message = Status.OPTIMAL, ""
        self._interrupts, self._next_line_seconds = Interrupts(), 0.0
        self.monitor = Monitor(
            self.options, Clock(options.time_limit, self._interrupts), Log(options.verbose)
        )

    @contextmanager
    def running(self) -> Iterator[None]:
        """Hold the block to the time limit. A limit, Ctrl-C or a failed solve ends it without an error."""
        with users_errors_raised(), checked_by(self.monitor.clock.check):
            try:
                with self._interrupts, np.errstate(all="ignore"):
                    yield
                self._interrupts.check()
            except (Stop, Unfinished) as stop:
                self.status, self.message = stop.status, str(stop)
            except KeyboardInterrupt:
                if not self.options.catch_interrupt:
                    raise
                self.status, self.message = Status.INTERRUPTED, f"{self._interrupts.describe()}."
            except MemoryError as error:
                self.status, self.message = Status.STALLED, describe_memory_error(error)
            except SingularBasis as error:
                self.status, self.message = Status.STALLED, f"Stalled: {error}."

    @contextmanager
    def at_optimum(self, given: Result | None) -> Iterator[Optimum]:
        """Solve to a vertex, from the given result if there is one. Use it inside `running`."""
        with borrowed(self._source) as (problem, family):
            lp = LP.of(problem, family.A).uncrossed()
            result = self._solved(problem, lp, given, family)
            point = point_of(problem, result)
            assert result.basis is not None
            with self.monitor.logging(), shared_passes(self.options.threads):
                kept = family.basis
                if not (kept and kept.suits(lp, result.basis, point.y)):
                    kept = KeptBasis(lp, point.y)
                kept.load(lp, result.basis)
                own = given if given and given.status is Status.OPTIMAL else result
                prepared = Preparation(lp, family, self.options, self.monitor.clock, Log())
                yield Optimum(lp, kept, point, own, cache(prepared.path_work))

    def _solved(self, problem: Problem, lp: LP, given: Result | None, family: Family) -> Result:
        if given is not None:
            if not isinstance(given, Result):
                raise TypeError(f"result must be a Result or None, not {type(given).__name__}")
            check_result_size(given, *problem.shape)
            self._refuse_without_optimum(given)
            if given.status is Status.OPTIMAL:
                check_is_optimal_for(problem, lp, given)
        else:
            check_continuous(problem, self.options.relax_integrality)
        # A result that is given shows that the user has accepted the relaxation.
        options = replace(self.options, relax_integrality=True, catch_interrupt=False)
        result = solve_with(problem, options, given or self._start, family, self._interrupts)
        self._refuse_without_optimum(result)
        if result.basis is None:
            status = Status.STALLED if result.status is Status.OPTIMAL else result.status
            is_late = result.no_basis_cause is Cause.TIME_LIMIT
            raise Unfinished(Status.TIME_LIMIT if is_late else status, result.message)
        return result

    def _refuse_without_optimum(self, result: Result) -> None:
        if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise ValueError(f"{self.name} needs an optimum, and the problem is {result.status}")

    def report(self, done: int, total: int, progress: Callable[[int, int], object] | None) -> None:
        """Show the progress in the log now and then, and to the user's function each time."""
        monitor = self.monitor
        if monitor.log.is_on and (done == total or monitor.clock.seconds >= self._next_line_seconds):
            self._next_line_seconds = monitor.clock.seconds + SECONDS_BETWEEN_LOG_LINES
            monitor.log(f"  {done} of {total} known, {monitor.clock.seconds:.2f} s")
        if progress:
            monitor.call_user(progress, done, total)

    def solve(self, lp: LP, family: Family | None, vertex: bool = True) -> Result:
        """Solve an auxiliary LP from cold, silently, in the time that is left."""
        own, clock = self.options, self.monitor.clock
        options = Options(
            tol=own.tol,
            time_limit=clock.seconds_left,
            threads=own.threads,
            vertex=vertex,
            catch_interrupt=False,
        )
        result = solve_with(lp.as_problem(), options, None, family, self._interrupts)
        clock.check()
        return result

    def inner_point(self, lp: LP) -> Point | None:
        """The optimum at which the path ends, inside the optimal face."""
        result = self.solve(lp, None, vertex=False)
        return (
            Point(result.x, result.row_duals, result.reduced_costs)
            if result.status is Status.OPTIMAL
            else None
        )
