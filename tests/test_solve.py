import io
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from judge import assert_proved
from numpy import inf

import sparselp
from netlib_runs.power_system import capacity_expansion
from sparselp import Problem, solve
from sparselp.driver.clock import Clock
from sparselp.linalg import backend
from sparselp.linalg.factor import Factor

OPTIMA = {
    "no columns": (Problem([], offset=2), 2),
    "no rows": (Problem([1, -2], col_upper=3, maximize=True), 3),
    "all fixed": (Problem([1, 1], [[1, 1]], 2, 2, 1, 1), 2),
    "only free columns": (Problem([1, 1], [[1, 0], [1, -1]], [2, -1], [2, -1], -inf), 5),
    "repeated equations": (Problem([1, 2], [[1, 1], [2, 2], [3, 3]], [1, 2, 3], [1, 2, 3]), 1),
    "tiny rows": (Problem([1, 2], [[1e-12, 1e-12]], 1e-12), 1),
    "tiny costs": (Problem([1e-12, 2e-12], [[1, 1], [1, -1]], [1e6, -inf], [inf, 0]), 1.5e-6),
    "far bounds, idle": (Problem([1, 1], [[1, 2], [3, 1]], [3, 4], 1e15, -1e15, 1e15), 2),
    "far bounds, tight": (Problem([-1, -1], [[1, -1], [1, -2]], -inf, [1, 0], 0, 1e12), -2e12),
    "large solution": (
        Problem(np.eye(13)[12], np.eye(12, 13, 1) - 10 * np.eye(12, 13), 0, inf, np.eye(13)[0]),
        1e12,
    ),
    "rounding in an empty row": (Problem([1], [[0], [1]], [1e-17, 1], [1e-17, inf]), 1),
}
WITHOUT_OPTIMA = {
    "empty row": (Problem([1], [[0]], 1), "infeasible"),
    "parallel rows": (Problem([1, 1], [[1, 1], [2, 2]], [3, -inf], [inf, 5], -inf), "infeasible"),
    "dependent equations": (
        Problem([0] * 3, [[1, 1, 0], [0, 1, 1], [1, 0, -1]], [1, 1, 1], [1, 1, 1], -inf),
        "infeasible",
    ),
    "primal and dual": (Problem([-1, -1], [[1, -1], [-1, 1]], 1), "infeasible"),
    "beside a huge bound": (
        Problem([1, 1], [[1, 1], [1, 1], [1, 0]], [2, -inf, -inf], [inf, 1, 1e12]),
        "infeasible",
    ),
    "empty column": (Problem([1, -1], [[1, 0]], 1), "unbounded"),
    "along a row": (Problem([1, 1], [[1, -1], [1, -2]], [-1, -inf], [1, 5], maximize=True), "unbounded"),
}


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", OPTIMA)
def test_optima(name, presolve):
    problem, optimum = OPTIMA[name]
    result = solve(problem, presolve=presolve)
    assert result.objective == pytest.approx(optimum, rel=1e-7, abs=0)
    assert_proved(problem, result)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", WITHOUT_OPTIMA)
def test_rays(name, presolve):
    problem, status = WITHOUT_OPTIMA[name]
    result = solve(problem, presolve=presolve)
    assert result.status == status
    assert result.objective == (inf if (status == "infeasible") != problem.maximize else -inf)
    assert_proved(problem, result)


def test_duals_are_derivatives_in_the_users_sense():
    problem = Problem([3, 5, 1], [[1, 0, 0], [0, 2, 1], [3, 2, 2]], row_upper=[4, 12, 18], maximize=True)
    result = solve(problem)
    assert result.x == pytest.approx([2, 6, 0], abs=1e-6)
    assert result.row_duals == pytest.approx([0, 1.5, 1], abs=1e-6)
    assert result.reduced_costs == pytest.approx([0, 0, -2.5], abs=1e-6)


def test_crossed_bounds_are_named():
    result = solve(Problem([1, 1], col_lower=[0, 3], col_upper=2, col_names=["a", "b"]))
    assert (result.status, result.ray) == ("infeasible", None)
    assert "column b >= 3; column b <= 2" in result.message


def test_integer_columns_are_refused_by_name():
    problem = Problem([1, 1], [[2, 2]], 1, integer=[False, True], col_names=["a", "trucks"])
    with pytest.raises(sparselp.ModelError, match="'trucks' is integer"):
        solve(problem)
    assert solve(problem, relax_integrality=True).objective == pytest.approx(0.5)


