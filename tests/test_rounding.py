"""Rounding in the data decides no status, and a contradiction that was meant still does."""

import os

import numpy as np
import pytest
import scipy.sparse as sp
from judge import assert_proved
from numpy import inf
from stock_plans import remainders, stock_plan

import sparselp
from sparselp import Problem, Solver, solve

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 20
NOISE = 0.3 - 0.1 - 0.2
WAYS = ({}, {"presolve": False}, {"vertex": False})


def capacity(left, need=5.0):
    """Minimize x + 2 y with x <= left and x + y >= need."""
    return Problem([1, 2], [[1, 0], [1, 1]], [-inf, need], [left, inf], row_names=["left", "need"])


def solar(profile, least=0):
    """Build solar, or else burn gas. The rows limit each hour's solar output, and meet each hour's load."""
    hours = len(profile)
    one = sp.eye_array(hours)
    A = sp.bmat([[one, None, -np.array(profile)[:, None]], [one, one, None]])
    sides = np.r_[[-inf] * hours, [90] * hours], np.r_[[0] * hours, [90] * hours]
    return Problem(np.r_[[0] * hours, [50] * hours, 10], A, *sides, np.r_[[0] * 2 * hours, least])


BENT = {
    "a capacity": (capacity(NOISE), 10, "a bound of row left was moved by 2.8e-17"),
    "a residual of another solve": (capacity(-3e-9), 10, "row left was moved by 3e-09"),
    "a separate block": (Problem([1, 2], np.eye(2), [-inf, 5], [NOISE, inf]), 10, "row R0"),
    "an equation": (Problem([1, 2], [[1, 0], [1, 1]], [-2e-10, 5], [-2e-10, 5]), 10, "row R0"),
    "a column's bound": (capacity(0).replace(col_lower=[-NOISE, 0]), 10, "column C0"),
    "two small numbers": (capacity(1e-6).replace(col_lower=[1e-6 + 1e-9, 0]), 10 - 1e-6, "moved by"),
    "beside a big M that is fixed": (
        Problem([1, 2, 0], [[1, 0, 1], [1, 1, 1e9]], [-inf, 5], [-3e-9, inf], 0, [inf, inf, 0]),
        10,
        "row R0",
    ),
    "a cost": (Problem([NOISE, 1], [[1, 1]], 5), 0, "the cost of column C0 was moved by 2.8e-17"),
    "two small costs": (Problem([1e-6, -1e-6 - 1e-12, 1], [[1, -1, 1]], 0, 0), 0, "the cost of column"),
    "a cost and a bound": (
        Problem([1, NOISE, 1], [[1, 0, 0], [1, 1, 1]], [-inf, 5], [NOISE, inf]),
        0,
        "more",
    ),
    "an entry that contradicts": (
        solar([0.5, -2e-16, 0.9], least=10),
        6300,
        "the entry in row R1 and column C6",
    ),
    "an entry that forbids": (solar([0.5, -2e-16, 0.9]), 6300, "the entry in row R1 and column C6"),
}


@pytest.mark.parametrize("options", WAYS)
@pytest.mark.parametrize("name", BENT)
def test_noise_is_set_aside_and_named(name, options):
    problem, objective, words = BENT[name]
    result = solve(problem, **options)
    assert result.status == "optimal" and result.objective == pytest.approx(objective, 1e-8, 1e-7)
    assert_proved(problem, result)
    if not options and "entry" not in name:
        assert result.basis is not None
    # Without presolve, the path may never meet a contradiction that is far below its tolerance.
    assert words in result.message or (options and result.message == "Optimal.")


KEPT = {
    "small throughout": (capacity(NOISE, need=5e-17), "infeasible"),
    "small rows": (
        Problem([1, 1], [[1e-10, 0], [1e-10, 0], [0, 1]], [2e-10, -inf, 5], [inf, 1e-10, inf]),
        "infeasible",
    ),
    "over the tolerance": (capacity(-3e-8), "infeasible"),
    "a big M": (
        Problem([0, 1], [[1, 0], [1e10, -1], [0, 1]], [1e-10, -inf, -inf], [inf, 0, 0.5], 0, 1),
        "infeasible",
    ),
    "an exact zero": (
        Problem([0, 1], [[1, 0], [-1e10, 1], [0, 1]], [-inf, -inf, 1], [0, 0, inf], 0, 5),
        "infeasible",
    ),
    "small costs": (Problem([NOISE, 1e-17], [[1, 1]], 5), "unbounded"),
    "a cost over the tolerance": (Problem([-3e-8, 1], [[1, 1]], 5), "unbounded"),
    "a real ray behind a noisy bound": (capacity(NOISE).replace(c=[1, -2]), "unbounded"),
}


@pytest.mark.parametrize("options", WAYS)
@pytest.mark.parametrize("name", KEPT)
def test_what_was_meant_keeps_its_answer(name, options):
    problem, status = KEPT[name]
    result = solve(problem, **options)
    assert result.status == status
    assert_proved(problem, result)


