"""Time `uniqueness` against a solve, and `variability` against a loop of HiGHS's primal simplex method."""

from pathlib import Path
from statistics import fmean
from time import perf_counter

import numpy as np

import sparselp
from netlib_runs.instances import Instance
from netlib_runs.isolation import with_progress
from netlib_runs.measure import REPEAT_BELOW_SECONDS, errors, isolated_row, read_quietly
from netlib_runs.report import Report, Row, markdown
from netlib_runs.solvers import load_highs

# A second optimum must differ from the first, in some entry, by this fraction of 1 plus its size.
LEAST_DIFFERENCE = 1e-4
# Two ends agree within this fraction of 1 plus their size. HiGHS's rows hold only to 1e-7, and a small
# coefficient in the objective's row magnifies that.
AGREEMENT = 1e-5
SLACKS = 0.0, 0.1
# This is HiGHS's code for the primal simplex method.
PRIMAL_SIMPLEX = 4


def measure_uniqueness(instance: Instance, path: Path, time_limit: float, accept: float) -> Row:
    """The time of `uniqueness` includes its own solve. The second optima are checked by the harness."""
    problem, solving, deciding = read_quietly(path), np.inf, np.inf
    for _ in range(3):
        began = perf_counter()
        result = sparselp.solve(problem, time_limit=time_limit, vertex=True)
        solved = perf_counter()
        found = sparselp.uniqueness(problem, time_limit=time_limit)
        solving, deciding = min(solving, solved - began), min(deciding, perf_counter() - solved)
        if solving > REPEAT_BELOW_SECONDS:
            break
    x, y, z, worst, differences = result.x, result.row_duals, result.reduced_costs, [0.0], [np.inf]
    if found.other_x is not None:
        worst += errors(problem, found.other_x, y, z).values()
        differences.append(np.abs((found.other_x - x) / (1 + np.abs(x))).max())
    if (other := found.other_row_duals) is not None:
        worst += errors(problem, x, other, problem.c - problem.A.T @ other).values()
        differences.append(np.abs((other - y) / (1 + np.abs(y))).max())
    is_right = max(worst) <= accept and min(differences) >= LEAST_DIFFERENCE
    return {
        "verdict": "miss" if None in (found.primal, found.dual) else "ok" if is_right else "wrong",
        **{name: getattr(found, name) for name in ("primal", "dual", "complete")},
        "error": max(worst),
        "seconds": deciding,
        "solves": deciding / solving,
    }


def run_uniqueness(files: dict[Instance, Path], time_limit: float, accept: float) -> Report:
    rows = [
        isolated_row(one, "sparselp", time_limit, measure_uniqueness, files[one], time_limit, accept)
        for one in with_progress(list(files), (one.name for one in files))
    ]
    costs = [row["solves"] for row in rows if "solves" in row] or [np.nan]
    summary = {
        "problems": len(rows),
        "decided and checked": sum(row["verdict"] == "ok" for row in rows),
        "unique x": sum(bool(row.get("primal")) for row in rows),
        "unique duals": sum(bool(row.get("dual")) for row in rows),
        "with all that moves": sum(bool(row.get("complete")) for row in rows),
        "mean time in solves": fmean(costs),
        "at worst": max(costs),
    }
    return Report(rows, markdown([summary]), all(row["verdict"] == "ok" for row in rows))


def ranges_by_highs(problem: sparselp.Problem, slack: float) -> np.ndarray:
    """All the minima and then all the maxima, each from the last basis. NaN stands where HiGHS gives up."""
    (highs := load_highs(problem)).run()
    n, optimum = problem.shape[1], highs.getObjectiveValue()
    used, value, loss = (
        np.flatnonzero(problem.c).astype(np.int32),
        optimum - problem.offset,
        slack * abs(optimum),
    )
    sides = (value - loss, np.inf) if problem.maximize else (-np.inf, value + loss)
    highs.addRow(*sides, len(used), used, problem.c[used])
    highs.changeColsCost(n, np.arange(n, dtype=np.int32), np.zeros(n))
    highs.changeObjectiveOffset(0.0)
    highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
    ends = np.empty((2, n))
    for side, direction in enumerate((-1.0, 1.0)):
        cost = direction if problem.maximize else -direction
        for j in range(n):
            highs.changeColCost(j, cost)
            highs.run()
            known = {"Optimal": cost * highs.getObjectiveValue(), "Unbounded": direction * np.inf}
            ends[side, j] = known.get(highs.modelStatusToString(highs.getModelStatus()), np.nan)
            highs.changeColCost(j, 0.0)
    return ends


def run_variability(folder: Path | None) -> Report:
    if not (paths := sorted(folder.glob("*.mps*")) if folder else []):
        raise ValueError("the experiment variability needs --data, a folder of MPS files")
    rows: list[Row] = []
    for path in with_progress(paths, (path.name for path in paths)):
        problem = read_quietly(path)
        for slack in SLACKS:
            began = perf_counter()
            found = sparselp.variability(problem, columns=range(problem.shape[1]), slack=slack)
            ranged = perf_counter()
            theirs, ours = ranges_by_highs(problem, slack), np.stack((found.x_lower, found.x_upper))
            seconds = ranged - began, perf_counter() - ranged
            agrees = np.isclose(ours, theirs, rtol=AGREEMENT, atol=AGREEMENT)
            rows.append(
                {
                    "model": path.name.partition(".")[0],
                    "slack": slack,
                    "ends": ours.size,
                    "HiGHS gave up on": int(np.isnan(theirs).sum()),
                    "disagree": int((~agrees & ~np.isnan(theirs) | np.isnan(ours)).sum()),
                    "seconds": seconds[0],
                    "highspy's seconds": seconds[1],
                    "ratio": seconds[0] / seconds[1],
                }
            )
    return Report(rows, markdown(rows), not any(row["disagree"] for row in rows))
