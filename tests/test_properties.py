"""Generated LPs with planted answers. SPARSELP_SEEDS=20000 runs many more."""

import io
import os
from itertools import product

import numpy as np
import pytest
from judge import assert_proved, is_singular
from planted import planted, planted_on_grid

import sparselp
from netlib_runs.solvers import run_highs
from sparselp.linalg import backend, threads
from sparselp.linalg.cholmod.binding import callable_functions

SEEDS, PER_TEST = int(os.environ.get("SPARSELP_SEEDS", "1000")), 100
# Seeds that once failed: far bounds with noise in their duals, a right-hand side of pure rounding,
# disconnected blocks at different scales, and a postsolve that ends on far bounds.
REGRESSIONS = (861, 989, 800, 365, 2761, 3708, 5385, 590, 6092)


def check(case):
    for presolve, vertex in product((True, False), ("auto", False)):
        result = sparselp.solve(case.problem, presolve=presolve, vertex=vertex)
        assert result.basis is not None or not vertex or case.status != "optimal"
        assert result.status == case.status
        assert_proved(case.problem, result)
        assert case.objective is None or result.objective == pytest.approx(case.objective, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("first", range(0, SEEDS, PER_TEST))
def test_planted_answers_are_found(first):
    for seed in range(first, first + PER_TEST):
        print("seed", seed)
        check(planted(seed))


@pytest.mark.parametrize("seed", REGRESSIONS)
def test_regressions(seed):
    check(planted(seed))


@pytest.mark.parametrize("first", range(0, SEEDS, PER_TEST))
def test_highs_agrees_with_what_was_planted(first):
    """On the unscaled twin with no far bounds, where its own tolerances cannot mislead it."""
    unknown = 0
    for seed in range(first, first + PER_TEST):
        case = planted(seed)
        p = case.unscaled
        bounds = {name: getattr(p, name) for name in ("row_lower", "row_upper", "col_lower", "col_upper")}
        p = p.replace(**{name: b * (1 + 1e10 * (abs(b) > 1e12)) for name, b in bounds.items()})
        answer = run_highs("simplex", p, {"time_limit": 60, "presolve": False})
        assert answer.status in (case.status, "unknown"), seed
        assert answer.status != "optimal" or p.c @ answer.x + p.offset == pytest.approx(
            case.objective, abs=1e-6
        )
        unknown += answer.status == "unknown"
    assert unknown <= 0.05 * PER_TEST


@pytest.mark.parametrize("seed", range(max(4, SEEDS // 200)))
def test_large_planted_answers_are_found_on_several_threads(seed, monkeypatch):
    """The LPs are large enough for supernodes, subtrees and shared passes, with the limits as they are."""
    monkeypatch.setattr(threads, "threads_allowed", lambda limit: limit)  # The machine may have one core.
    case, log = planted_on_grid(seed), io.StringIO()
    one, three = (sparselp.solve(case.problem, threads=count, verbose=log) for count in (1, 3))
    for result in (one, three):
        assert result.status == case.status
        assert_proved(case.problem, result)
        assert case.objective is None or result.objective == pytest.approx(case.objective, rel=1e-8)
    binding = backend.load_cholmod()
    assert "subtrees" in log.getvalue() or not (
        binding and callable_functions(binding) and binding.has_supernodes
    )


def test_the_judge_refuses_a_singular_basis():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        B = rng.normal(size=(n := rng.integers(3, 12), n))
        R, C = 10 ** rng.uniform(-8, 8, (2, n))
        assert not is_singular(R[:, None] * B * C)
        B[:, 0] = B[:, 1:3] @ rng.normal(size=2)
        assert is_singular(R[:, None] * B * C)
