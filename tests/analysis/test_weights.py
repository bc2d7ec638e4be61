"""The weights of `explain`, and the relaxed problem."""

import os
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from optima import without_far_bounds
from planted import planted

import sparselp
from netlib_runs.solvers import load_highs
from sparselp import Problem, explain

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 10
inf = np.inf
ORDERS = Problem(
    [1, 1],
    [[1, 1], [1, 0]],
    [10, -inf],
    [inf, 4],
    0,
    [9, 3],
    row_names=["orders", "hours"],
    col_names=["a", "b"],
)


def cheapest_by_highs(p, weights):
    lower, upper, n = np.r_[p.col_lower, p.row_lower], np.r_[p.col_upper, p.row_upper], p.shape[1]
    moves, is_soft = sp.eye_array(len(lower)), np.tile(np.isfinite(weights), 2)
    A = sp.hstack((sp.vstack((sp.eye_array(n), p.A)), moves, -moves))
    costs = np.r_[np.zeros(n), np.where(is_soft, np.tile(weights, 2), 0)]
    bounds = np.r_[np.full(n, -inf), 0 * is_soft], np.r_[np.full(n, inf), np.where(is_soft, inf, 0)]
    (highs := load_highs(Problem(costs, A, lower, upper, *bounds))).run()
    return (
        highs.getObjectiveValue() if highs.modelStatusToString(highs.getModelStatus()) == "Optimal" else inf
    )


@pytest.mark.parametrize("first", range(0, SEEDS, 50))
def test_the_weighted_sum_is_the_least(first):
    for seed in range(first, first + 50):
        p, rng = planted(4 * seed + 2, 12).unscaled, np.random.default_rng(seed)
        p = without_far_bounds(p)
        n, weights = p.shape[1], rng.choice([0, 0.5, 1, 7, inf], sum(p.shape), p=[0.05, 0.2, 0.2, 0.2, 0.35])
        found = explain(p, row_weights=weights[n:], column_weights=weights[:n])
        assert found.total_relaxation == pytest.approx(cheapest_by_highs(p, weights), abs=1e-7), seed
        places = [one.position + n * (one.kind == "row") for one in found.relaxations or found.conflict]
        if found.total_relaxation == inf:
            assert np.isinf(weights[places]).all(), seed
        else:
            assert np.isfinite(weights[places]).all(), seed
            assert sparselp.solve(found.relaxed_problem()).status in ("optimal", "unbounded"), seed


@pytest.mark.parametrize(
    ("keywords", "change", "total"),
    [
        ({"row_weights": {"orders": 5}}, ("hours", 7), 3),
        ({"row_weights": pd.Series({"hours": 5, "orders": 2})}, ("orders", 7), 6),
        ({"row_weights": [2e-12, 1e-12]}, ("hours", 7), 3e-12),
        ({"row_weights": 3, "column_weights": {"b": 2}}, ("b", 6), 6),
        ({"row_weights": inf, "column_weights": 0.5}, ("b", 6), 1.5),
        ({"row_weights": [1, 9], "hard_rows": ["orders"]}, ("hours", 7), 27),
    ],
)
def test_the_forms_of_a_weight(keywords, change, total):
    found = explain(ORDERS, **keywords)
    assert [(one.name, one.relaxed) for one in found.relaxations] == [change]
    assert found.total_relaxation == pytest.approx(total, abs=0)


def test_crossed_bounds_are_soft_unless_made_hard():
    p = Problem([1], col_lower=3, col_upper=1)
    assert [explain(p, column_weights=one).total_relaxation for one in (None, {}, 4, inf)] == [2, 2, 8, inf]
    with pytest.raises(ValueError, match="hard bounds conflict"):
        explain(p, column_weights=inf).relaxed_problem()


def test_the_relaxed_problem_keeps_all_else():
    p = ORDERS.replace(row_upper=[inf, Fraction(13, 3)], row_lower=[Fraction(31, 3), -inf], maximize=True)
    relaxed = explain(p, row_weights={"hours": inf}).relaxed_problem()
    assert (relaxed.row_names, relaxed.maximize) == (p.row_names, True)
    assert sparselp.problem.exact_data(relaxed) == {"row_upper": {(1,): Fraction(13, 3)}}


@pytest.mark.parametrize(
    "weights", [-1, np.nan, [1e-300, 1e300], [1, 2, 3], {"absent": 1}, {"a": [1, 2]}, "heavy", {True: 1}]
)
@pytest.mark.parametrize("name", ["row_weights", "column_weights"])
def test_a_bad_weight_is_named(name, weights):
    with pytest.raises(sparselp.ModelError, match=name):
        explain(ORDERS, **{name: weights})


def test_free_changes_are_no_larger_than_needed():
    found = explain(ORDERS, row_weights=0)
    assert (found.total_relaxation, sum(abs(one.relaxed - one.bound) for one in found.relaxations)) == (0, 3)


def test_crossed_bounds_can_move_beyond_each_other():
    assert explain(Problem([1, 1], [[1, 1]], 10, inf, [3, 0], [2, 1]), row_weights=inf).total_relaxation == 7
