"""The paper's claims, on small problems that meet its assumptions."""

import numpy as np
import pytest
from judge import assert_proved
from planted import planted

import sparselp
from sparselp.driver.clock import Clock
from sparselp.driver.log import Log
from sparselp.driver.workspace import Workspace
from sparselp.logexp.form import Form
from sparselp.logexp.path import PathMethod
from sparselp.model.lp import LP
from sparselp.paper import KarmarkarForm, algorithm1, algorithm2

M, N = 4, 9


@pytest.fixture(params=range(4))
def problem(request):
    """A random LP that has an interior point, and whose first row bounds its feasible set."""
    rng = np.random.default_rng(request.param)
    A = np.vstack((np.ones(N), rng.normal(size=(M - 1, N))))
    b = A @ rng.uniform(0.2, 1, N)
    return sparselp.Problem(rng.normal(size=N), A, b, b)


@pytest.fixture
def form(problem):
    return KarmarkarForm(problem)


@pytest.fixture
def optimum(problem):
    return sparselp.solve(problem, tol=1e-11).objective


Y = np.array([0.1, -0.2, 0.05, 0.3])


def test_a_standard_problem_keeps_its_data(problem, form):
    assert form.A_tilde.format == "csr"
    assert (form.A_tilde.toarray() == np.column_stack((problem.A.toarray(), -problem.row_lower))).all()
    assert (form.c == problem.c).all()


def test_derivatives_against_finite_differences(form):
    def differences(function):
        return np.array(
            [(function(Y + h, 0.7, -1) - function(Y - h, 0.7, -1)) / 2e-6 for h in 1e-6 * np.eye(M)]
        )

    assert form.gradient(Y, 0.7, -1) == pytest.approx(differences(form.phi), abs=1e-7)
    assert form.hessian(Y, 0.7, -1) == pytest.approx(differences(form.gradient), abs=1e-7)


def test_properties_p1_to_p5(form):
    xi, A = form.xi(Y, 0.7, -1), form.A_tilde.toarray()
    H = np.diag(xi) - np.outer(xi, xi)
    assert xi.sum() == pytest.approx(1) and (xi > 0).all()
    assert H @ np.diag(1 / xi) @ H == pytest.approx(H)
    assert np.linalg.matrix_rank(H) == N and H.sum(axis=1) == pytest.approx(0)
    assert form.gradient(Y, 0.7, -1) == pytest.approx(A @ xi)
    assert form.hessian(Y, 0.7, -1) == pytest.approx(A @ H @ A.T / 0.7)


def test_newtons_direction_is_parallel_to_p(form):
    p, eta = form.p_and_eta(Y, 0.7, -1)
    assert 0 < eta < 1
    assert form.hessian(Y, 0.7, -1) @ (0.7 * p / (1 - eta)) == pytest.approx(form.gradient(Y, 0.7, -1))


@pytest.mark.parametrize("t", [1e-310, 1e-12, 0.1, 10, 1e300])
def test_inequality_6_for_any_t(form, t):
    largest, phi = (form.A_tilde.T @ Y - np.append(form.c, 1)).max(), form.phi(Y, t, -1)
    assert phi - t * np.log(N + 1) * (1 + 1e-12) <= largest + 1e-14 and largest <= phi + 1e-14
    assert form.xi(Y, t, -1).sum() == pytest.approx(1) and np.isfinite(form.p_and_eta(Y, t, -1)[0]).all()


@pytest.mark.parametrize("shift", [-1, 0, 1])
def test_inequalities_16_and_17(problem, form, optimum, shift):
    A = np.vstack((form.A_tilde.toarray(), np.ones(N + 1)))
    value = sparselp.solve(
        sparselp.Problem(np.append(form.c, -optimum - shift), A, np.eye(M + 1)[M], np.eye(M + 1)[M])
    ).objective
    for point in sparselp.trajectory(problem, [1, 0.1, 1e-3], optimum + shift):
        for lower, upper in (point.primal_bounds, point.dual_bounds):
            assert lower - 1e-7 <= value <= upper + 1e-7
            assert upper - lower == pytest.approx(point.t * np.log(N + 1))


