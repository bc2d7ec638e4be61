"""`solve`: from a Problem to a verified Result."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from sparselp.driver.bending import Bending
from sparselp.driver.checkpoints import Checkpoints
from sparselp.driver.clock import Clock, Stop
from sparselp.driver.log import Log, users_errors_raised
from sparselp.driver.loop import find_claim
from sparselp.driver.monitor import Counts, Monitor
from sparselp.driver.prediction import describe_need
from sparselp.driver.reuse import Family, Start
from sparselp.driver.state import State
from sparselp.linalg.compensated import dot
from sparselp.linalg.threads import shared_passes
from sparselp.model.lp import LP, Point
from sparselp.options import Options, SolveOptions, describe_environment, parse_options
from sparselp.problem import Problem, check_continuous
from sparselp.result import Basis, Cause, ConflictMember, Result, Status, check_basis
from sparselp.support.heap import expect_temporaries
from sparselp.support.interrupts import Interrupts
from sparselp.support.polling import checked_by
from sparselp.support.text import printable
from sparselp.support.version import __version__
from sparselp.verify.claims import Claim
from sparselp.verify.conflict import conflict_of_ray, crossed_bounds, describe
from sparselp.verify.diagnosis import describe_bends, describe_stall
from sparselp.verify.integrality import is_integral
from sparselp.verify.magnitudes import magnitudes
from sparselp.verify.noise import broken_rows
from sparselp.verify.optimality import Residuals, optimality_errors

WarmStart = Result | Basis | tuple[Any, Any]
DEFAULT_STATUS_MESSAGES = {
    Status.OPTIMAL: "Optimal.",
    Status.UNBOUNDED: "Unbounded: x is feasible, and the objective improves without end along the ray.",
}
INTEGRAL_MESSAGE = "The integer columns have whole values, so this also solves the integer problem."
# An LP with fewer nonzeros than this starts no threads, since none of its loops is long enough to share.
LEAST_THREADED_ENTRIES = 2000


def solve(
    problem: Problem, *, warm_start: WarmStart | None = None, **options: Unpack[SolveOptions]
) -> Result:
    """Solve a linear program by following the log-exponential trajectory.

    Options:
        method: "path" (the default), or the paper's "newton" or "damped".
        tol: the relative error allowed in each row, each column and the gap. Default 1e-8.
        vertex: "auto" (the default) finds a vertex and its basis unless that is much more work than the
            solve. True insists on one. False returns the path's own answer, inside the optimal face.
        time_limit, max_iterations: stop there, and return the best iterate.
        presolve, scale: both on by default.
        relax_integrality: treat integer columns as continuous instead of refusing them.
        threads: the most threads to use.
        verbose: True to log to standard output, or a text stream to log to.
        callback: called with a `Progress` after each iteration; a true value stops the solve.
        catch_interrupt: False makes Ctrl-C raise, instead of giving the status "interrupted".
        warm_start: the `Result` of a similar problem, a `Basis`, or a pair (x, row_duals).
        checkpoint: a file in which the solve saves its state, and from which the same call resumes.
        log_file: a file to which the log is appended.

    The environment variable SPARSELP_OPTIONS gives defaults, as in "time_limit=3600 threads=8".
    """
    return solve_parsed(problem, parse_options(options), warm_start)


def solve_parsed(problem: Problem, options: Options, warm_start: WarmStart | None = None) -> Result:
    """`solve` without defaults from the environment, which must not reach the solves inside an analysis."""
    with Interrupts() as interrupts:
        result = solve_with(problem, options, warm_start, interrupts=interrupts)
    return interrupted_late(problem, options, result) if interrupts.is_pending else result


def interrupted_late(problem: Problem, options: Options, result: Result) -> Result:
    """The result for a Ctrl-C that came after the solver's last check.

    The status must still show the interrupt, or the caller's loop of solves would go on.
    """
    if not options.catch_interrupt:
        raise KeyboardInterrupt
    if result.status is Status.INTERRUPTED:
        return result
    return replace(
        result,
        status=Status.INTERRUPTED,
        cause=Cause.INTERRUPTED,
        message=f"Interrupted at the end of the solve, whose outcome was: {result.message}",
        objective=dot(problem.c, result.x, problem.offset),
        ray=None,
        conflict=(),
        integral=False,
    )


def solve_with(
    problem: Problem,
    options: Options,
    warm_start: WarmStart | Start | None,
    family: Family | None = None,
    interrupts: Interrupts | None = None,
) -> Result:
    """`solve` with options that are parsed already, and perhaps with the factors of earlier solves."""
    monitor = Monitor(options, Clock(options.time_limit, interrupts), Log(options.verbose))
    with users_errors_raised(), monitor.logging():
        return _solve(problem, monitor, warm_start, family)


def _solve(
    problem: Problem, monitor: Monitor, warm_start: WarmStart | Start | None, family: Family | None
) -> Result:
    """Check the input, find a claim (a status with its evidence), and turn that into a `Result`."""
    options, log = monitor.options, monitor.log
    check_continuous(problem, options.relax_integrality)
    expect_temporaries(problem.A.nnz + sum(problem.shape))
    lp = LP.of(problem, family.A if family else None)
    start = warm_start if isinstance(warm_start, Start) else checked_start(problem, warm_start)
    if start.y is not None and problem.maximize:
        start = start._replace(y=-start.y)
    if log.is_on:
        log_problem(problem, options, log)
    run = _Solve(lp, monitor, start, family, -1.0 if problem.maximize else 1.0)
    with np.errstate(all="ignore"):  # A diverging iterate may overflow. It then fails verification.
        claim = run.find_claim()
        lp, state = run.bending.lp, run.state
        is_stopped = claim.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED)
        point = claim.point or state.best_point(run.fallback if is_stopped else Start())
        if claim.status is Status.STALLED:
            error, hit_limit = state.search.best.error, state.causes.get("rescue") is Cause.WORK_LIMIT
            message = claim.message or describe_stall(
                problem, Residuals(lp, point), options.tol, error, hit_limit
            )
            claim = claim._replace(message=message)
            if shortage := monitor.counts.memory_shortage:
                claim = claim._replace(
                    message=f"{message} More memory would help: {shortage}.", cause=Cause.MEMORY
                )
        if Cause.MEMORY in (claim.cause, claim.no_basis_cause):
            claim = claim._replace(
                message=f"{claim.message} {describe_need(lp.A.nnz, monitor.counts.needed_bytes)}"
            )
        result = _result(problem, lp, claim, point, options.tol, monitor.counts, monitor.clock)
    log(result.message)
    return result


class _Solve:
    """The search for a claim. `state` is that of the last LP solved, which may be a bent one."""

    def __init__(self, lp: LP, monitor: Monitor, start: Start, family: Family | None, sense: float) -> None:
        self._lp, self._monitor, self._start, self._family, self._sense = lp, monitor, start, family, sense
        self.fallback = start
        """A solve that is stopped early answers with this point, unless it has found a better one."""
        self.bending = Bending(lp, monitor.options.tol)
        self.state = State(lp, monitor.options, monitor, start, family, sense, Checkpoints(monitor, sense))

    def find_claim(self) -> Claim:
        """Run the stages, and turn a limit, Ctrl-C or a lack of memory into a status."""
        checkpoints, clock = self.state.checkpoints, self._monitor.clock
        try:
            with checked_by(clock.check):
                checkpoints.open(self._lp, bool(self._family and self._family.has_checkpointed))
                if checkpoints.found:
                    self.fallback = Start(checkpoints.found.x, checkpoints.found.y)
                if self._family:
                    self._family.has_checkpointed = checkpoints.is_on
                return self.bending.find_claim(self._claim_for)
        except Stop as stop:
            status, cause, message = stop.status, stop.cause, str(stop)
        except KeyboardInterrupt:
            if not self._monitor.options.catch_interrupt:
                raise
            status, cause, message = Status.INTERRUPTED, Cause.INTERRUPTED, f"{clock.interrupts.describe()}."
        except MemoryError as error:
            status, cause, message = Status.STALLED, Cause.MEMORY, describe_memory_error(error)
        finally:
            checkpoints.wait()
        return Claim(
            status, message=message, cause=cause, stage=self.state.search.best.stage or self._monitor.stage
        )

    def _claim_for(self, lp: LP, wants_vertex: bool) -> Claim:
        monitor, family = self._monitor, self._family if lp.A is self._lp.A else None
        if lp is not self._lp:
            monitor.log("The answer rests on rounding in the data; solving without it.")
            options = monitor.options
            options = replace(options, vertex=options.vertex or "auto") if wants_vertex else options
            self.state = State(lp, options, monitor, self._start, family, self._sense)
        monitor.clock.check()
        with (
            family.in_use() if family else nullcontext(),
            shared_passes(monitor.options.threads) if lp.A.nnz >= LEAST_THREADED_ENTRIES else nullcontext(),
        ):
            claim = find_claim(self.state)
        contradiction = self.state.marginal_infeasibility
        if claim.status is Status.OPTIMAL and claim.point and contradiction and contradiction.ray is not None:
            return claim._replace(bends=broken_rows(lp, claim.point, contradiction.ray))
        return claim


def describe_memory_error(error: MemoryError) -> str:
    return f"Not enough memory: {str(error) or 'an allocation failed'}."


def _result(
    problem: Problem, lp: LP, claim: Claim, point: Point, tol: float, counts: Counts, clock: Clock
) -> Result:
    """Build the `Result` for a claim, in the problem's own sense and with its own names."""
    sense = -1.0 if problem.maximize else 1.0
    objective = {Status.INFEASIBLE: np.inf, Status.UNBOUNDED: -np.inf}.get(
        claim.status, lp.objective(point.x) + claim.objective_correction
    )
    message = claim.message
    conflict: tuple[ConflictMember, ...] = ()
    if claim.status is Status.INFEASIBLE:
        conflict = crossed_bounds(problem) if claim.ray is None else conflict_of_ray(problem, lp, claim.ray)
        message = describe(conflict)
    elif claim.bends:
        message = f"{message or DEFAULT_STATUS_MESSAGES[claim.status]} {describe_bends(problem, claim.bends)}"
    is_relaxed_optimum = claim.status is Status.OPTIMAL and problem.integer.any()
    if integral := bool(is_relaxed_optimum and is_integral(lp, point, problem.integer, tol)):
        message = f"{message or DEFAULT_STATUS_MESSAGES[claim.status]} {INTEGRAL_MESSAGE}"
    why_no_basis = Cause.NOT_REQUESTED if claim.status is Status.OPTIMAL else Cause.NO_OPTIMUM
    return Result(
        status=claim.status,
        message=printable(message or DEFAULT_STATUS_MESSAGES[claim.status]),
        objective=sense * objective + 0.0,  # Adding zero turns -0.0 into 0.0.
        x=point.x + 0.0,
        row_duals=sense * point.y + 0.0,
        reduced_costs=sense * point.z + 0.0,
        ray=claim.ray,
        errors=claim.errors or optimality_errors(lp, point),
        iterations=counts.iterations,
        factorizations=counts.factorizations,
        conflict=conflict,
        timings={**clock.timings, "total": clock.seconds},
        basis=claim.basis,
        pushes=counts.pushes,
        pivots=counts.pivots,
        integral=integral,
        cause=claim.cause,
        stage=claim.stage,
        no_basis_cause=None if claim.basis else claim.no_basis_cause or why_no_basis,
    )