@pytest.mark.parametrize(
    "options",
    [
        {"toll": 1},
        {"tol": 0},
        {"tol": np.nan},
        {"method": "simplex"},
        {"time_limit": -1},
        {"presolve": "no"},
        {"vertex": "yes"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        solve(Problem([1]), **options)


def interrupt(progress):
    if progress.iteration == 4:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("options", "status", "iterations"),
    [
        ({"time_limit": 0}, "time_limit", 0),
        ({"max_iterations": 4}, "iteration_limit", 4),
        ({"callback": lambda progress: progress.iteration == 4}, "interrupted", 4),
        ({"callback": interrupt}, "interrupted", 4),
    ],
)
def test_stopping_early_gives_the_best_iterate(supply_chain, options, status, iterations):
    result = solve(supply_chain, **options)
    assert (result.status, result.iterations) == (status, iterations)
    assert np.isfinite([*result.x, *result.row_duals, *result.reduced_costs, *result.errors]).all()
    assert result.objective == pytest.approx(supply_chain.c @ result.x)
    assert not iterations or max(result.errors) < 0.2


def test_failed_factorizations_end_in_a_stall(supply_chain, monkeypatch):
    monkeypatch.setattr(Factor, "factorize", lambda self: False)
    result = solve(supply_chain)
    assert result.status == "stalled" and np.isfinite(result.x).all()
    assert 0 < result.factorizations < 100


@pytest.mark.parametrize("calls_c", [True, False])
@pytest.mark.parametrize("size", [(4, 20), (12, 300)], ids=["simplicial", "supernodal"])
def test_one_symbolic_factorization(size, calls_c, each_back_end, analyses, monkeypatch):
    if not calls_c:
        monkeypatch.setattr(backend.load_cholmod(), "functions", None)
    counts = []
    result = solve(capacity_expansion(*size), callback=lambda _: counts.append(len(analyses)))
    assert result.status == "optimal" and result.factorizations > 5
    assert "analysis" in analyses and set(counts) == {len(analyses)}


def test_superlu_solves_and_warns_once(supply_chain, without_cholmod):
    with pytest.warns(
        sparselp.BackendWarning, match="(?s)without root.*pip install .cvxopt.*(sudo|brew|conda)"
    ) as caught:
        results = [solve(supply_chain), solve(supply_chain, method="newton", tol=1e-7)]
    assert len(caught) == 1
    assert sparselp.info()["back end"] == "SuperLU"
    for result in results:
        assert_proved(supply_chain, result)


def test_silent_unless_asked(supply_chain, capfd):
    log = io.StringIO()
    result = solve(supply_chain, verbose=log)
    solve(supply_chain)
    assert capfd.readouterr() == ("", "")
    assert "BLAS" in log.getvalue() and len(log.getvalue().splitlines()) > result.iterations


def test_deterministic_and_leaves_numpy_alone(supply_chain):
    before = np.geterr(), np.random.get_state()[2]
    first = solve(supply_chain)
    with ThreadPoolExecutor(4) as pool:
        others = list(pool.map(solve, [supply_chain] * 8))
    assert (np.geterr(), np.random.get_state()[2]) == before
    assert all((result.x == first.x).all() for result in others)


@pytest.mark.parametrize(
    ("slow", "next_step"),
    [
        ("presolve.reduction.reduce_rows", "presolve.reduction.remove_dependent_equations"),
        ("presolve.reduction.remove_dependent_equations", "driver.workspace.Scaling"),
        ("driver.workspace.Scaling", "linalg.choice._analyse"),
    ],
)
def test_the_time_limit_is_checked_between_phases(supply_chain, slow, next_step, monkeypatch):
    def take_an_hour(*arguments):
        monkeypatch.setattr(Clock, "seconds", 3600.0)
        return original(*arguments)

    module, name = f"sparselp.{slow}".rsplit(".", 1)
    original = getattr(sys.modules[module], name)
    monkeypatch.setattr(f"sparselp.{slow}", take_an_hour)
    monkeypatch.setattr(f"sparselp.{next_step}", lambda *_: pytest.fail(f"{next_step} began"))
    assert solve(supply_chain, time_limit=60).status == "time_limit"


@pytest.mark.parametrize("seed", range(4))
def test_a_discount_near_one(seed):
    """A Markov decision process, whose free values are 1e5 times its data."""
    rng, states, discount = np.random.default_rng(seed), 20, 1 - 1e-5
    moves, rewards = rng.dirichlet(np.full(states, 0.1), (3, states)), rng.random((3, states))
    problem = Problem(
        np.ones(states), np.vstack(np.eye(states) - discount * moves), rewards.ravel(), col_lower=-inf
    )
    assert_proved(problem, solve(problem))
    assert solve(problem.replace(maximize=True)).status == "unbounded"


def test_infeasibility_beside_far_bounds():
    """Flows on a ring, driven by angles that are bounded only by 1e9."""
    rng, buses = np.random.default_rng(0), 30
    incidence = np.eye(buses) - np.roll(np.eye(buses), 1, axis=1)
    laplacian = incidence.T @ np.diag(rng.uniform(5, 50, buses)) @ incidence
    lower, upper = np.repeat([[0, -1e9], [0.97, 1e9]], buses, axis=1)
    problem = Problem(np.repeat([1, 0], buses), np.hstack((np.eye(buses), laplacian)), 1, 1, lower, upper)
    result = solve(problem)
    assert result.status == "infeasible"
    assert_proved(problem, result)


def test_the_typed_options_are_the_real_ones():
    assert tuple(sparselp.SolveOptions.__annotations__) == sparselp.options.OPTION_NAMES
