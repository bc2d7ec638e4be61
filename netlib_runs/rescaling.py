"""Test whether the method is robust on badly scaled problems, a question that Sun and Zhang leave open.

Each problem's rows and columns are scaled at random. The answer is scaled back, and judged on the original.
"""

import zlib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import sparselp
from netlib_runs.instances import Instance
from netlib_runs.isolation import with_progress
from netlib_runs.measure import isolated_row, judge_answer, read_quietly
from netlib_runs.report import Report, Row, markdown
from netlib_runs.solvers import SOLVERS, installed_peers

# With a spread of k, the scale factors lie between 10**-k and 10**k. A spread of 0 changes nothing.
SPREADS = (0, 2, 4, 6)
VARIANTS = {
    "path": ("path", {}),
    "path, scaling off": ("path", {"scale": False}),
    "newton": ("newton", {}),
    "newton, scaling off": ("newton", {"scale": False}),
    "ipx": ("ipx", {}),
}


def rescaled(p: sparselp.Problem, spread: int, seed: int) -> tuple[sparselp.Problem, np.ndarray, np.ndarray]:
    """The problem with its rows multiplied by R and its columns by C, followed by R and C themselves.

    The factors are random, and log-uniform between 10**-spread and 10**spread.
    """
    rng = np.random.default_rng(seed)
    R, C = (10 ** rng.uniform(-spread, spread, size) for size in p.shape)
    bounds = p.row_lower * R, p.row_upper * R, p.col_lower / C, p.col_upper / C
    return (
        sparselp.Problem(p.c * C, sp.diags_array(R) @ p.A @ sp.diags_array(C), *bounds, p.offset, p.maximize),
        R,
        C,
    )


def measure(
    instance: Instance, path: Path, spread: int, solver: str, options: dict[str, Any], accept: float
) -> Row:
    original = read_quietly(path)
    problem, R, C = rescaled(original, spread, zlib.crc32(instance.name.encode()))
    answer = SOLVERS[solver](problem, options)
    # The experiment tests the interior-point method, so an answer that needed simplex pivots is a miss.
    if answer.result and answer.result.basis is not None:
        answer = answer._replace(status="finished by pivots")
    if answer.status == "optimal":
        answer = answer._replace(x=answer.x * C, y=answer.y * R, z=answer.z / C)
    return judge_answer(instance, original, answer, accept)


def run(files: dict[Instance, Path], options: dict[str, Any], accept: float) -> Report:
    labels = [label for label in VARIANTS if label != "ipx" or "ipx" in installed_peers()]
    cases, rows = (
        [(instance, spread, label) for instance in files for spread in SPREADS for label in labels],
        [],
    )
    for instance, spread, label in with_progress(
        cases, (f"{one.name} 1e±{k} {label}" for one, k, label in cases)
    ):
        solver, changes = VARIANTS[label]
        arguments = files[instance], spread, solver, options | changes, accept
        rows.append(
            isolated_row(instance, label, options["time_limit"], measure, *arguments) | {"spread": spread}
        )

    def counts(label: str, spread: int) -> str:
        verdicts = [row["verdict"] for row in rows if (row["solver"], row["spread"]) == (label, spread)]
        return " / ".join(str(verdicts.count(kind)) for kind in ("ok", "inexact", "wrong"))

    table = [
        {"solver": label} | {f"1e±{spread}": counts(label, spread) for spread in SPREADS} for label in labels
    ]
    is_wrong = any(row["verdict"] == "wrong" and row["solver"] != "ipx" for row in rows)
    is_inexact = any((row["solver"], row["spread"], row["verdict"]) == ("path", 0, "inexact") for row in rows)
    summary = f"Of {len(files)} problems, ok / inexact / wrong status:\n\n{markdown(table)}"
    return Report(rows, summary, not (is_wrong or is_inexact))
