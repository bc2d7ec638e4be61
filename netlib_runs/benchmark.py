"""The main experiment: solvers against the published answers, and against one another."""

import io
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from netlib_runs.instances import Instance
from netlib_runs.isolation import with_progress
from netlib_runs.measure import guarded, measure
from netlib_runs.report import Report, Row, markdown, shifted_mean, write_atomically
from netlib_runs.solvers import VERTEX, is_peer

NOTICEABLE, LONG = 0.1, 5.0  # seconds
QUICKER = f"the quicker of simplex and ipx{VERTEX}"
IN_CHOLMOD = ("time order", "time factorize", "time triangular solves")
PHASES = (
    "presolve",
    "scale",
    "analyse",
    "order",
    "factorize",
    "triangular solves",
    "iterate",
    "verify",
    "vertex",
)
LISTED = ("name", "solver", "verdict", "status", "objective", "objective_error", "factorizations", "seconds")


def run(
    files: dict[Instance, Path], solvers: Sequence[str], options: dict[str, Any], accept: float, prefix: Path
) -> Report:
    pairs, limit = [(instance, solver) for instance in files for solver in solvers], options["time_limit"]
    rows = [
        guarded(instance, solver, limit, measure, files[instance], solver, options, accept)
        for instance, solver in with_progress(pairs, (f"{one.name} {solver}" for one, solver in pairs))
    ]
    for row in rows:
        row["seconds"] = min(row["seconds"], limit)
    groups = {"netlib": [row for row in rows if row["set"] == "netlib"]}
    groups[", ".join(dict.fromkeys(row["set"] for row in rows if row["set"] != "netlib"))] = [
        row for row in rows if row["set"] != "netlib"
    ]
    groups = {name: group for name, group in groups.items() if group}
    summary = "\n".join(f"**{name}**\n\n{_overview(group, solvers)}" for name, group in groups.items())
    ours = [row for row in rows if not is_peer(row["solver"])]
    if len(ours) < len(rows):
        summary += f"\n**Share of the time of {solvers[0]}, by phase**\n\n{_phases(groups, solvers[0])}"
        if find_spec("matplotlib"):
            _plot_profiles(groups, solvers, Path(f"{prefix}.png"))
    listed = [{key: row.get(key) for key in LISTED} | {"objective": _digits(row)} for row in rows]
    return Report(rows, summary, all(row["verdict"] == "ok" for row in ours), markdown(listed))


def _digits(row: Row) -> str:
    return f"{row['objective']:.10g}" if "objective" in row else row.get("message", "")


def _of(rows: list[Row], solver: str) -> list[Row]:
    return [row for row in rows if row["solver"] == solver]


def _overview(rows: list[Row], solvers: Sequence[str]) -> str:
    table, runs = [], {solver: _of(rows, solver) for solver in solvers}
    if {"simplex", f"ipx{VERTEX}"} <= runs.keys():
        pairs = zip(runs["simplex"], runs[f"ipx{VERTEX}"], strict=True)
        runs[QUICKER] = [min(pair, key=lambda row: row["seconds"]) for pair in pairs]
    for solver, own in runs.items():
        line: Row = {"solver": solver}
        line |= {
            kind: sum(row["verdict"] == kind for row in own) for kind in ("ok", "inexact", "miss", "wrong")
        }
        for key in ("iterations", "factorizations"):
            counts = [row[key] for row in own if key in row]
            line[f"median {key}"] = float(median(counts)) if counts else None
        line["mean seconds"] = shifted_mean(row["seconds"] for row in own)
        line["mean peak MiB"] = shifted_mean([row["peak_mib"] for row in own if "peak_mib" in row] or [0])
        if not is_peer(solver) and solver != QUICKER:
            line["with a basis"] = sum(row.get("vertex", False) for row in own)
        else:
            gives_vertex = solver in ("simplex", QUICKER) or solver.endswith(VERTEX)
            first = runs.get(solvers[0] + VERTEX * gives_vertex, runs[solvers[0]])
            rivals = list(zip(first, own, strict=True))
            line["our time over its"] = shifted_mean(row["seconds"] for row in first) / line["mean seconds"]
            line["we are slower on"] = sum(one["seconds"] > other["seconds"] for one, other in rivals)
            ratios = [
                (one["seconds"] / other["seconds"], one["name"])
                for one, other in rivals
                if other["seconds"] > NOTICEABLE
            ]
            line["our worst, where it takes over 0.1 s"] = (
                "{:.2f} ({})".format(*max(ratios)) if ratios else None
            )
        table.append(line)
    return markdown(table)


def _phases(groups: dict[str, list[Row]], solver: str) -> str:
    def shares(rows: list[Row], keys: Sequence[str]) -> list[float]:
        return [sum(row.get(key, 0) for key in keys) / row["seconds"] for row in rows]

    parts = {name: _of(group, solver) for name, group in groups.items()}
    parts["over 5 s"] = long = [
        row for group in list(parts.values()) for row in group if row["seconds"] > LONG
    ]
    table = [
        {"problems": name} | {phase: f"{np.mean(shares(rows, [f'time {phase}'])):.0%}" for phase in PHASES}
        for name, rows in parts.items()
        if rows
    ]
    inside = ", ".join(
        f"{row['name']} {share:.0%}" for row, share in zip(long, shares(long, IN_CHOLMOD), strict=True)
    )
    return markdown(table) + (
        f"\nInside CHOLMOD, on problems that take over 5 s: {inside}.\n" if long else ""
    )


def _plot_profiles(groups: dict[str, list[Row]], solvers: Sequence[str], path: Path) -> None:
    """Dolan and Moré's performance profiles. Any answer with the right status counts, however inexact."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5 * len(groups), 3.8), dpi=110, layout="constrained")
    for axes, (name, rows) in zip(
        figure.subplots(1, len(groups), squeeze=False)[0], groups.items(), strict=True
    ):
        times = np.array(
            [
                [row["seconds"] if row["verdict"] in ("ok", "inexact") else np.inf for row in _of(rows, s)]
                for s in solvers
            ]
        )
        factors, fastest = np.geomspace(1, 64, 300), np.minimum(times.min(axis=0), 1e30)
        for solver, own in zip(solvers, times, strict=True):
            label, width = (solver, 1.3) if is_peer(solver) else (f"sparselp {solver}", 2.5)
            axes.plot(factors, (own <= factors[:, None] * fastest).mean(axis=1), label=label, linewidth=width)
        axes.set_xscale("log", base=2)
        axes.set_xticks([1, 2, 4, 8, 16, 32, 64], ["1", "2", "4", "8", "16", "32", "64"])
        axes.set(
            title=name,
            xlabel="time over the fastest solver's",
            ylabel="share solved",
            ylim=(0, 1.02),
            xlim=(1, 64),
        )
        axes.legend(loc="lower right")
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    write_atomically(path, picture.getvalue())
