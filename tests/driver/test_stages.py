"""Each stage after `main` is given an LP that the stages before it cannot settle."""

import io
import re

import numpy as np
import pytest
from awkward import FAMILIES
from judge import assert_proved
from numpy import inf

from netlib_runs.generator import production_plan
from netlib_runs.power_system import capacity_expansion
from sparselp import Cause, Problem, solve
from sparselp.driver import pivoting, search
from sparselp.linalg.factor import Factor
from sparselp.logexp import path
from sparselp.logexp.path import PathMethod
from sparselp.logexp.step_rule import CAUTIOUS
from sparselp.verify import claims


@pytest.fixture
def without_rescue(monkeypatch):
    """The rescue reaches its work limit, as it does on a large LP."""
    monkeypatch.setattr(pivoting.Pivoting, "rescue", lambda *_: Cause.WORK_LIMIT)


def logged_stages(problem, **options):
    result = solve(problem, verbose=(log := io.StringIO()), **options)
    return result, re.findall("Stage: (.*)", log.getvalue())


def test_an_unreachable_tolerance_stalls_through_every_stage(reducible):
    result, stages = logged_stages(reducible, tol=1e-18)
    assert result.status == "stalled" and max(result.errors) < 1e-10
    assert stages[:3] == ["rescue", "elastic problem", "retry"] and stages[3:] in ([], ["rescue"])


def test_the_elastic_problem_proves_what_the_path_did_not(without_rescue, path_method):
    path_method.candidate_rays = lambda self: []
    problem = production_plan(2000)
    problem = problem.replace(col_upper=np.minimum(problem.col_upper, 60))
    result = solve(problem, presolve=False)
    assert (result.status, result.stage) == ("infeasible", "elastic problem")
    assert_proved(problem, result)


def test_the_retry_puts_far_bounds_back(without_rescue):
    result = solve(Problem([-1, -1], [[1, -1], [1, -2]], -inf, [1, 0], 0, 1e14), presolve=False)
    assert (result.stage, result.objective) == ("retry", pytest.approx(-2e14))


@pytest.mark.parametrize("cure", ["other equations", "cautious steps", "no presolve"])
def test_the_retry_changes_each_choice_of_the_main_stage(cure, reducible, without_rescue, path_method):
    def step(method):
        cures = {
            "other equations": method.system.dual,
            "cautious steps": method.step_rule is CAUTIOUS,
            "no presolve": reducible.shape[1] == method.form.A.n,
        }
        if not cures[cure]:
            raise ZeroDivisionError
        PathMethod.step(method)

    path_method.step = step
    result = solve(reducible)
    assert (result.status, result.stage) == ("optimal", "retry")


def test_without_a_factor_the_same_lp_is_not_retried(supply_chain, without_rescue, monkeypatch):
    def fail(_):
        raise MemoryError

    solve(supply_chain)  # The back end's own trial must not fail.
    monkeypatch.setattr(Factor, "factorize", fail)
    result, stages = logged_stages(supply_chain, presolve=False, tol=1e-18)
    assert (result.status, result.cause) == ("stalled", "memory") and "retry" not in stages


def test_a_wrong_answer_from_presolve_gives_way_to_the_path(monkeypatch):
    monkeypatch.setattr(search.Search, "try_bounds", lambda *_: None)
    result = solve(Problem([1, 2], [[1, 0], [0, 1]], 1))
    assert (result.stage, result.objective) == ("main", 3)


def test_a_failed_warm_start_is_followed_by_the_cold_solve(supply_chain):
    hint = np.full(supply_chain.shape[1], 1e200), None
    warm, cold = solve(supply_chain, warm_start=hint, vertex=False), solve(supply_chain, vertex=False)
    assert warm.stage == "main" and (warm.x == cold.x).all()


def test_more_iterations_spare_marginal_answers_the_check(monkeypatch):
    def checks():
        problems = (FAMILIES[name](np.random.default_rng(seed)) for name in FAMILIES for seed in range(8))
        return sum("checking against a vertex" in logged_stages(one, vertex=False)[1] for one in problems)

    usual = checks()
    monkeypatch.setattr(search, "EXTRA_ITERATIONS_IF_MARGINAL", 0)
    assert usual < checks()


def test_a_loose_tolerance_shortens_the_path_only_if_no_crossover_follows():
    problem = production_plan(5000)
    usual, loose = solve(problem), solve(problem, tol=1e-3)
    assert (loose.iterations, loose.pivots) == (usual.iterations, usual.pivots)
    assert solve(problem, tol=1e-3, vertex=False).iterations < usual.iterations


def test_the_path_goes_on_while_that_is_cheaper_than_pivots(monkeypatch):
    def iterations():
        return [solve(one).iterations for one in (capacity_expansion(3, 200), production_plan(20_000))]

    monkeypatch.setattr(path, "PIVOTS_PER_UNSETTLED_BOUND", 0)
    bordered, plain = iterations()
    monkeypatch.setattr(path, "PIVOTS_PER_UNSETTLED_BOUND", 1e6)
    assert (sharper := iterations())[0] > bordered and sharper[1] == plain


def test_a_projection_clears_marginal_answers_without_more_iterations(monkeypatch):
    def effort():
        problems = [capacity_expansion(3, 50, seed) for seed in range(6)]
        return sum(solve(one, vertex=False, tol=1e-4).iterations for one in problems)

    usual = effort()
    monkeypatch.setattr(path, "projected", lambda form, system, point: (point.v, point.y))
    assert usual < effort()


@pytest.mark.parametrize("is_magnified", [False, True])
def test_only_a_real_doubt_gets_a_check_that_is_dear_beside_the_path(is_magnified, monkeypatch):
    for module in (claims, pivoting):
        monkeypatch.setattr(module, "has_large_residuals", lambda *_: True)
        monkeypatch.setattr(module, "is_magnified", lambda *_: is_magnified)
    monkeypatch.setattr(pivoting, "LEAST_CHECK_WORK", 0)
    result, stages = logged_stages(production_plan(5000), vertex=False)
    assert result.status == "optimal" and ("checking against a vertex" in stages) == is_magnified
    assert ("not confirmed by a vertex" in result.message) != is_magnified


@pytest.mark.parametrize("is_magnified", [False, True])
def test_a_crossover_may_take_longer_if_the_answer_depends_on_it(is_magnified, monkeypatch):
    monkeypatch.setattr(pivoting, "is_magnified", lambda *_: is_magnified)
    monkeypatch.setattr(pivoting.Pivoting, "_work_limit", lambda _: 3e6)
    result = solve(production_plan(50_000))
    assert result.status == "optimal" and (result.basis is not None) == is_magnified