def test_both_algorithms_descend_to_one_minimiser(form, optimum):
    first, second = (
        algorithm(form, 0.3, optimum, rho=0.25, beta=0.6, y0=Y) for algorithm in (algorithm1, algorithm2)
    )
    assert first.converged and second.converged and (first.y[0] == Y).all()
    assert first.y[-1] == pytest.approx(second.y[-1], abs=1e-7)
    assert (np.diff(first.phi) <= -0.25 * first.step_length * first.eta + 1e-14).all()


def test_algorithm_2_ends_with_unit_steps_and_superlinearly(form, optimum):
    history = algorithm2(form, 0.3, optimum, tol=1e-13)
    distances = np.linalg.norm(history.y - history.y[-1], axis=1)
    distances = distances[distances > 1e-11]
    ratios = distances[1:] / distances[:-1]
    assert (history.step_length[-3:] == 1).all()
    assert ratios[-1] < 0.01 and ratios[-1] < ratios[-2] < ratios[-3]


@pytest.mark.parametrize("t", [0.3, 0.05])
def test_the_path_method_follows_the_papers_trajectory(problem, form, t):
    """With t held, the default method's own step converges to Algorithm 2's point with Φ_t = 0."""
    lp = LP.of(problem)
    workspace = Workspace(lp, False, Clock(), Log())
    method = PathMethod(Form(lp, workspace.scaling), workspace.system)
    for _ in range(300):
        method.step(t)
    x, y = method.solution()

    mu, history = 0.0, algorithm2(form, t, 0.0)
    while abs(history.phi[-1]) > 1e-12:
        mu -= history.phi[-1] / form.xi(history.y[-1], t, mu)[-1]
        history = algorithm2(form, t, mu, y0=history.y[-1], tol=1e-13)
    assert y == pytest.approx(history.y[-1], abs=1e-7)
    assert x == pytest.approx(form.solution(history.y[-1], t, mu)[0], abs=1e-7)
    assert mu == pytest.approx(problem.row_lower @ y - t * np.log(1 + x.sum()), abs=1e-6)
    assert sparselp.trajectory(problem, [t], "root")[0].x == pytest.approx(x, abs=1e-7)


def test_the_trajectory_of_a_general_problem_ends_at_its_optimum():
    problem = sparselp.Problem(
        [3, 5, -1],
        [[1, 0, 1], [0, 2, 0], [3, 2, 0]],
        [1, -np.inf, 2],
        [4, 12, 18],
        [-1, 0, -np.inf],
        [5, 9, np.inf],
        7,
        True,
    )
    result, (late, early) = sparselp.solve(problem), sparselp.trajectory(problem, [1e-6, 1])
    assert (late.t, early.t) == (1e-6, 1) and late.mu == pytest.approx(result.objective)
    assert late.x == pytest.approx(result.x, abs=1e-3) and late.y == pytest.approx(result.row_duals, abs=1e-3)


def test_bad_arguments(form):
    with pytest.raises(ValueError, match="rho"):
        algorithm1(form, 1, 0, rho=0.5)
    with pytest.raises(ValueError, match="t must be positive"):
        algorithm2(form, 0, 0)
    with pytest.raises(ArithmeticError, match="no root"):
        sparselp.trajectory(sparselp.Problem([1, -1], [[1, -1]], 1, 1), [0.1], "root")


@pytest.mark.parametrize("method", ["newton", "damped"])
def test_complete_solvers_use_one_analysis(method, supply_chain, analyses):
    counts = set()
    result = sparselp.solve(
        supply_chain, method=method, tol=1e-7, callback=lambda _: counts.add(len(analyses))
    )
    assert analyses.count("ordering") == 1 and counts == {len(analyses)}
    assert_proved(supply_chain, result, 1e-7)


@pytest.mark.parametrize("method", ["newton", "damped"])
def test_complete_solvers_are_right_or_give_up(method):
    solved = 0
    for case in map(planted, range(60)):
        result = sparselp.solve(case.problem, method=method, tol=1e-6)
        if result.status not in ("stalled", "iteration_limit"):
            assert result.status == case.status
            assert_proved(case.problem, result, 1e-6)
            solved += 1
    assert solved >= 50
