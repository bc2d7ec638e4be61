"""Run the one-page log-exp method beside a log-barrier method, on the same linear algebra and start.

The rival is Mehrotra's predictor-corrector (SIAM Journal on Optimization 2, 1992), with Gondzio's multiple
centrality corrections (Computational Optimization and Applications 6, 1996). Both methods get the same
presolved and scaled LP in standard form, and at most four solves an iteration.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from netlib_runs.instances import Instance
from netlib_runs.isolation import with_progress
from netlib_runs.measure import read_quietly
from netlib_runs.report import Report, Row, markdown
from sparselp.linalg.system import FactorizationError
from sparselp.logexp import reference
from sparselp.logexp.form import Form
from sparselp.logexp.karmarkar import StandardForm
from sparselp.logexp.reference import NewtonEquations, Point, step_lengths
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling
from sparselp.presolve.chain import simplify
from sparselp.support.arrays import Floats

# A method has failed if it has not reached the tolerance after this many iterations.
MOST_ITERATIONS = 150
# These are the barrier method's settings: the fraction of the way to the boundary that a step goes, the
# number of centrality corrections, how far each looks ahead, and the range of products that it aims for.
TO_BOUNDARY, CORRECTIONS, REACH, PRODUCT_RANGE = 0.9995, 2, 0.3, (0.1, 10.0)

Method = Callable[[NewtonEquations, Floats, Floats], Iterator[Point]]


def barrier_iterates(equations: NewtonEquations, b: Floats, c: Floats) -> Iterator[Point]:
    A, (x, y, s) = equations.A, reference.start(equations, b, c)
    while True:
        yield x, y, s
        equations.factorize(x / s)
        residuals = b - A @ x, c - A.T @ y - s
        dx, _, ds = affine = equations.solve(*residuals, -x)
        primal, dual = step_lengths(x, s, affine, 1.0)
        mu = ((x + primal * dx) @ (s + dual * ds) / (x @ s)) ** 3 * (x @ s) / len(x)
        target = (mu - dx * ds) / s - x
        step = equations.solve(*residuals, target)
        lengths = step_lengths(x, s, step, TO_BOUNDARY)
        for _ in range(CORRECTIONS):
            if lengths.min() > 0.9:
                break
            primal, dual = np.minimum(lengths + REACH, 1)
            products, (low, high) = (
                (x + primal * step[0]) * (s + dual * step[2]),
                mu * np.array(PRODUCT_RANGE),
            )
            new_target = target + np.maximum(products.clip(low, high) - products, -high) / s
            new_step = equations.solve(*residuals, new_target)
            new_lengths = step_lengths(x, s, new_step, TO_BOUNDARY)
            if new_lengths.sum() < lengths.sum() + 0.01:
                break
            target, step, lengths = new_target, new_step, new_lengths
        x, y, s = x + lengths[0] * step[0], y + lengths[1] * step[1], s + lengths[1] * step[2]


METHODS: dict[str, Method] = {"log-exp": reference.iterates, "log-barrier": barrier_iterates}


def measure(standard: StandardForm, method: Method, tol: float) -> Row:
    A, b, c = standard.A_tilde.to_scipy()[:, :-1], standard.b, standard.c
    equations, least = NewtonEquations(A), np.inf
    with np.errstate(all="ignore"), suppress(FactorizationError):
        for iteration, point in enumerate(islice(method(equations, b, c), MOST_ITERATIONS + 1)):
            least = min(least, reference.error(A, b, c, point))
            if least <= tol:
                return {"verdict": "ok", "error": least, "iterations": iteration, "solves": equations.solves}
    return {"verdict": "miss", "error": least}


def run(files: dict[Instance, Path], tol: float) -> Report:
    rows: list[Row] = []
    for instance in with_progress(list(files), (one.name for one in files)):
        lp = LP.of(read_quietly(files[instance]))
        lp = reduction.lp if (reduction := simplify(lp)) and reduction.lp.A.nnz else lp
        standard = StandardForm(Form(lp, Scaling(lp, True)))
        rows += [{"name": instance.name, "method": k} | measure(standard, v, tol) for k, v in METHODS.items()]
    missed, table = {row["name"] for row in rows if row["verdict"] != "ok"}, []
    for name in METHODS:
        own = [row for row in rows if row["method"] == name]
        shared = [row for row in own if row["name"] not in missed]
        table.append(
            {"method": name, "solved by both": len(shared)}
            | {count: sum(row[count] for row in shared) for count in ("iterations", "solves")}
            | {"failures": " ".join(row["name"] for row in own if row["verdict"] != "ok")}
        )
    return Report(rows, markdown(table))
