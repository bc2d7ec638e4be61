"""Time sparselp and HiGHS's solvers on large generated models, each to a vertex."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from netlib_runs.isolation import isolated, peak_mib, with_progress
from netlib_runs.measure import PROCESS_GRACE_SECONDS
from netlib_runs.power_system import capacity_expansion
from netlib_runs.report import Report, Row, markdown
from netlib_runs.solvers import installed_peers, run
from netlib_runs.trades import TRADES
from sparselp import Problem

Models = dict[str, Callable[[], Problem]]

BUSES_AND_HOURS = ((10, 336), (10, 1000), (30, 336), (10, 4380))
TRADE_NONZEROS = 300_000
ONE_THREAD = "path, one thread"
# Each objective must agree with sparselp's to this relative error. It is looser than sparselp's tolerance,
# because the other solvers' objectives hold only to their own tolerances.
PEER_OBJECTIVE_TOLERANCE = 1e-6


def power_systems(sizes: tuple[tuple[int, int], ...] = BUSES_AND_HOURS) -> Models:
    return {
        f"{buses} buses, {hours} hours": partial(capacity_expansion, buses, hours) for buses, hours in sizes
    }


def other_trades(nonzeros: int = TRADE_NONZEROS) -> Models:
    return {make.__name__.replace("_", " "): partial(make, nonzeros) for make in TRADES}


def measure(make: Callable[[], Problem], solver: str, options: dict[str, Any]) -> Row:
    problem = make()
    answer = run(solver.split(",")[0], problem, options | ({"threads": 1} if solver == ONE_THREAD else {}))
    row: Row = {"nonzeros": problem.A.nnz, "status": answer.status, "objective": float(problem.c @ answer.x)}
    return row | {"iterations": answer.iterations, "seconds": answer.seconds, "peak MiB": peak_mib()}


def compare(options: dict[str, Any], models: Models, peers: tuple[str, ...] = ("ipx", "hipo")) -> Report:
    """Run each solver on each model. The report passes if sparselp solves all, and the optima agree."""
    solvers = ["path", ONE_THREAD, *(peer for peer in peers if peer in installed_peers())]
    runs = [(name, solver) for name in models for solver in solvers]
    timeout = 1.5 * options["time_limit"] + PROCESS_GRACE_SECONDS
    rows: list[Row] = [
        {"model": name, "solver": solver}
        | isolated(timeout, measure, models[name], solver, options | {"vertex": True})
        for name, solver in with_progress(runs, (f"{name}: {solver}" for name, solver in runs))
    ]
    passed = True
    for k, row in enumerate(rows):
        ours = rows[k - k % len(solvers)]
        if row["status"] == ours["status"] == "optimal":
            row["over path's time"] = row["seconds"] / ours["seconds"]
            passed &= math.isclose(row["objective"], ours["objective"], rel_tol=PEER_OBJECTIVE_TOLERANCE)
        elif row["solver"] in solvers[:2]:
            passed = False
    shown = [{key: value for key, value in row.items() if key != "objective"} for row in rows]
    return Report(rows, markdown(shown), passed)
