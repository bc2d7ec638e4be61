"""The costs around a solve: reading a file, starting the command, and translating a Pyomo model."""

import json
import math
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

import sparselp
from netlib_runs.generator import production_plan
from netlib_runs.isolation import isolated, peak_mib
from netlib_runs.report import Report, Row, markdown
from netlib_runs.solvers import installed_peers

# The model that is read and translated has about this many nonzeros, so that fixed costs hardly count.
OVERHEAD_NONZEROS = 1_500_000
# The process that measures the reader's memory is taken to have hung after this long.
READING_TIMEOUT_SECONDS = 600.0


def _best_seconds(function: Callable[[], object], repeat: int = 3) -> float:
    """The shortest time of `repeat` calls. Garbage collection, which timeit turns off, stays on."""
    return min(timeit.repeat(function, "import gc; gc.enable()", number=1, repeat=repeat))


def _row(task: str, ours: float, reference: str, theirs: float, is_right: bool) -> Row:
    return {
        "task": task,
        "seconds": ours,
        "compared with": reference,
        "its seconds": theirs,
        "right": is_right,
    }


def _is_same_optimum(objective: float | None, problem: sparselp.Problem) -> bool:
    return objective is not None and math.isclose(objective, sparselp.solve(problem).objective, rel_tol=1e-7)


def _memory_to_read(path: Path) -> Row:
    before = peak_mib()
    sparselp.read(path)
    return {"peak memory over the file's size": (peak_mib() - before) * 2**20 / path.stat().st_size}


def _reading(problem: sparselp.Problem, path: Path) -> Row:
    import highspy

    sparselp.write(problem, path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    task = f"read {path.suffix[1:].upper()}, {path.stat().st_size / 1e6:.0f} MB"
    with chdir(path.parent):  # On Windows, HiGHS cannot open a path with accents.
        highs_seconds = _best_seconds(lambda: highs.readModel(path.name))
    row = _row(
        task,
        _best_seconds(lambda: sparselp.read(path)),
        "HiGHS",
        highs_seconds,
        _is_same_optimum(sparselp.solve(sparselp.read(path)).objective, problem),
    )
    return row | isolated(READING_TIMEOUT_SECONDS, _memory_to_read, path)


def _start_up(path: Path) -> Row:
    def python(*arguments: str) -> float:
        return _best_seconds(
            lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 10
        )

    sparselp.write(problem := production_plan(100), path)
    ours, imports = python("-m", "sparselp", "solve", str(path)), python("-c", "import numpy, scipy.sparse")
    summary = subprocess.check_output([sys.executable, "-m", "sparselp", "solve", str(path), "--json"])
    is_right = _is_same_optimum(json.loads(summary)["objective"], problem)
    return _row("sparselp solve, tiny file", ours, "importing NumPy and scipy.sparse", imports, is_right)


def _pyomo_model(problem: sparselp.Problem) -> Any:
    """A production plan as a Pyomo model. Columns must have lower bound 0, and rows must be = or <=."""
    import pyomo.environ as pyo

    model, A = pyo.ConcreteModel(), problem.A
    model.x = pyo.Var(range(problem.shape[1]), bounds=lambda _, j: (0, float(problem.col_upper[j])))
    x, starts, indices, values = (
        list(model.x.values()),
        A.indptr.tolist(),
        A.indices.tolist(),
        A.data.tolist(),
    )

    def row(_: Any, i: int) -> Any:
        body = sum(values[p] * x[indices[p]] for p in range(starts[i], starts[i + 1]))
        side = float(problem.row_upper[i])
        return body == side if problem.row_lower[i] == side else body <= side

    model.rows = pyo.Constraint(range(problem.shape[0]), rule=row)
    model.cost = pyo.Objective(
        expr=sum(cost * variable for cost, variable in zip(problem.c.tolist(), x, strict=True))
    )
    return model


def _translation(problem: sparselp.Problem) -> Row:
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

    from pyomo_plugin import LogExp

    model = _pyomo_model(problem)
    ours = _best_seconds(lambda: LogExp().set_instance(model))
    theirs = _best_seconds(lambda: LinearStandardFormCompiler().write(model))
    is_right = _is_same_optimum(LogExp().solve(model).incumbent_objective, problem)
    task = f"translate a Pyomo model, {problem.A.nnz} nonzeros"
    return _row(task, ours, "LinearStandardFormCompiler", theirs, is_right)


def run(nonzeros: int = OVERHEAD_NONZEROS) -> Report:
    problem = production_plan(nonzeros)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.mps")
        files = (path, path.with_suffix(".lp")) if "ipx" in installed_peers() else ()
        rows = [_reading(problem, file) for file in files]
        rows += [_start_up(path), _translation(problem)]
    return Report(rows, markdown(rows), all(row["right"] for row in rows))
