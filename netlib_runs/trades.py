"""Seeded LPs from logistics, statistics and manufacturing. Each matrix has about `nonzeros` entries."""

import numpy as np
import scipy.sparse as sp

from sparselp import Problem

INF = np.inf


def _scattered(rng: np.random.Generator, rows: int, columns: int, per_column: int) -> sp.csr_array:
    """A matrix with ones in about `per_column` random rows of each column."""
    places = rng.integers(rows, size=columns * per_column), np.repeat(np.arange(columns), per_column)
    return sp.csr_array((np.ones(columns * per_column), places), (rows, columns)).sign()


def assemble_to_order(nonzeros: int, seed: int = 0) -> Problem:
    """A two-stage program: parts are bought first, and assembled into products in each scenario of demand."""
    rng, parts, products = np.random.default_rng(seed), 40, 25
    recipes = _scattered(rng, parts, products, 6)
    scenarios, prices = max(1, nonzeros // (recipes.nnz + parts)), rng.uniform(1, 5, parts)
    revenue = recipes.T @ prices * rng.uniform(1.3, 2.5, products)
    A = sp.hstack(
        (sp.kron(np.ones((scenarios, 1)), -sp.eye_array(parts)), sp.kron(sp.eye_array(scenarios), recipes))
    )
    demand = rng.gamma(4, 25, scenarios * products)
    c = np.concatenate((prices, np.tile(-revenue / scenarios, scenarios)))
    return Problem(c, A, -INF, 0, 0, np.concatenate((np.full(parts, INF), demand)))


def quantile_regression(nonzeros: int, seed: int = 0) -> Problem:
    """The 0.9 quantile of a response, as a linear function of 50 dense features."""
    rng, features = np.random.default_rng(seed), 50
    samples = max(1, nonzeros // (features + 2))
    X, one = rng.normal(size=(samples, features)), sp.eye_array(samples)
    response = X @ rng.normal(size=features) + rng.exponential(1 + np.abs(X[:, 0]))
    sizes = features, samples, samples
    c, lower = np.repeat([0, 0.9, 0.1], sizes), np.repeat([-INF, 0, 0], sizes)
    return Problem(c, sp.hstack((sp.csr_array(X), one, -one)), response, response, lower)


def grid_transshipment(nonzeros: int, seed: int = 0) -> Problem:
    """Three goods share the lanes of a square grid. A shortage is allowed at a high price."""
    rng, goods, side = np.random.default_rng(seed), 3, max(2, round((nonzeros / 39) ** 0.5))
    step, one = sp.eye_array(side, side - 1) - sp.eye_array(side, side - 1, k=-1), sp.eye_array(side)
    one_way = sp.hstack((sp.kron(one, step), sp.kron(step, one)))
    nodes, lanes = side * side, 2 * one_way.shape[1]
    balances = sp.kron(sp.eye_array(goods), sp.hstack((one_way, -one_way, sp.eye_array(nodes))))
    A = sp.vstack((balances, sp.kron(np.ones((1, goods)), sp.eye_array(lanes, lanes + nodes))))
    demand = np.where(rng.random(goods * nodes) < 0.02, -300, rng.integers(0, 10, goods * nodes))
    c = np.tile(np.concatenate((rng.uniform(1, 3, lanes), np.full(nodes, 100))), goods)
    lower = np.concatenate((demand, np.full(lanes, -INF)))
    return Problem(c, A, lower, np.concatenate((np.full(len(demand), INF), rng.uniform(20, 90, lanes))))


def sparse_assignment(nonzeros: int, seed: int = 0) -> Problem:
    """Each worker can do ten jobs, chosen at random but for the first. The factor is nearly dense."""
    rng, workers = np.random.default_rng(seed), max(1, nonzeros // 20)
    jobs = np.column_stack((np.arange(workers), rng.integers(workers, size=(workers, 9)))).ravel()
    pairs = np.arange(len(jobs))
    A = sp.csr_array(
        (np.ones(2 * len(jobs)), (np.concatenate((pairs // 10, workers + jobs)), np.tile(pairs, 2)))
    )
    return Problem(rng.integers(1, 1000, len(jobs)), A, 1, 1)


def crew_covering(nonzeros: int, seed: int = 0) -> Problem:
    """Cover each flight by duties of eight random ones, fractionally. The factor and the bases are dense."""
    rng, duties = np.random.default_rng(seed), max(20, nonzeros // 8)
    A = _scattered(rng, duties // 20, duties, 8)
    return Problem(rng.uniform(1, 3, duties), A, np.minimum(A.sum(axis=1), 1), INF)


def material_requirements(nonzeros: int, seed: int = 0) -> Problem:
    """A plan for 24 periods, in which items on four levels are made from three items of the level below."""
    rng, periods, levels, machines = np.random.default_rng(seed), 24, 4, 10
    width = max(3, nonzeros // (periods * 25))
    items, each = levels * width, sp.eye_array(periods)
    bill = sp.kron(sp.eye_array(levels, k=-1), _scattered(rng, width, width, 3))
    one, hours = sp.eye_array(items), _scattered(rng, machines, items, 1)
    made, stock = sp.kron(each, one - bill), sp.kron(sp.eye_array(periods, k=-1) - each, one)
    A = sp.block_array([[made, stock, None], [sp.kron(each, hours), None, -sp.eye_array(periods * machines)]])
    season = 1 + 0.6 * np.sin(np.arange(periods) / 2 - 1)[:, None]
    demand = season * rng.uniform(0, 20, (periods, items)) * (np.arange(items) < width)
    needed = demand.mean(axis=0)
    for _ in range(levels - 1):
        needed = demand.mean(axis=0) + bill @ needed
    costs = rng.uniform(1, 2, periods * items), rng.uniform(0.05, 0.3, periods * items)
    lower = np.concatenate((demand.ravel(), np.full(periods * machines, -INF)))
    upper = np.concatenate((demand.ravel(), np.tile(1.05 * (hours @ needed), periods)))
    return Problem(np.concatenate((*costs, np.full(periods * machines, 5.0))), A, lower, upper)


TRADES = (
    assemble_to_order,
    quantile_regression,
    grid_transshipment,
    sparse_assignment,
    crew_covering,
    material_requirements,
)
