import pickle
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest

linopy = pytest.importorskip("linopy")
import pandas as pd
import xarray as xr

from sparselp import ModelError
from sparselp.adapters.linopy import solve

# linopy and PyPSA warn about changes that they plan for their own later releases.
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

PLANTS, HOURS = pd.Index(["coal", "gas", "wind"], name="plant"), pd.RangeIndex(4, name="hour")


def dispatch(seed=0, sense="min", scaled=False):
    """A small dispatch model. Masks remove wind in the last hour, and the floor on gas in the first."""
    rng, model = np.random.default_rng(seed), linopy.Model()
    costs = xr.DataArray(rng.uniform(1, 9, (3, 4)), [PLANTS, HOURS])
    exists = xr.DataArray(np.arange(12).reshape(3, 4) < 11, [PLANTS, HOURS])
    units = {"scaling": 100.0} if scaled else {}
    output = model.add_variables(0, 4, [PLANTS, HOURS], name="output", mask=exists, **units)
    needs = xr.DataArray(5 + rng.random(4), [HOURS])
    model.add_constraints(output.sum("plant") == needs, name="balance", **units)
    model.add_constraints(output.sel(plant="coal").diff("hour") <= 0.5, name="ramp")
    model.add_constraints(output.sel(plant="gas") >= 1.5, name="floor", mask=xr.DataArray(HOURS > 0, [HOURS]))
    model.add_objective((costs * output).sum() * (1 if sense == "min" else -1), sense=sense, **units)
    return model


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("seed", range(2))
def test_values_and_duals_are_highss(seed, sense, scaled, capfd):
    ours, theirs = dispatch(seed, sense, scaled), dispatch(seed, sense)
    assert solve(ours) == ("ok", "optimal") and capfd.readouterr() == ("", "")
    theirs.solve("highs", io_api="direct")
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    xr.testing.assert_allclose(ours.solution, theirs.solution, atol=1e-7)
    for name in ours.constraints:
        xr.testing.assert_allclose(ours.constraints[name].dual, theirs.constraints[name].dual, atol=1e-7)


def test_a_conflict_has_names_and_coordinates(caplog, tmp_path):
    solve(model := dispatch())
    model.add_constraints(model.variables["output"].sel(plant="gas", hour=[2]) >= 5, name="peak")
    outcome = pickle.loads(pickle.dumps(solve(model, log_fn=tmp_path / "log")))
    assert outcome == ("warning", "infeasible") and np.isnan(model.objective.value)
    assert {one.name for one in outcome.result.conflict} == {"peak[2]", "output[gas, 2]"}
    for text in (caplog.text, (tmp_path / "log").read_text()):
        assert "the upper bound of 'output[gas, 2]'" in text
    assert "solution" not in model.variables["output"].data


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"max_iterations": 1}, ("warning", "iteration_limit")),
        ({"time_limit": 0}, ("warning", "time_limit")),
        ({"callback": lambda _: True}, ("warning", "user_interrupt")),
        ({"tol": 1e-30}, ("warning", "internal_solver_error")),
    ],
)
def test_an_unfinished_iterate_is_not_loaded(options, expected):
    assert solve(model := dispatch(), presolve=False, **options) == expected
    assert (model.status, model.termination_condition) == expected
    assert "solution" not in model.variables["output"].data


def test_a_model_without_constraints():
    model = linopy.Model()
    model.add_objective(-1 * (x := model.add_variables(0, name="x")))
    assert solve(model) == ("warning", "unbounded")
    x.update(upper=3)
    assert solve(model) == ("ok", "optimal") and x.solution == 3


def test_integers_are_refused_unless_relaxed():
    model = dispatch()
    model.objective = (
        model.objective.expression - model.add_variables(coords=[HOURS], name="on", binary=True).sum()
    )
    with pytest.raises(ModelError, match=r"variable 'on\[0\]' \(and 3 more\) is integer.*variables.relax"):
        solve(model)
    assert solve(model, relax_integrality=True)[1] == "optimal" and (model.solution["on"] == 1).all()
    assert model.solver.result.integral


@pytest.mark.parametrize("cause", ["quadratic", "semi-continuous", "SOS", "indicator", "no objective"])
def test_other_kinds_of_model_are_refused(cause):
    model = linopy.Model()
    x = model.add_variables(1, 2, [HOURS], name="x", semi_continuous=cause == "semi-continuous")
    if cause != "no objective":
        model.add_objective((x * x if cause == "quadratic" else 1 * x).sum())
    if cause == "SOS":
        model.add_sos_constraints(x, 1, "hour")
    if cause == "indicator":
        model.add_indicator_constraints(model.add_variables(coords=[HOURS], binary=True), 1, 1 * x, "<=", 1.5)
    with pytest.raises(ModelError, match=cause):
        solve(model, relax_integrality=True)


def test_a_pypsa_network_gets_highss_cost_and_prices():
    pytest.importorskip("pypsa")
    example = runpy.run_path(Path(__file__).parents[2] / "examples/pypsa_network.py")
    ours, theirs = example["three_towns"](), example["three_towns"]()
    assert ours.optimize(solver_name="logexp", include_objective_constant=False) == ("ok", "optimal")
    theirs.optimize(solver_name="highs", include_objective_constant=False)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-9)
    prices = theirs.buses_t.marginal_price.to_numpy()
    assert ours.buses_t.marginal_price.to_numpy() == pytest.approx(prices, abs=1e-6)
    assert np.ptp(prices, axis=1).max() > 1  # Prices differ between buses, so some line is congested.


