"""Batches: the gain from a second worker, the overhead per job, and the gain from warm starts."""

import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

import sparselp
from netlib_runs.generator import production_plan
from netlib_runs.instances import Instance
from netlib_runs.isolation import with_progress
from netlib_runs.measure import read_quietly
from netlib_runs.report import Report, Row, markdown, shifted_mean

MID_SIZED, TINY = (1000, 20_000), (10_000, 150)  # jobs, and nonzeros in each
CHANGE = 0.01


def _timed_batch(label: str, jobs: list[sparselp.Problem], workers: int) -> Row:
    """From the call to the last result, with the workers' start-up and the results file."""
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
        "optimal": sum(record["status"] == "optimal" for record in records),
        "seconds": seconds,
        "jobs per second": len(jobs) / seconds,
        "overhead per job, ms": 1000 * (workers * seconds - solving) / len(jobs),
    }


def run_batches(mid_sized: tuple[int, int] = MID_SIZED, tiny: tuple[int, int] = TINY) -> Report:
    rows, kinds = [], (mid_sized, tiny)
    for count, nonzeros in with_progress(kinds, (f"{count} jobs" for count, _ in kinds)):
        jobs = [production_plan(nonzeros, seed) for seed in range(count)]
        one, two = (_timed_batch(f"{count} of {jobs[0].A.nnz} nonzeros", jobs, workers) for workers in (1, 2))
        rows += [one, two | {"gain": one["seconds"] / two["seconds"]}]
    return Report(rows, markdown(rows))


def _warm_and_cold(instance: Instance, path: Path) -> Row:
    problem, rng = read_quietly(path).replace(integer=False), np.random.default_rng(0)
    per_row, per_column = (1 + CHANGE * rng.uniform(-1, 1, size) for size in problem.shape)
    changes = {
        "c": problem.c * per_column,
        "row_lower": problem.row_lower * per_row,
        "row_upper": problem.row_upper * per_row,
    }
    solver = sparselp.Solver(problem)
    solver.solve()
    warm, cold = solver.solve(**changes), sparselp.solve(problem.replace(**changes))  # type: ignore[arg-type]
    row: Row = {"name": instance.name, "warm": str(warm.status), "cold": str(cold.status)}
    row |= {"warm factorizations": warm.factorizations, "cold factorizations": cold.factorizations}
    if warm.status == cold.status == "optimal":
        row["difference"] = abs(warm.objective - cold.objective) / (1 + abs(cold.objective))
    return row


def run_warm_starts(files: dict[Instance, Path]) -> Report:
    rows = [
        _warm_and_cold(one, files[one]) for one in with_progress(list(files), (one.name for one in files))
    ]
    optimal = [row for row in rows if "difference" in row and row["cold factorizations"]]
    agreeing = sum(row["warm"] == row["cold"] for row in rows)
    summary = {
        "problems": len(rows),
        "same status": agreeing,
        "still optimal": len(optimal),
        "warm over cold factorizations": shifted_mean(
            (r["warm factorizations"] / r["cold factorizations"] for r in optimal), 0
        )
        if optimal
        else None,
        "largest relative difference in the objective": max(
            (row["difference"] for row in optimal), default=None
        ),
    }
    return Report(rows, markdown([summary]), agreeing == len(rows))
