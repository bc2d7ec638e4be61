"""When the vertex stage runs, on what budget, and what is left if it does not get there."""

import math

from sparselp.driver.monitor import Monitor, Stop
from sparselp.driver.search import Search
from sparselp.linalg.meter import Meter
from sparselp.model.lp import Point
from sparselp.result import Status
from sparselp.verify.claims import Claim
from sparselp.vertex.crossover import Crossover
from sparselp.vertex.tableau import SingularBasis

BUDGET = 4  # times the work done so far
LEAST_BUDGET = 1e8  # in rough nanoseconds: nobody would rather have no vertex than wait this long
AGREEMENT = 10  # times the tolerance, between the objectives of an interior answer and of a vertex
LOG_INTERVAL = 2e9  # of work, between lines of progress


class _OverBudget(Exception):
    pass


def finish(search: Search, interior: Claim) -> Claim:
    """Take a verified interior optimum to a vertex, or check it against one, as the options ask."""
    if interior.point is None or (search.vertex is False and not interior.is_doubtful):
        return interior
    try:
        claim = _cross_over(
            search, interior.point, "crossover" if search.vertex else "checking against a vertex"
        )
        reason = "the vertex could not be verified"
    except _OverBudget:
        claim, reason = None, "finding one would take much longer than the solve did; vertex=True insists"
    except Stop:
        claim, reason = None, "the time limit came first"
    except MemoryError:
        claim, reason = None, "there is not enough memory to find one"
    except KeyboardInterrupt:
        if not search.monitor.options.catch_interrupt:
            raise
        message = (
            "Interrupted while looking for a vertex. The answer is a verified optimum, but not a vertex."
        )
        return interior._replace(status=Status.INTERRUPTED, message=message)
    if search.vertex is False:
        return claim if claim and not _agrees(search, interior.point, claim) else interior
    return claim or interior._replace(message=f"Optimal, but not a vertex: {reason}.")


def rescue(search: Search) -> Claim | None:
    """Finish from the best iterate of a path that has stalled, unless that was tried already."""
    if not search.best.take_if_new():
        return None
    try:
        return _cross_over(search, search.best.point(), "rescue")
    except _OverBudget:
        search.ran_out_of_budget = True
        search.monitor.log("The best iterate is too far from a vertex.")
        return None


def _agrees(search: Search, interior: Point, vertex: Claim) -> bool:
    if vertex.point is None:
        return False
    objective = search.lp.objective(vertex.point.x) + vertex.objective_correction
    return abs(search.lp.objective(interior.x) - objective) <= AGREEMENT * search.tol * (1 + abs(objective))


def _cross_over(search: Search, point: Point, name: str) -> Claim | None:
    monitor = search.monitor
    budget = math.inf if search.vertex is True else max(LEAST_BUDGET, BUDGET * monitor.work)
    next_line = LOG_INTERVAL

    def poll(work: float) -> None:
        nonlocal next_line
        monitor.check_time()
        if work > budget:
            raise _OverBudget
        if work > next_line and monitor.is_logging:
            next_line += LOG_INTERVAL
            monitor.log(f"  {crossover.progress()}, {monitor.seconds:.2f} s")

    monitor.check_time()
    monitor.log(f"Stage: {name}")
    with monitor.phase("vertex"):
        crossover = Crossover(search.lp, point, search.tol, Meter(poll))
        try:
            crossover.run()
        except SingularBasis as error:
            monitor.log(f"Numerical breakdown: {error}.")
        except (_OverBudget, Stop):
            if crossover.cleanup.claim is None:
                raise
        finally:
            _count(crossover, monitor)
    return crossover.cleanup.claim


def _count(crossover: Crossover, monitor: Monitor) -> None:
    t = crossover.tableau
    monitor.pushes += t.pushes
    monitor.pivots += t.pivots
    monitor.log(f"  {t.pushes} pushes and {t.pivots} pivots, {monitor.seconds:.2f} s")
