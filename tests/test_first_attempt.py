"""Kinds of model that the main stage must finish by itself, with no fallback and no rescue."""

import io
import re

import numpy as np
import pytest
import scipy.sparse as sp
from judge import assert_proved
from numpy import inf

from sparselp import Problem, Solver, solve
from sparselp.model.lp import LP
from sparselp.presolve.reduction import presolve


def first_attempt(problem, status="optimal", solve=solve):
    result = solve(problem, verbose=(log := io.StringIO()))
    assert result.status == status
    assert set(re.findall("Stage: (.*)", log.getvalue())) <= {"crossover", "crossover after presolve"}
    assert_proved(problem, result)
    return result


def power_flow(seed, buses):
    """Generation, shedding, angles and flows on a ring with chords. Some lines have almost no reactance."""
    rng = np.random.default_rng(seed)
    start = np.r_[:buses, rng.integers(0, buses, buses // 2)]
    end, lines = (start + np.r_[np.ones(buses, int), rng.integers(2, 9, buses // 2)]) % buses, len(start)
    incidence, one = (sp.eye(buses, format="csr")[start] - sp.eye(buses, format="csr")[end]), sp.eye(buses)
    susceptance = sp.diags(rng.lognormal(size=lines) * rng.choice([1e3, 1e3, 1e3, 1e7], lines))
    A = sp.bmat([[one, one, None, -incidence.T], [None, None, -susceptance @ incidence, sp.eye(lines)]])
    load, limit, angle = (
        rng.uniform(0, 100, buses),
        rng.uniform(50, 300, lines),
        np.r_[0, [inf] * (buses - 1)],
    )
    cost = np.r_[rng.uniform(5, 90, buses), [1e4] * buses, np.zeros(buses + lines)]
    b, capacity = np.r_[load, np.zeros(lines)], 400.0 * (rng.random(buses) < 0.2)
    return Problem(
        cost, A, b, b, np.r_[np.zeros(2 * buses), -angle, -limit], np.r_[capacity, load, angle, limit]
    )


def blur(rows, columns, width):
    return np.exp(-0.5 * ((np.linspace(0, rows, rows)[:, None] - np.linspace(0, rows, columns)) / width) ** 2)


def deblurring(seed):
    rng, A = np.random.default_rng(seed), blur(60, 200, 2)
    b = A @ (rng.normal(size=200) * 10 ** rng.uniform(-3, 3, 200) * (rng.random(200) < 0.05))
    return Problem(np.ones(400), np.c_[A, -A], b, b)


def random_walk_values(seed, discount, side=17):
    """The values of a Markov decision problem on a torus."""
    rng, cells = np.random.default_rng(seed), np.arange(side**2).reshape(side, side)
    moves = [np.eye(side**2)[np.roll(cells, by, axis).ravel()] for by in (1, -1) for axis in (0, 1)]
    reward = np.r_[100, -1 - 1e3 * (rng.random(side**2 - 1) < 0.05)]
    A = np.vstack([np.eye(side**2) - discount * (0.8 * move + 0.05 * sum(moves)) for move in moves])
    return Problem(np.ones(side**2), A, np.tile(reward, 4), inf, -inf)


def integrator_chain(steps, order):
    """Bring a chain of integrators to rest with the least effort."""
    dt, later, now = 20 / steps, sp.eye(steps, steps + 1, 1), sp.eye(steps, steps + 1)
    dynamics = sp.kron(later - now, np.eye(order)) - dt * sp.kron(now, np.eye(order, k=1))
    push = dt * sp.kron(sp.eye(steps), np.eye(order)[:, -1:])
    reach = np.r_[[0] * order, [inf] * (order * (steps - 1)), [0] * order]
    start = np.r_[[0.3] * order, np.zeros(order * steps)]
    bounds = np.r_[start - reach, np.zeros(2 * steps)], np.r_[start + reach, np.ones(2 * steps)]
    return Problem(np.r_[0 * start, [dt] * (2 * steps)], sp.hstack((dynamics, push, -push)), 0, 0, *bounds)


def with_target(problem, shortfall):
    """Asks for an objective that is better than the optimum by this share."""
    best = solve(problem).objective
    return problem.replace(
        A=sp.vstack((problem.A, sp.csr_array(problem.c[None]))),
        row_lower=np.r_[problem.row_lower, -inf],
        row_upper=np.r_[problem.row_upper, best - shortfall * abs(best)],
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_power_flow_with_short_lines(seed):
    first_attempt(power_flow(seed, 1500))


@pytest.mark.parametrize("seed", range(3))
def test_a_target_just_beyond_the_optimum(seed):
    first_attempt(with_target(power_flow(seed, 150), 1e-4), "infeasible")


@pytest.mark.parametrize("seed", range(3))
def test_kernel_tails_do_not_steer_the_scaling(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 80, 80))
    K, y = np.exp(-0.5 * (t[:, None] - t) ** 2), np.cos(t / 4) + 0.1 * rng.normal(size=80)
    problem = Problem(np.repeat([0.1, 1], 160), np.c_[K, -K, np.eye(80), -np.eye(80)], y, y)
    assert first_attempt(problem).basis is not None


@pytest.mark.parametrize("seed", range(4))
def test_dense_equations_that_are_nearly_dependent(seed):
    first_attempt(deblurring(seed))
    first_attempt(deblurring(seed), solve=lambda problem, **options: Solver(problem, **options).solve())


def test_nearly_dependent_equations_beside_an_impossible_row():
    first_attempt(with_target(deblurring(0), 0.01), "infeasible")


@pytest.mark.parametrize("seed", range(6))
def test_a_discount_near_one(seed):
    assert first_attempt(random_walk_values(seed, 1 - 1e-6)).iterations <= 25


def test_a_long_control_chain_is_not_turned_into_differences():
    problem = integrator_chain(600, 4)
    first_attempt(problem)
    entries = abs(presolve(LP.of(problem)).lp.A.csr[2])
    assert entries.max() <= 10 * 30  # Doubleton equations at the ends may divide by the time step.
