import numpy as np
import pytest

pulp = pytest.importorskip("pulp")
from pulp.tests import test_pulp as own

from sparselp.adapters.pulp import LogExp

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

INTEGERS = "it has integer variables"
BY_NAME = "it makes a solver from its name, which PuLP allows only for the built-in ones"
EXCLUDED = {
    "test_mip": INTEGERS,
    "test_mip_floats_objective": INTEGERS,
    "test_initial_value": INTEGERS,
    "test_fixed_value": INTEGERS,
    "test_feasibility_only": INTEGERS,
    "test_integer_infeasible": INTEGERS,
    "test_integer_infeasible_2": INTEGERS,
    "test_export_dict_MIP": INTEGERS,
    "test_export_solver_dict_LP": BY_NAME,
    "test_export_solver_json": BY_NAME,
}


class TestPulpsOwn(own.BaseSolverTest.PuLPTest):
    solveInst = LogExp

    @pytest.fixture(autouse=True)
    def in_an_empty_folder(self, request, tmp_path, monkeypatch):
        if request.node.name in EXCLUDED:
            pytest.skip(EXCLUDED[request.node.name])
        monkeypatch.chdir(tmp_path)


def blend(seed=0, sense=pulp.LpMinimize):
    rng, model = np.random.default_rng(seed), pulp.LpProblem("blend", sense)
    x = [model.add_variable(f"x{j}", -1, 2) for j in range(9)]
    model += pulp.lpDot(rng.normal(size=9).tolist(), x) + 5
    for i in range(6):
        line, side = pulp.lpDot(rng.normal(size=9).tolist(), x), float(rng.random())
        model += (line <= side, line >= -side, line == side / 9)[i % 3]
    return model


def answer(model):
    of_variables = [number for one in model.variables() for number in (one.varValue, one.dj)]
    return of_variables + [number for one in model.constraints() for number in (one.pi, one.slack)]


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
@pytest.mark.parametrize("seed", range(5))
def test_values_duals_and_slacks_are_cbcs(seed, sense, capfd):
    ours, theirs, cbc = blend(seed, sense), blend(seed, sense), pulp.PULP_CBC_CMD(msg=False)
    assert ours.solve(LogExp()) == pulp.LpStatusOptimal and capfd.readouterr() == ("", "")
    assert ours.solver.result.objective == pytest.approx(ours.objective.value())
    if not cbc.available():
        pytest.skip("PuLP has no CBC for this platform")
    theirs.solve(cbc)
    assert answer(ours) == pytest.approx(answer(theirs), abs=1e-6)


def test_a_conflict_has_pulps_names_and_leaves_no_old_values(tmp_path):
    (model := blend()).solve(LogExp())
    x0, x1 = model.variables()[:2]
    model += x0 + x1 >= 5
    assert model.solve(LogExp(logPath=tmp_path / "log")) == pulp.LpStatusInfeasible
    assert {one.name for one in model.solver.result.conflict} == {"_C7", "x0", "x1"}
    assert "constraint '_C7'" in (log := (tmp_path / "log").read_text()) and log.count("Infeasible") == 1
    assert set(answer(model)) == {None}


def test_an_unbounded_model():
    model = pulp.LpProblem("endless", pulp.LpMaximize)
    model += model.add_variable("x", 0)
    assert (model.solve(LogExp()), model.sol_status) == (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded)


@pytest.mark.parametrize("limit", [{"timeLimit": 0}, {"max_iterations": 0}, {"tol": 1e-30}])
def test_a_solve_that_ends_early_is_not_solved(limit):
    assert (model := blend()).solve(LogExp(**limit).copy()) == pulp.LpStatusNotSolved
    assert model.sol_status == pulp.LpSolutionNoSolutionFound and set(answer(model)) == {None}


def test_a_feasible_iterate_is_loaded_without_duals():
    stop = LogExp(callback=lambda progress: progress.errors.primal < 1e-11)
    assert (model := blend()).solve(stop) == pulp.LpStatusNotSolved
    assert model.sol_status == pulp.LpSolutionIntegerFeasible and model.valid(1e-7)
    assert {one.pi for one in model.constraints()} == {None}


def test_integers_are_refused_unless_relaxed():
    (model := blend()).variables()[3].cat = pulp.LpInteger
    with pytest.raises(pulp.PulpSolverError, match=r"'x3' is integer.*mip=False"):
        model.solve(LogExp())
    assert model.solve(LogExp(mip=False, gapRel=0.1)) == pulp.LpStatusOptimal
    (model := blend()).sos1["one"] = dict.fromkeys(model.variables()[:2], 1)
    with pytest.raises(pulp.PulpSolverError, match="SOS"):
        model.solve(LogExp())


def test_a_bad_number_is_named():
    (model := blend()).variables()[2].lowBound = float("nan")
    with pytest.raises(pulp.PulpSolverError, match=r"\(variable 'x2'\) cannot be NaN"):
        model.solve(LogExp())


def test_the_log_and_a_warm_start(capsys):
    model, solver = blend(), LogExp(msg=True, warmStart=True)
    model.solve(solver)
    assert solver.result.iterations > 0 and "Optimal." in capsys.readouterr().out
    model.variables()[0].upBound = 1.9
    assert model.solve(solver) == pulp.LpStatusOptimal and solver.result.iterations == 0


def test_only_what_pulp_takes_for_an_integer_is_refused():
    model = pulp.LpProblem()
    model += (z := pulp.LpVariable("z", 0.5, cat="continuous"))
    assert model.solve(LogExp()) == pulp.LpStatusOptimal and z.varValue == 0.5
