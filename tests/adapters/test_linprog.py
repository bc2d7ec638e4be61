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
