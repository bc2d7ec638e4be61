"""Seeded hostile input. These tests see the most under `make sanitize`. SPARSELP_SEEDS sets their number."""

import copy
import io
import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from judge import assert_proved, assert_same_problem
from planted import planted

import sparselp
from sparselp import ModelError, Problem
from sparselp.model.lp import LP
from sparselp.presolve.reduction import presolve

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000"))
DATA = Path(__file__).parent.with_name("data")
INSERTIONS = [
    *[
        "+",
        "-",
        "<=",
        "=",
        ">=",
        ":",
        "[",
        "]",
        "^",
        "*",
        "->",
        "\\",
        "\\*",
        "*\\",
        "$",
        ";",
        ",",
        "1e308",
        "1e999",
        "-inf",
        "nan",
        "1e-320",
        ".",
        "e",
        "0",
        "≤",
        "–",
        "\u200b",
        "é",
    ],
    *["\n", " ", "\t", "\nEnd\n", "\nBounds\n", "\nLazy Constraints 2\n", "\nLAZYCONS\n", "\nRANGES\n"],
    *["free", "'MARKER'", "~upper", "~constant", "9" * 400, "x" * 400, "[" * 50],
]

pytestmark = pytest.mark.filterwarnings("ignore::sparselp.ModelWarning")


def mutated(text, rng):
    """A few edits of bytes, of words or of lines."""
    for _ in range(rng.integers(1, 4)):
        pieces = re.findall([rb"(?s).", rb"\s+|\S+", rb".*\n?"][rng.integers(3)], text) or [b""]
        at, other = rng.integers(len(pieces), size=2)
        word = INSERTIONS[rng.integers(len(INSERTIONS))].encode()
        pieces[at] = [b"", pieces[other], pieces[at] * 2, word, word + pieces[at], rng.bytes(2)][
            rng.integers(6)
        ]
        text = b"".join(pieces[: at + 1] if rng.random() < 0.05 else pieces)
    return text


@pytest.mark.parametrize("name", ["sample.mps", "fixed", "sample.lp", "spaced.lp"])
def test_a_damaged_model_is_refused_or_read_whole(name, tmp_path):
    text, accepted = (DATA / name.replace("fixed", "sample.mps")).read_bytes(), 0
    text = text.replace(b"SUGAR", b"SU AR") if name == "fixed" else text
    for seed in range(2 * SEEDS):
        try:
            problem = sparselp.read(io.BytesIO(mutated(text, np.random.default_rng(seed))))
        except ModelError:
            continue
        accepted += 1
        if accepted % 10 == 0:
            sparselp.write(problem, tmp_path / "again.lp")
            assert_same_problem(sparselp.read(tmp_path / "again.lp"), problem, names=False)
    assert 0 < accepted < SEEDS