def log_problem(problem: Problem, options: Options, log: Log) -> None:
    m, n = problem.shape
    log(f"sparselp {__version__}, method {options.method}: {m} rows, {n} columns, {problem.A.nnz} nonzeros")
    if from_environment := describe_environment(options):
        log(printable(from_environment))
    if found := magnitudes(problem):
        log(f"Ranges: {', '.join(map(str, found))}")
    for one in found:
        if one.is_extreme:
            log(printable(f"Warning: {one.in_detail()}; other units may solve more reliably."))


def checked_start(problem: Problem, given: WarmStart | None) -> Start:
    """Validate and copy a warm start. The duals keep the signs of the problem's own sense."""
    if given is None:
        return Start()
    if isinstance(given, Basis):
        return Start(basis=_checked_basis(problem, given))
    if not isinstance(given, Result) and not (isinstance(given, tuple) and len(given) == 2):
        raise TypeError("warm_start must be a Result, a Basis or a pair (x, row_duals)")
    x, y = (given.x, given.row_duals) if isinstance(given, Result) else given
    m, n = problem.shape
    x, y = np.array(x, float), np.zeros(m) if y is None else np.array(y, float)
    if (x.shape, y.shape) != ((n,), (m,)):
        raise ValueError(f"warm_start must have {n} values and {m} row duals, but has {x.size} and {y.size}")
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError("warm_start must be finite")
    basis = given.basis if isinstance(given, Result) else None
    return Start(x, y, basis and _checked_basis(problem, basis))


def _checked_basis(problem: Problem, basis: Basis) -> Basis:
    check_basis(basis, *problem.shape)
    return Basis(np.array(basis.columns, np.int8), np.array(basis.rows, np.int8))
