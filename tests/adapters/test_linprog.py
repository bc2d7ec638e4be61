import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

from sparselp import ModelError, linprog


@pytest.mark.parametrize("container", [np.array, np.ndarray.tolist, sp.coo_matrix, sp.csc_array])
@pytest.mark.parametrize("seed", range(8))
def test_every_field_matches_scipy(seed, container):
    rng = np.random.default_rng(seed)
    x, A_ub, A_eq = rng.random(8), rng.normal(size=(9, 8)), rng.normal(size=(2, 8))
    bounds = [(None, None), (0, None), (None, 2), *[(-1, 1.5)] * 5]
    arguments = (
        rng.normal(size=8),
        container(A_ub),
        A_ub @ x + rng.random(9),
        container(A_eq),
        A_eq @ x,
        bounds,
    )
    ours, theirs = linprog(*arguments), scipy.optimize.linprog(*arguments)
    assert set(theirs) <= set(ours) and (ours.status, ours.success) == (theirs.status, theirs.success)
    for field in ("x", "fun", "slack", "con"):
        assert ours[field] == pytest.approx(theirs[field], abs=1e-5)
    for part in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[part].marginals == pytest.approx(theirs[part].marginals, abs=1e-5)
        assert ours[part].residual == pytest.approx(theirs[part].residual, abs=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"c": [1], "A_ub": [[1]], "b_ub": -1},
        {"c": [-1, 0], "A_eq": [[1, -1]], "b_eq": [[0]]},
        {"c": [1, 1], "bounds": (2, 1)},
        {"c": [1, 1], "bounds": [(np.inf, None), (0, 1)]},
        {"c": [[1, -1]], "bounds": [(0, 3)], "method": "highs-ipm", "integrality": 0},
        {"c": [1, 2], "bounds": None, "options": {"disp": False, "presolve": False}},
    ],
)
def test_statuses_and_shapes_match_scipy(arguments):
    ours, theirs = linprog(**arguments), scipy.optimize.linprog(**arguments)
    assert (ours.status, ours.fun, ours.x is None) == (theirs.status, theirs.fun, theirs.x is None)


def test_limits_callbacks_and_foreign_options():
    seen, arguments = [], ([-1, -1, -1], [[1, 2, 3], [3, 1, 2], [2, 3, 1]], [6, 6, 6])
    with pytest.warns(scipy.optimize.OptimizeWarning, match="simplex_dual_edge_weight_strategy"):
        options = {"maxiter": 2, "simplex_dual_edge_weight_strategy": "devex"}
        result = linprog(*arguments, callback=lambda state: seen.append(state.nit), options=options)
    assert (result.status, result.nit, seen) == (1, 2, [1, 2])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"A_ub": [[1]], "b_ub": [1]}, "A_ub"),
        ({"A_eq": [[1, 1]]}, "b_eq"),
        ({"A_eq": [[1, np.nan]], "b_eq": 1}, r"A_eq\[0, 1\]"),
        ({"bounds": [(0, 1)] * 3}, "bounds"),
        ({"integrality": [0, 1]}, "integer"),
    ],
)
def test_bad_input_names_the_argument(arguments, cause):
    with pytest.raises(ModelError, match=cause):
        linprog([1, 1], **arguments)


@pytest.mark.parametrize("limit", [1e4, np.float32(100), np.inf, 1e30])
def test_a_whole_number_of_iterations_may_be_a_float(limit):
    assert linprog([-1, -1], [[1, 2], [3, 1]], [4, 7], options={"maxiter": limit}).fun == -3


def test_bounds_in_a_table_whose_column_is_called_lb():
    pandas = pytest.importorskip("pandas")
    assert linprog([1, -1], bounds=pandas.DataFrame({"lb": [2, 0], "most": [3, 5]})).x.tolist() == [2, 5]
    assert linprog([1, -1], bounds=scipy.optimize.Bounds([2, 0], [3, 5])).x.tolist() == [2, 5]


@pytest.mark.parametrize(("m", "n"), [(3, 2), (7, 2), (3, 7), (6, 4), (10, 9)])
def test_margins_in_single_precision(m, n):
    A = np.vstack((np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n))))
    b, c = np.repeat([1 / m, 1 / n], [m, n]).astype(np.float32), np.arange(m * n) % 5 + 1.0
    ours, theirs = linprog(c, A_eq=A, b_eq=b), scipy.optimize.linprog(c, A_eq=A, b_eq=b)
    assert ours.status == theirs.status == 0 and ours.fun == pytest.approx(theirs.fun, abs=1e-6)
    assert np.abs(ours.con).max() <= 1e-7
    assert linprog(c, A_eq=A, b_eq=b + 3e-6 * np.eye(m + n)[0]).status == 2
    assert linprog(c, A_eq=A, b_eq=b, options={"primal_feasibility_tolerance": 1e-10}).status == 2


@pytest.mark.parametrize("place", ["driver.workspace.PathMethod.step", "vertex.crossover.Crossover.run"])
def test_ctrl_c_stops_the_program(place, path_method, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(f"sparselp.{place}", interrupt)
    with pytest.raises(KeyboardInterrupt):
        linprog([-1, -1, -1], [[1, 2, 3], [3, 1, 2], [2, 3, 1]], [6, 6, 6])


def test_rows_may_miss_by_scipys_feasibility_tolerance():
    arguments = {"c": [1, 2], "A_eq": [[1, 1], [1, 0], [0, 1]], "b_eq": [0.1 + 8e-8, 0.04, 0.06]}
    assert linprog(**arguments).fun == pytest.approx(scipy.optimize.linprog(**arguments).fun, abs=2e-7)
    assert linprog(**arguments, options={"tol": 1e-8}).status == 2