def test_a_real_conflict_is_named_instead_of_the_noise():
    for noisy in (capacity(NOISE), capacity(9).replace(col_lower=[0.1 + 0.2, 0], col_upper=[0.3, inf])):
        problem = noisy.replace(col_upper=[noisy.col_upper[0], 4])
        for conflict in (solve(problem).conflict, sparselp.explain(problem).conflict):
            assert "need" in {one.name for one in conflict}
    both = Problem([1, 1], col_lower=[0.1 + 0.2, 2], col_upper=[0.3, 1])
    assert {one.name for one in solve(both).conflict} == {"C1"}


def test_a_small_bound_that_was_meant_survives_the_noise_elsewhere():
    """The last row forces a third column to 2e-9, where each unit costs 1e4."""
    problem = Problem([1, 2, 1e4], [[1, 0, 0], [1, 1, 1], [0, 0, 1]], [-inf, 5, 2e-9], [NOISE, inf, inf])
    assert solve(problem).x[2] == 2e-9


@pytest.mark.parametrize("size", [1e-3, 1, 1e12])
def test_bounds_that_cross_by_one_bit(size):
    above = np.nextafter(size, inf)
    in_column = Problem([1, 2], [[1, 1]], 5 * size, inf, [above, 0], [size, inf])
    in_row = Problem([1, 2], [[1, 1], [1, 0]], [5 * size, above], [inf, size])
    for problem in (in_column, in_row):
        result = solve(problem)
        assert result.objective == pytest.approx(9 * size) and "was moved by" in result.message
        assert sparselp.sensitivity(problem, result).cost_lower[1] == 0
    assert solve(in_column.replace(col_lower=[size * (1 + 1e-5), 0])).status == "infeasible"


def test_certify_gives_the_exact_verdict():
    pytest.importorskip("gmpy2")
    crossed = Problem([1], col_lower=0.1 + 0.2, col_upper=0.3)
    for problem, status in (
        (capacity(NOISE), "infeasible"),
        (crossed, "infeasible"),
        (BENT["a cost"][0], "unbounded"),
    ):
        proof = sparselp.certify(problem, solve(problem))
        assert proof.status == status and "floating-point status is optimal" in proof.message
        assert sparselp.certify(problem).status == status


def test_a_resolve_sets_the_noise_aside_too():
    solver = Solver(capacity(1))
    assert [solver.solve(row_upper=[left, inf]).objective for left in (1, -3e-9, 2)] == [9, 10, 8]


@pytest.mark.parametrize("size", [2e-14, 1e-9])
def test_many_noisy_bounds_take_one_more_solve(size):
    n, stages = 3000, []
    limits = np.where(np.arange(n) % 2, 50, -size * (1 + np.arange(n) / n))
    problem = Problem(
        np.r_[[0] * n, [1] * n], sp.hstack([sp.eye_array(n)] * 2), 90, 90, 0, np.r_[limits, [inf] * n]
    )
    rows = problem.replace(
        A=sp.vstack((problem.A, sp.eye_array(n, 2 * n))),
        row_lower=np.r_[[90] * n, [-inf] * n],
        row_upper=np.r_[[90] * n, limits],
        col_upper=inf,
    )
    for one in (problem, rows):
        result = solve(one, callback=stages.append)
        assert result.objective == pytest.approx(65 * n) and f"and {n // 2 - 1} more" in result.message
    assert not stages  # Presolve has settled the bent LP, as it would the clean one.


def test_rows_that_take_up_a_contradiction_are_named():
    problem = Problem([1, 2], [[1, 1], [1, 0], [0, 1]], [1, 0, 0], [1, 0.333333333, 0.666666666])
    result = solve(problem)
    assert result.status == "optimal" and "was moved by 1e-09" in result.message


@pytest.mark.parametrize("options", WAYS)
def test_an_optimum_stays_feasible_when_part_of_it_is_fixed_or_subtracted(options):
    for seed in range(SEEDS):
        problem = stock_plan(seed)
        first = solve(problem, **options)
        for rest, spent in remainders(problem, first.x, np.random.default_rng(seed)):
            result = solve(rest, **options)
            assert result.objective + spent == pytest.approx(first.objective, rel=1e-7), seed


def test_every_resource_may_be_used_up():
    def using(left):
        return solve(Problem([1, 1], [[1, 2], [3, 1]], -inf, [left, 0], maximize=True))

    assert "was moved by" in using(3.3 - 1.1 - 2.2).message
    assert using(-4.4e-16).status == "infeasible"


def test_later_objectives_keep_what_was_bent_for_the_first():
    problem = Problem([0, 0, 0], [[1, 1, -1]], -NOISE, inf, 0, [0, 0, 1])
    assert [one.objective for one in sparselp.solve_lexicographic(problem, [[1, 1, 1], [1, 2, 3]])] == [0, 0]