@pytest.mark.parametrize("kind", ["mps basis", "highs basis", "highs solution", "json solution"])
def test_a_damaged_answer_is_refused_or_harmless(kind, tmp_path):
    problem, path = sparselp.read(DATA / "sample.lp"), tmp_path / "answer"
    write = sparselp.write_basis if kind.endswith("basis") else sparselp.write_solution
    write(problem, right := sparselp.solve(problem), path, format=kind.split()[0])
    text, accepted = path.read_bytes(), 0
    for seed in range(SEEDS // 2):
        path.write_bytes(mutated(text, np.random.default_rng(seed)))
        with suppress(ModelError):
            start = sparselp.read_solution(path) if "json" in kind else sparselp.read_basis(problem, path)
            if "json" not in kind or (len(start.row_duals), len(start.x)) == problem.shape:
                assert sparselp.solve(problem, warm_start=start).objective == pytest.approx(right.objective)
                accepted += 1
    assert 0 < accepted < SEEDS // 2


@pytest.mark.parametrize("exponents", [(-320, -150), (-200, 200), (150, 308)], ids=["tiny", "both", "huge"])
def test_extreme_numbers_end_in_a_status(exponents):
    for seed in range(SEEDS // 10):
        rng, p = np.random.default_rng(seed), planted(seed, 12).unscaled
        A, c = p.A.toarray() / 100, p.c / 1e4
        for values in (A, c)[: rng.integers(1, 3)]:
            chosen = rng.random(values.shape) < rng.random()
            values[chosen] *= 10 ** rng.uniform(*exponents, chosen.sum())
        result = sparselp.solve(p.replace(A=A, c=c), max_iterations=60)
        assert not np.isnan(result.x).any(), seed


def test_a_product_that_underflows_in_presolve():
    """Each equation lets presolve substitute a column, which multiplies 1e-200 by 1e-200."""
    n = 40
    A = np.zeros((3 * n, 3 * n))
    for k in range(n):
        A[k, [k, n + k]] = 1, 1e-200
        A[n + k, [k, 2 * n + k, 2 * n + (k + 1) % n]] = 1e-200, 1, 2
        A[2 * n + k, [n + k, n + (k + 1) % n, 2 * n + k]] = 1, 2, 1
        A[2 * n + (k + 2) % n, n + k] = 1
    upper = np.repeat([1, 3, 8], n)
    problem = Problem(np.ones(3 * n), A, np.repeat([1, 3, 4], n), upper, np.repeat([-np.inf, 0, 0], n))
    reduced = presolve(LP.of(problem)).lp.A
    assert reduced.nnz and reduced.csr[2].all()


class Stopper:
    """A callback that stops, fails, or calls its own solver, as `plan` says."""

    plan = solver = None

    def __call__(self, progress):
        plan, self.plan = self.plan, None
        if plan == "solve":
            self.solver.solve(c=-self.solver.problem.c)
        elif isinstance(plan, type):
            raise plan
        return plan == "stop"


def random_changes(problem, rng):
    (m, n), changes = problem.shape, {}
    if rng.random() < 0.6:
        changes["c"] = problem.c + rng.integers(-2, 3, n) * (rng.random(n) < 0.3)
    if rng.random() < 0.4:
        shift = rng.integers(-1, 2, m) * (rng.random(m) < 0.2)
        changes |= {"row_lower": problem.row_lower + shift, "row_upper": problem.row_upper + shift}
    if rng.random() < 0.3:
        changes["col_lower"] = np.where(rng.random(n) < 0.2, -np.inf, problem.col_lower)
    if rng.random() < 0.2:
        changes["maximize"] = not problem.maximize
    return changes


@pytest.mark.parametrize("first", range(0, SEEDS // 10, 20))
def test_any_sequence_of_calls_agrees_with_fresh_solves(first):
    for seed in range(first, first + 20):
        rng, stopper = np.random.default_rng(seed), Stopper()
        solver = sparselp.Solver(
            planted(4 * seed).unscaled, callback=stopper, vertex=bool(rng.random() < 0.8)
        )
        for _ in range(12):
            changes, action = random_changes(solver.problem, rng), rng.integers(8)
            stopper.solver, stopper.plan = solver, None
            if action == 0:
                solver.update(**changes)
            elif action == 1:
                solver = copy.copy(solver)
            elif action == 2:
                with pytest.raises(ModelError):
                    rng.choice([solver.update, solver.solve])(**changes | {"col_upper": np.nan})
            elif action == 3:
                stopper.plan = ["stop", "solve", MemoryError, KeyboardInterrupt][rng.integers(4)]
                with suppress(MemoryError):
                    solver.solve(warm_start=False, **changes)
            else:
                problem, result = solver.problem.replace(**changes), solver.solve(**changes)
                assert result.status == sparselp.solve(problem).status, seed
                assert_proved(problem, result)
                result.x[:] = result.row_duals[:] = np.nan
                if result.basis:
                    result.basis.columns[:] = 99
