"""Whole solves of awkward LPs, against their exact answers. SPARSELP_SEEDS=20000 runs 20 times as many."""

import os

import numpy as np
import pytest
from awkward import FAMILIES, assignment_rows
from exact import solve_exactly
from judge import assert_proved
from planted import planted

from sparselp import Problem, solve

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 40
WAYS = ({}, {"vertex": False}, {"vertex": False, "presolve": False})


def test_the_exact_solver_finds_what_was_planted():
    for case in (planted(seed, 8) for seed in range(60)):
        status, objective = solve_exactly(case.unscaled)
        assert status == case.status and objective == pytest.approx(case.objective)


@pytest.mark.parametrize("name", FAMILIES)
def test_awkward_families(name):
    for seed in range(SEEDS):
        problem = FAMILIES[name](np.random.default_rng(seed))
        status, objective = solve_exactly(problem)
        for options in WAYS:
            result = solve(problem, **options)
            assert result.status == status, (seed, options)
            assert_proved(problem, result)
            if status == "optimal":
                assert result.objective == pytest.approx(objective, rel=1e-7, abs=1e-7), (seed, options)
                assert options or result.basis is not None


@pytest.mark.parametrize("method", ["newton", "damped"])
@pytest.mark.parametrize("name", ["switched_limits", "collinear_regressors", "penalised_shortfalls"])
def test_the_papers_methods_give_up_rather_than_err(name, method):
    answered = 0
    for seed in range(3):
        problem = FAMILIES[name](np.random.default_rng(seed))
        status, objective = solve_exactly(problem)
        result = solve(problem, method=method, vertex=False, max_iterations=600)
        assert result.status in (status, "stalled", "iteration_limit")
        assert result.status != "optimal" or result.objective == pytest.approx(objective, rel=1e-7)
        answered += result.status == status
    assert answered


@pytest.mark.parametrize("options", WAYS)
@pytest.mark.parametrize("equations", [True, False])
def test_margins_that_balance_only_to_nine_digits_have_an_optimum(equations, options):
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        m, n = rng.integers(2, 7, 2)
        supply, demand = (np.round(rng.dirichlet(np.ones(size)), 9) for size in (m, n))
        lower, upper = [*supply * equations, *demand], [*supply, *(demand if equations else [np.inf] * n)]
        problem = Problem(rng.integers(1, 20, m * n), assignment_rows(m, n), lower, upper)
        result = solve(problem, **options)
        assert result.status == "optimal", seed
        assert_proved(problem, result)


def test_edges_that_only_tiny_entries_stop():
    """The columns are Gaussian beams, whose tails are tiny. Some may be negative, so optima reach 1e50."""
    huge = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        points, beams = np.linspace(0, 1, 16), np.linspace(0, 1, rng.integers(6, 13))
        dose, is_target = np.exp(-(((points[:, None] - beams) / 0.04) ** 2)), abs(points - 0.5) < 0.2
        lower = np.where(rng.random(len(beams)) < 0.15, -np.inf, 0)
        upper = np.where(rng.random(16) < 0.25, np.inf, 200)
        problem = Problem(dose[~is_target].sum(axis=0), dose, np.where(is_target, 60, -np.inf), upper, lower)
        (status, objective), result = solve_exactly(problem), solve(problem)
        assert result.status == status, seed
        assert status != "optimal" or result.objective == pytest.approx(objective, rel=1e-7), seed
        huge += status == "optimal" and abs(objective) > 1e20
    assert huge >= 2
