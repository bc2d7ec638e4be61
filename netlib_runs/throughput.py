"""Batches: the gain from a second worker, the overhead per job, and the gain from warm starts."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import numpy as np

import sparselp
from netlib_runs.generator import production_plan
from netlib_runs.instances import Instance
from netlib_runs.isolation import with_progress
from netlib_runs.measure import read_quietly
from netlib_runs.report import Report, Row, markdown, shifted_mean

# Each batch is given as its number of jobs and the nonzeros in each job. The mid-sized jobs show the gain
# from a second worker, and the tiny ones the overhead per job.
MID_SIZED_BATCH, TINY_BATCH = (1000, 20_000), (10_000, 150)
PERTURBED_PARTS = ("costs", "bounds", "both")
# For a warm start, each cost or row bound changes at random by up to this fraction of its value.
RELATIVE_PERTURBATION = 0.01
# Two optima are the same if they differ by at most this fraction, which is ten times the default `tol`.
SAME_OPTIMUM = 1e-7


def _timed_batch(label: str, jobs: list[sparselp.Problem], optima: dict[str, float], workers: int) -> Row:
    """Time a batch from the call to the last result, including the workers' start-up and the results file.

    A job counts as optimal only if it has the optimum that `optima` gives for its name.
    """
    with tempfile.TemporaryDirectory() as folder:
        began = perf_counter()
        records = [
            job.record for job in sparselp.solve_batch(jobs, workers=workers, out=Path(folder, "out.jsonl"))
        ]
        seconds = perf_counter() - began
    solving = sum(record["timings"].get("total", 0) for record in records)
    return {
        "problems": label,
        "workers": workers,
        "optimal": sum(
            record["status"] == "optimal"
            and math.isclose(record["objective"], optima[record["file"]], rel_tol=SAME_OPTIMUM)
            for record in records
        ),
        "seconds": seconds,
        "jobs per second": len(jobs) / seconds,
        "overhead per job, ms": 1000 * (workers * seconds - solving) / len(jobs),
    }


def run_batches(mid_sized: tuple[int, int] = MID_SIZED_BATCH, tiny: tuple[int, int] = TINY_BATCH) -> Report:
    rows, kinds, passed = [], (mid_sized, tiny), True
    for count, nonzeros in with_progress(kinds, (f"{count} jobs" for count, _ in kinds)):
        jobs = [production_plan(nonzeros, seed) for seed in range(count)]
        label, optima = (
            f"{count} of {jobs[0].A.nnz} nonzeros",
            {job.name: sparselp.solve(job).objective for job in jobs},
        )
        one, two = (_timed_batch(label, jobs, optima, workers) for workers in (1, 2))
        passed &= one["optimal"] == two["optimal"] == count
        rows += [one, two | {"gain": one["seconds"] / two["seconds"]}]
    return Report(rows, markdown(rows), passed)


def _warm_and_cold(instance: Instance, path: Path) -> Iterator[Row]:
    """Yield a row for each kind of perturbation, which compares a warm re-solve with a cold solve."""
    problem, rng = read_quietly(path).replace(integer=False), np.random.default_rng(0)
    per_row, per_column = (1 + RELATIVE_PERTURBATION * rng.uniform(-1, 1, size) for size in problem.shape)
    costs = {"c": problem.c * per_column}
    bounds = {"row_lower": problem.row_lower * per_row, "row_upper": problem.row_upper * per_row}
    first = sparselp.solve(problem)
    for change, changes in zip(PERTURBED_PARTS, (costs, bounds, costs | bounds), strict=True):
        changed = problem.replace(**changes)
        warm, cold = (
            min(
                (sparselp.solve(changed, warm_start=start) for _ in range(2)),
                key=lambda r: r.timings["total"],
            )
            for start in (first, None)
        )
        row: Row = {
            "name": instance.name,
            "change": change,
            "warm": str(warm.status),
            "cold": str(cold.status),
        }
        row |= {"pivots": warm.pivots, "iterations": warm.iterations}
        row["warm over cold time"] = warm.timings["total"] / cold.timings["total"]
        if warm.status == cold.status == "optimal":
            row["difference"] = abs(warm.objective - cold.objective) / (1 + abs(cold.objective))
        yield row


def _summary(change: str, rows: list[Row]) -> Row:
    ratios = [row["warm over cold time"] for row in rows]
    return {
        "change": change,
        "problems": len(rows),
        "same status": sum(row["warm"] == row["cold"] for row in rows),
        "needed the path": sum(row["iterations"] > 0 for row in rows),
        "warm over cold time": shifted_mean(ratios, 0),
        "at worst": max(ratios),
        "largest relative difference in the objective": max(row.get("difference", 0.0) for row in rows),
    }


def run_warm_starts(files: dict[Instance, Path], accept: float = SAME_OPTIMUM) -> Report:
    instances = with_progress(list(files), (one.name for one in files))
    rows = [row for one in instances for row in _warm_and_cold(one, files[one])]
    summaries = [
        _summary(change, [row for row in rows if row["change"] == change]) for change in PERTURBED_PARTS
    ]
    agree = (row["warm"] == row["cold"] and row.get("difference", 0.0) <= accept for row in rows)
    return Report(rows, markdown(summaries), all(agree))