def test_duals_stay_on_their_rows_when_an_update_empties_another():
    model = linopy.Model()
    x = model.add_variables(0, 5, [PLANTS], name="x")
    model.add_objective((x * xr.DataArray([1, 2, 3], [PLANTS])).sum(), sense="max")
    cap = model.add_constraints(xr.DataArray([0, 1, 1], [PLANTS]) * x <= 1, name="cap")
    solve(model)
    cap.update(lhs=xr.DataArray([1, 1, 0], [PLANTS]) * x)
    solve(model)
    np.testing.assert_equal(cap.dual.values, [1, 2, np.nan])


def test_a_period_and_a_time_are_spelled_plainly():
    snapshots = pd.MultiIndex.from_product(
        [[2020], pd.to_datetime(["2020-01-01 02:00"])], names=["year", "time"]
    )
    snapshots.name, model = "snapshot", linopy.Model()
    x = model.add_variables(0, 1, [snapshots], name="x")
    model.add_constraints(x >= 2, name="floor")
    model.add_objective(x.sum())
    assert "constraint 'floor[2020, 2020-01-01T02:00]'" in solve(model).result.message


def test_a_rolling_horizon_with_highss_options_gets_highss_dispatch():
    pytest.importorskip("pypsa")
    example, costs = runpy.run_path(Path(__file__).parents[2] / "examples/pypsa_network.py"), []
    options = {"solver": "ipm", "run_crossover": "on", "threads": 1, "time_limit": 60.0, "output_flag": False}
    for name in ("logexp", "highs"):
        network = example["three_towns"]()
        network.generators["p_nom_extendable"], network.generators["p_nom"] = False, 300.0
        network.storage_units["p_nom"] = 0.0
        with warnings.catch_warnings(action="ignore"):
            network.optimize.optimize_with_rolling_horizon(
                horizon=24, solver_name=name, solver_options=options
            )
        costs.append(network.objective)
    assert costs[0] == pytest.approx(costs[1]) and costs[0] > 0


@pytest.mark.parametrize("writer", ["logexp", "highs"])
def test_a_basis_file_is_a_warm_start(writer, tmp_path):
    dispatch().solve(writer, basis_fn=tmp_path / "basis.bas")
    (model := dispatch()).solve("logexp", warmstart_fn=tmp_path / "basis.bas", log_fn=tmp_path / "log")
    assert (model.solver.result.iterations, model.solver.result.pivots, model.solver_name) == (0, 0, "logexp")
    assert "Optimal." in (tmp_path / "log").read_text()


def test_highs_starts_from_our_basis_file(tmp_path):
    dispatch().solve("logexp", basis_fn=tmp_path / "basis.bas")
    (model := dispatch()).solve("highs", warmstart_fn=tmp_path / "basis.bas")
    assert model.solver_model.getInfo().simplex_iteration_count == 0


def test_a_warm_start_that_is_missing_or_does_not_fit_changes_no_status(tmp_path):
    dispatch().solve("logexp", basis_fn=tmp_path / "basis.bas")
    (model := dispatch()).add_variables(0, 1, name="extra")
    for name in ("basis.bas", "absent.bas"):
        with pytest.warns(UserWarning, match="without the warm start") as caught:
            assert model.solve(solver_name="logexp", warmstart_fn=tmp_path / name) == ("ok", "optimal")
        assert caught[-1].filename == __file__


def test_files_are_kept_only_if_asked(tmp_path):
    files = {"problem_fn": tmp_path / "model.lp", "solution_fn": tmp_path / "model.sol"}
    for keep in (False, True):
        dispatch().solve("logexp", io_api="lp", keep_files=keep, **files)
        assert [path.exists() for path in files.values()] == [keep, keep]


def test_infeasibilities_are_the_labels_of_an_irreducible_set():
    (model := dispatch()).solve("logexp")
    with pytest.raises(ValueError, match="not infeasible"):
        model.compute_infeasibilities()
    cap = model.add_constraints(model.variables["output"].sel(plant="gas", hour=[2]) <= 1, name="cap")
    expected = [model.constraints["floor"].labels.sel(hour=2).item(), cap.labels.item()]
    for name in ("logexp", "highs"):
        model.solve(name)
        assert model.compute_infeasibilities() == expected and "cap" in model.format_infeasibilities()


def test_the_solver_is_found_from_its_name_and_solves_again():
    model, theirs = dispatch(), dispatch()
    theirs.solve("highs", io_api="direct")
    solver = linopy.solvers.Solver.from_name("logexp", model, io_api="direct", options={"presolve": False})
    assert model.assign_result(solver.solve(), solver) == ("ok", "optimal") and model.solver_name == "logexp"
    assert model.objective.value == pytest.approx(theirs.objective.value) and solver.result.iterations > 0
    model, theirs = dispatch(1), dispatch(1)
    theirs.solve("highs", io_api="direct")
    assert solver.solve(model, assign=True).status.is_ok and solver.result.iterations == 0
    assert model.objective.value == pytest.approx(theirs.objective.value)
