import io
import re
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from awkward import FAMILIES
from numpy import inf
from test_first_attempt import random_walk_values

import sparselp
from netlib_runs.generator import production_plan
from sparselp import Problem, solve
from sparselp.linalg.choice import choose_system
from sparselp.logexp import path, start
from sparselp.logexp.form import Form
from sparselp.logexp.path import PathMethod
from sparselp.logexp.rays import RayFinder
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling
from sparselp.repair.points import complete
from sparselp.verify.diagnosis import describe_stall
from sparselp.verify.optimality import Residuals


def least_products(path_method):
    """The log of the least product g·s over the mean product, averaged over the steps of several LPs."""
    seen, advance = [], PathMethod.advance

    def watched(method):
        advance(method)
        products = method.point.g * method.point.s
        seen.append(np.log10(products.min() / products.mean()))

    path_method.advance = watched
    for seed in range(4):
        solve(production_plan(8000, seed), vertex=False)
    return np.mean(seen)


def test_the_correctors_keep_the_products_together(path_method, monkeypatch):
    guarded = least_products(path_method)
    monkeypatch.setattr(path, "KEEP_PRODUCT", 0.0)
    assert least_products(path_method) < guarded - 0.1


def test_a_blocked_step_stops_short_of_the_boundary(supply_chain, path_method, monkeypatch):
    def watched(method):
        before = method.point.g.copy(), method.point.s.copy()
        advance(method)
        steps = method.direction.primal, method.direction.dual
        for old, new, step in zip(before, (method.point.g, method.point.s), steps, strict=True):
            left.extend([(new / old).min()] if step < 0.9 else [])

    advance, left = PathMethod.advance, []
    path_method.advance = watched
    monkeypatch.setattr(path, "BLOCKING_PRODUCT_FRACTION", 1e9)
    solve(supply_chain)
    assert left and left == pytest.approx([1 - path.LEAST_STEP_FRACTION] * len(left))


def test_the_floor_is_recognised_within_three_iterations(supply_chain):
    history = []
    solve(supply_chain, tol=1e-18, callback=history.append)
    errors = [max(progress.errors) for progress in history if progress.stage == "main"]
    assert min(errors) < 1e-13 and min(errors[:-5]) > 1.5 * min(errors)


@pytest.mark.parametrize("name", ["iJO1366", "salmonella"])
def test_the_path_finishes_on_metabolic_networks(data, name):
    log = io.StringIO()
    result = solve(sparselp.read(data / f"metabolic/{name}.mps.gz"), verbose=log)
    assert result.status == "optimal" and result.factorizations <= 30 and "rescue" not in log.getvalue()


NAMED = Problem([1, 2], [[1, 1], [1, 0]], [4, 0], row_names=["need", "idle"], col_names=["cheap", "dear"])


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        ([4 - 3e-6, 0], [1, 0], r"row need is broken by 3.0e-06.*Try tol=1e-05"),
        ([4, 0], [1.5, 0], r"column cheap has the wrong sign by 5.0e-01.*Try other units"),
        ([3, 1], [1, 0], r"gap is 1.7e-01.*column dear adds most"),
        ([4 - 1e-9, 0], [1, 0], r"only because its numbers are small.*2.0e-07.*row need"),
    ],
)
def test_a_stall_names_the_test_and_the_place(x, y, cause):
    lp = LP.of(NAMED)
    residuals = Residuals(lp, complete(lp, np.array(x, float), np.array(y, float), 1e-8))
    assert re.search(cause, describe_stall(NAMED, residuals, 1e-8, 2e-7, False))


def test_extreme_numbers_are_named_in_the_log_and_in_a_stall(supply_chain):
    solve(NAMED, verbose=(log := io.StringIO()))
    assert "Ranges: matrix entries 1e+00 to 1e+00, costs 1e+00 to 2e+00, row bounds 4e+00" in log.getvalue()
    assert "Warning" not in log.getvalue()
    solve(NAMED.replace(A=[[1, 1e-12], [3, 0]]), verbose=log)
    assert (
        "entries range from 1e-12 (row need, column dear) to 3e+00 (row idle, column cheap)" in log.getvalue()
    )
    stalled = solve(supply_chain.replace(col_upper=np.minimum(supply_chain.col_upper, 1e13)), tol=1e-18)
    assert re.match(r"Stalled: .*(row|column) \S+ .*Try tol=.*column bounds range", stalled.message)


@pytest.mark.parametrize("seed", range(6))
def test_the_path_sees_at_once_that_dependent_equations_contradict_each_other(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(-3, 4, (60, 200)) * (rng.random((60, 200)) < 0.1)
    A = np.vstack((rows, rng.integers(-1, 2, (10, 60)) @ rows))
    b = A @ rng.random(200) * (1 + 1e-3 * rng.normal(size=70))
    result = solve(Problem(rng.random(200), A, b, b), presolve=False)
    assert result.status == "infeasible" and result.iterations <= 2
    assert result.factorizations == result.iterations + 1  # No projection was needed.


def rescued(problems, **options):
    return sum(solve(problem, **options).stage != "main" for problem in problems)


def family(name):
    return [FAMILIES[name](np.random.default_rng(seed)) for seed in range(40)]


def test_refinement_carries_the_path_through_nearly_dependent_columns():
    assert rescued(family("hilbert_fit")) <= 12


def test_a_tighter_goal_closes_a_gap_that_the_residuals_hold_open():
    assert rescued(family("tolerance_band")) <= 16


def test_regularization_that_keeps_a_residual_from_falling_is_cut():
    assert rescued(family("fixed_charges"), presolve=False) <= 5


def test_regularization_rises_when_refinement_fails():
    assert rescued(random_walk_values(seed, 1 - 1e-5, 6) for seed in range(40)) <= 3


def test_a_diverging_iterate_is_projected_onto_a_ray():
    assert rescued(family("switched_limits"), presolve=False) <= 17


def test_homogeneous_rows_start_at_the_size_of_the_bounds(monkeypatch):
    """Random rows say that one column is at most the sum of two others, and each column is in [0, 1]."""
    rng, m, n = np.random.default_rng(0), 20000, 200
    A = sp.csr_array((np.tile([1.0, -1, -1], m), (np.arange(3 * m) // 3, rng.integers(n, size=3 * m))))
    problem = Problem(rng.normal(size=n) - 0.3, A, -inf, 0, 0, 1)
    usual = solve(problem).iterations
    monkeypatch.setattr(start, "HOMOGENEOUS_START_SHIFT", 0.01)
    assert usual < solve(problem).iterations


@pytest.mark.parametrize(
    ("changes", "is_sought"),
    [
        ({}, False),
        ({"col_upper": [1, np.inf]}, False),
        ({"col_upper": [np.inf, 1]}, True),
        ({"row_upper": -1}, True),
        ({"row_lower": 1, "row_upper": 1}, True),
        ({"col_lower": [0, -np.inf]}, True),
    ],
)
def test_no_ray_is_sought_where_the_bounds_rule_both_kinds_out(changes, is_sought):
    lp = LP.of(sparselp.Problem([-1, 2], [[1, -1], [1, 1]], row_upper=2, col_upper=1).replace(**changes))
    method = PathMethod(Form(lp, scaling := Scaling(lp)), choose_system(scaling.A))
    far_apart = SimpleNamespace(primal_objective=0, dual_objective=9, v=method.point.v, y=method.point.y)
    rays = RayFinder(method.form, method.system).candidate_rays(far_apart, method.direction, False)
    assert bool(list(rays)) == is_sought
