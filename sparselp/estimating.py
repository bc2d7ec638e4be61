"""`estimate`: what a solve will cost, from its presolve and its analysis alone."""

from typing import Unpack

import numpy as np

from sparselp.driver.clock import Clock, Stop
from sparselp.driver.log import Log, users_errors_raised
from sparselp.driver.monitor import Monitor
from sparselp.driver.prediction import Estimate, Sizes, predict
from sparselp.driver.preparation import Preparation
from sparselp.linalg.choice import choose_system
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.threads import shared_passes
from sparselp.model.lp import LP
from sparselp.options import SolveOptions, parse_options
from sparselp.problem import Problem, check_continuous
from sparselp.solving import log_problem
from sparselp.support.heap import return_free_memory
from sparselp.support.interrupts import Interrupts
from sparselp.support.polling import checked_by


def estimate(problem: Problem, **options: Unpack[SolveOptions]) -> Estimate:
    """Predict the memory of `solve` with these options, and the time of an iteration, without iterating.

    The prediction does not depend on the memory of this machine, so it can be made on a smaller one. It
    reads and writes no checkpoint. Raises TimeoutError if presolve and the analysis outlast `time_limit`,
    and MemoryError if the analysis itself does not fit.
    """
    parsed = parse_options(options)
    check_continuous(problem, parsed.relax_integrality)
    if parsed.method != "path":
        raise ValueError(f"an estimate can be made only for the method path, not for {parsed.method}")
    with users_errors_raised(), Interrupts() as interrupts, np.errstate(all="ignore"):
        monitor = Monitor(parsed, Clock(parsed.time_limit, interrupts), Log(parsed.verbose))
        try:
            with checked_by(monitor.clock.check), monitor.logging(), shared_passes(parsed.threads):
                found = _estimate(problem, monitor)
        except Stop as stop:
            raise TimeoutError(f"There is no estimate. {stop}") from None
    interrupts.check()
    return found


def _estimate(problem: Problem, monitor: Monitor) -> Estimate:
    if monitor.log.is_on:
        log_problem(problem, monitor.options, monitor.log)
    original, A = Sizes(*problem.shape, problem.A.nnz), _presolved_matrix(problem, monitor)
    if A is None:
        return predict(original, None, monitor.options)
    return_free_memory(sum(original))
    # The analysis needs only the pattern, so the matrix is not scaled.
    with monitor.clock.phase("analyse"):
        return predict(original, choose_system(A, must_fit=False), monitor.options)


def _presolved_matrix(problem: Problem, monitor: Monitor) -> Matrix | None:
    """None if no iteration is needed. All that only postsolve would need is freed on return."""
    lp = LP.of(problem)
    if np.greater(*lp.bounds()).any():  # Presolve, like the solve, needs bounds that do not cross.
        lp = lp.uncrossed()
    reduction = Preparation(lp, None, monitor.options, monitor.clock, monitor.log).reduction
    return None if reduction.is_settled else reduction.lp.A
