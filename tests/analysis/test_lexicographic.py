import highspy
import numpy as np
import pytest
from numpy import inf
from planted import planted, sparse_integers

from netlib_runs.solvers import load_highs
from sparselp import ModelError, Problem, solve_lexicographic
from sparselp.analysis import lexicographic

TRIANGLE = Problem([0, 0, 0], [[1, 1, 1]], row_upper=10, col_upper=[4, 8, inf], maximize=True)


def test_each_objective_keeps_those_before_it():
    results = solve_lexicographic(TRIANGLE, [[1, 1, 0], [1, 0, 5], [-1, 1, 0]])
    assert [result.objective for result in results] == [10, 4, 2]
    assert results[-1].x.tolist() == [4, 6, 0] and len(results[-1].row_duals) == 1
    assert results[-1].iterations == 0


@pytest.mark.parametrize("sense", [1, -1])
def test_slack_is_a_share_of_the_optimum(sense):
    problem = TRIANGLE.replace(maximize=sense > 0, offset=10 * sense)
    first, second = solve_lexicographic(problem, sense * np.array([[1, 1, 0], [0, 0, 1]]), slack=0.1)
    assert (first.objective, *second.x[:2].sum(keepdims=True), second.x[2]) == pytest.approx(
        (20 * sense, 8, 2)
    )


def test_a_tie_that_rounding_has_blurred_is_still_a_tie():
    for second in ([1, 0, 0], [0, 1, 0]):
        results = solve_lexicographic(TRIANGLE.replace(col_upper=inf), [[0.1 + 0.2, 0.3, 0], second])
        assert results[1].objective == 10


@pytest.mark.parametrize("seed", range(0, 240, 4))
@pytest.mark.parametrize("vertex", ["auto", False])
def test_the_second_optimum_is_that_of_highs_with_a_row_for_the_first(seed, vertex):
    case = planted(seed)
    problem = case.unscaled.replace(
        col_lower=np.maximum(case.unscaled.col_lower, -99), col_upper=np.minimum(case.unscaled.col_upper, 99)
    )
    cost, n = sparse_integers(np.random.default_rng(seed), len(problem.c)), len(problem.c)
    second = solve_lexicographic(problem, [problem.c, cost], vertex=vertex)[1]
    highs, value = load_highs(problem.replace(c=cost)), case.objective - problem.offset
    highs.addRow(value, value, n, np.arange(n, dtype=np.int32), problem.c.copy())
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert (second.objective, problem.c @ second.x) == pytest.approx(
        (highs.getObjectiveValue(), value), abs=1e-5
    )


def test_the_list_ends_at_a_result_that_is_not_optimal():
    results = solve_lexicographic(TRIANGLE.replace(row_upper=inf), [[1, 0, 0], [0, 0, 1], [0, 1, 0]])
    assert [result.status for result in results] == ["optimal", "unbounded"]
    assert [one.status for one in solve_lexicographic(TRIANGLE, np.eye(3), time_limit=0)] == ["time_limit"]


@pytest.mark.parametrize("objectives", [[1, 2, 3], [[1, 2, 3], [1, 2]], [[1, 2, np.nan]], 5])
def test_bad_objectives_are_named(objectives):
    with pytest.raises(ModelError, match="objectives"):
        solve_lexicographic(TRIANGLE, objectives)


def test_a_negative_slack_is_refused():
    with pytest.raises(ValueError, match="slack"):
        solve_lexicographic(TRIANGLE, np.eye(3), slack=-1)


@pytest.mark.parametrize("penalty", [1e6, 1e10, 1e15])
def test_an_unused_penalty_blurs_no_cost(penalty, monkeypatch):
    monkeypatch.setattr(lexicographic, "_is_worsened", lambda *_: False)
    price = np.r_[np.linspace(0.1, 0.105, 6), penalty]
    last = solve_lexicographic(Problem(price, np.ones((1, 7)), 1, 1, 0, 1), [price, np.arange(7, 0, -1)])[1]
    assert price @ last.x == 0.1


def test_each_earlier_objective_is_verified_on_the_last_answer(monkeypatch):
    """The second column's cost is small enough for a tie, but the column can move by 1e12."""
    problem, objectives = (
        Problem([0, 0], [[1, 1]], 0, col_lower=[1, 0], col_upper=[2, 1e12]),
        [[1, 1e-13], [0, -1]],
    )
    assert solve_lexicographic(problem, objectives)[1].x.tolist() == [1, 0]
    monkeypatch.setattr(lexicographic, "_fix_optimal_face", lambda *_: None)
    last = solve_lexicographic(problem, objectives)[1]
    assert last.status == "stalled" and "objectives[0]" in last.message
