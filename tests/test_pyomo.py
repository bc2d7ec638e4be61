import copy
import io
import json
import logging
import math
import pickle
import re
import subprocess
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.base import constraint
from pyomo.gdp import Disjunction

import sparselp
from pyomo_plugin import CONTRIB_PACKAGE
from pyomo_plugin.errors import NoOptimalSolutionError

ABSTRACT = """
import pyomo.environ as pyo
model = pyo.AbstractModel()
model.need = pyo.Param(initialize=6)
model.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
model.cost = pyo.Objective(rule=lambda m: 2 * m.x[1] + 3 * m.x[2])
model.cover = pyo.Constraint(rule=lambda m: m.x[1] + m.x[2] >= m.need)
"""


def contrib_solver(name):
    if not CONTRIB_PACKAGE:
        pytest.skip("Pyomo 6.7.0 has no pyomo.contrib.solver")
    return import_module(f"{CONTRIB_PACKAGE}.factory").SolverFactory(name)


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.hours = pyo.Param(initialize=18, mutable=True)
    m.x, m.y, m.z = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(3))
    m.unused = pyo.Var(initialize=7)
    m.profit = pyo.Objective(expr=3 * m.x + 5 * m.y + m.z + 1, sense=pyo.maximize)
    m.frames = pyo.Constraint(expr=m.x + 0.1 * m.y <= 4)
    m.shop = pyo.Block()
    m.shop.glass = pyo.Constraint(expr=(1, 2 * m.y + m.z, 12))
    m.assembly = pyo.Constraint(expr=3 * m.x + 2 * (m.y + m.z) <= m.hours)
    m.dual, m.rc, m.slack = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(3))
    return m


@pytest.fixture
def opt():
    return pyo.SolverFactory("logexp")


def test_values_and_suffixes(m, opt, capsys):
    results = opt.solve(m)
    assert pyo.check_optimal_termination(results) and capsys.readouterr().out == ""
    assert [m.x(), m.y(), m.profit(), results.problem.upper_bound] == pytest.approx([2, 6, 37, 37])
    assert [m.dual[m.shop.glass], m.dual[m.assembly], m.rc[m.z], m.slack[m.frames]] == pytest.approx(
        [1.5, 1, -2.5, 1.4]
    )
    assert m.unused.stale and m.unused.value == 7
    assert (results.problem.number_of_constraints, results.problem.number_of_variables) == (3, 3)


def test_solving_again_after_changes(m, opt):
    opt.solve(m)
    m.hours = 19
    opt.solve(m)
    assert m.profit() == pytest.approx(38)
    m.y.fix(1)
    m.assembly.deactivate()
    opt.solve(m)
    assert m.profit() == pytest.approx(3 * 3.9 + 5 + 10 + 1) and m.assembly not in m.dual


def test_deferred_loading(m, opt):
    results = opt.solve(m, load_solutions=False)
    assert m.x.value is None
    m.solutions.load_from(results)
    assert [m.x(), m.dual[m.assembly]] == pytest.approx([2, 1])


def test_gurobis_options_are_translated(m, tmp_path, capsys):
    options = {"Method": 2, "Threads": 1, "OutputFlag": 1, "LogFile": str(tmp_path / "log"), "TimeLimit": 0}
    assert (
        pyo.SolverFactory("logexp").solve(m, options=options).solver.termination_condition == "maxTimeLimit"
    )
    assert "nonzeros" in (tmp_path / "log").read_text() and "nonzeros" not in capsys.readouterr().out


def test_a_log_file_that_cannot_be_written_does_not_stop_the_solve(m, tmp_path, caplog):
    results = pyo.SolverFactory("logexp").solve(m, options={"log_file": str(tmp_path / "absent" / "log")})
    assert pyo.check_optimal_termination(results) and "cannot write its log" in caplog.text


def test_glpk_keywords_hold_for_one_call(m, tmp_path, capsys):
    opt = pyo.SolverFactory("logexp", solver_io="lp", executable="glpsol")
    opt.options["mipgap"] = 0.01
    assert opt.solve(m, timelimit=0).solver.termination_condition == "maxTimeLimit"
    assert opt.solve(m, options={"tmlim": "0"}).solver.termination_condition == "maxTimeLimit"
    assert (
        opt.solve(m, options_string="max_iterations=1 presolve=off").solver.termination_condition
        == "maxIterations"
    )
    keywords = {"keepfiles": False, "symbolic_solver_labels": True, "suffixes": ["dual"], "warmstart": True}
    assert pyo.check_optimal_termination(opt.solve(m, tee=True, logfile=tmp_path / "log", **keywords))
    assert "Optimal." in capsys.readouterr().out and "Optimal." in (tmp_path / "log").read_text()
    with pytest.raises(ValueError, match="'toll'"):
        opt.solve(m, options={"toll": 1})


def test_a_warm_start_saves_iterations(m, opt):
    def iterations(**keywords):
        return opt.solve(
            m, options={"presolve": False}, **keywords
        ).solver.statistics.black_box.number_of_iterations

    cold = iterations()
    m.hours = 18.1
    assert iterations(warmstart=True) < cold and m.profit() == pytest.approx(37.1)


def test_no_optimum(m, opt):
    m.order = pyo.Constraint(expr=m.x + m.y >= 100)
    results = opt.solve(m)
    assert results.solver.termination_condition == "infeasible" and m.x.value is None
    assert "constraint 'order'" in results.solver.termination_message
    with pytest.raises(NoOptimalSolutionError, match="constraint 'order'"):
        contrib_solver("logexp").solve(m)
    m.profit.expr += m.unused
    m.order.deactivate()
    assert opt.solve(m).solver.termination_condition == "unbounded"


def test_constant_constraints_and_idle_bounds(m, opt):
    m.z.fix(0.1)
    m.exact = pyo.Constraint(expr=3 * m.z == 0.3)
    m.wide = pyo.Constraint(expr=(9, m.x + m.y, 1e17))
    assert "'wide'" in opt.solve(m).solver.message
    m.wide.deactivate()
    assert pyo.check_optimal_termination(opt.solve(m))
    m.unused.bounds = (2, 1)
    assert "bound of 'unused'" in opt.solve(m).solver.message
    m.unused.bounds = (None, None)
    m.z.setlb(1)
    assert "bound of 'z'" in opt.solve(m).solver.message


@pytest.mark.parametrize(
    "make",
    [
        lambda m: pyo.Constraint(expr=m.x * m.y <= 1),
        lambda m: pyo.Constraint(expr=float("nan") * m.x + m.y <= 1),
        lambda m: pyo.Constraint(expr=m.x + m.y <= float("nan")),
        lambda m: pyo.Objective(expr=m.x),
        lambda m: pyo.SOSConstraint(rule=lambda _: ([m.x, m.y], [1, 2]), sos=1),
        lambda m: Disjunction(expr=[[m.x == 0], [m.y == 0]]),
    ],
)
def test_what_is_not_an_lp_is_refused_by_name(m, opt, make):
    try:
        m.culprit = make(m)
    except ValueError:
        pytest.skip("this Pyomo refuses the component itself")
    with pytest.raises(sparselp.ModelError, match="culprit"):
        opt.solve(m)


def test_integers_are_refused_unless_relaxed_or_fixed(m, opt):
    m.y.domain = pyo.Binary
    with pytest.raises(sparselp.ModelError, match="'y' is not continuous"):
        opt.solve(m)
    assert pyo.check_optimal_termination(opt.solve(m, options={"relax_integrality": True}))
    m.y.fix(1)
    assert pyo.check_optimal_termination(opt.solve(m))


def test_empty_models_and_models_without_an_objective(m, opt):
    assert pyo.check_optimal_termination(opt.solve(pyo.ConcreteModel()))
    m.profit.deactivate()
    m.solutions.load_from(opt.solve(m, load_solutions=False))
    assert 1 - 1e-7 <= m.shop.glass() <= 12 + 1e-7


def test_kernel_models(opt):
    k = pmo.block()
    k.x, k.dual = pmo.variable(lb=0), pmo.suffix(direction=pmo.suffix.IMPORT)
    k.need, k.cost = pmo.constraint(2 * k.x >= 3), pmo.objective(4 * k.x)
    opt.solve(k)
    assert [k.x.value, k.dual[k.need]] == pytest.approx([1.5, 2])
    k.choice = pmo.sos1([k.x])
    with pytest.raises(sparselp.ModelError, match="choice"):
        opt.solve(k)


def test_the_pyomo_command(tmp_path):
    (tmp_path / "model.py").write_text(ABSTRACT)
    flags = [
        "--solver=logexp",
        "--solver-options=tol=1e-9 presolve=False",
        "--solver-suffix=dual",
        "--summary",
        "--json",
    ]
    done = subprocess.run(
        [Path(sysconfig.get_path("scripts"), "pyomo"), "solve", *flags, "model.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Solution Summary" in done.stdout, done.stdout + done.stderr
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert [solution["Objective"]["cost"]["Value"], solution["Constraint"]["cover"]["Dual"]] == pytest.approx(
        [12, 2]
    )


@pytest.mark.parametrize("first", ["pyomo.environ", "pyomo_plugin", "pyomo.kernel"])
def test_registration_in_a_fresh_interpreter(first, tmp_path):
    script = f"import sys; assert 'numpy' not in sys.modules; import {first}\n"
    script += "from pyomo.opt import SolverFactory; print(SolverFactory('logexp').available())"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("True\n", "")


def test_a_variable_with_a_zero_coefficient_gets_a_value(m, opt):
    m.price, m.extra = pyo.Param(initialize=0, mutable=True), pyo.Var(bounds=(1.5, 2))
    m.profit.expr += m.price * m.extra
    opt.solve(m)
    assert m.profit() == pytest.approx(37) and 1.5 <= m.extra.value <= 2


def test_templatized_constraints(opt, monkeypatch):
    if not hasattr(constraint, "TEMPLATIZE_CONSTRAINTS"):
        pytest.skip("this Pyomo has no templates")
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", True)
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2])
    m.floor = pyo.Constraint([1, 2], rule=lambda m, i: m.x[i] >= 1)
    m.cost = pyo.Objective(expr=m.x[1] + m.x[2])
    opt.solve(m)
    assert m.cost() == pytest.approx(2)


def test_the_solver_can_be_copied_and_its_results_written(m, opt, tmp_path):
    opt.options["tol"] = 1e-9
    for twin in (copy.deepcopy(opt), pickle.loads(pickle.dumps(opt))):
        assert twin.options["tol"] == 1e-9
        twin.solve(m, load_solutions=False, suffixes=[".*"]).write(
            filename=str(tmp_path / "r.json"), format="json"
        )
        assert "Dual" in (tmp_path / "r.json").read_text()


def test_an_infinite_parameter_lifts_the_bound(m, opt):
    m.p = pyo.Param(initialize=float("inf"), mutable=True)
    m.cap = pyo.Constraint(expr=m.x <= m.p + m.z)
    m.floor = pyo.Constraint(expr=m.y + 2 * m.p >= m.x)
    m.constant = pyo.Constraint(expr=m.unused <= m.p + m.hours)
    m.unused.fix()
    assert pyo.check_optimal_termination(opt.solve(m))
    assert (m.profit(), m.dual.get(m.cap, 0)) == (pytest.approx(37), 0)
    m.impossible = pyo.Constraint(expr=m.x >= m.p + m.z)
    with pytest.raises(sparselp.ModelError, match="impossible"):
        opt.solve(m)


@pytest.mark.parametrize("load", [True, False])
def test_results_can_return_from_another_process(m, opt, load):
    results = pickle.loads(pickle.dumps(opt.solve(m, load_solutions=load)))
    assert pyo.check_optimal_termination(results) and results.timing_info.wall_time > 0
    assert results.problem.lower_bound == pytest.approx(37)


@pytest.mark.parametrize("factory", [pyo.SolverFactory, contrib_solver])
def test_ctrl_c_is_raised_and_nothing_is_loaded(m, factory, path_method):
    def interrupt(_):
        raise KeyboardInterrupt

    path_method.step = interrupt
    with pytest.raises(KeyboardInterrupt):
        factory("logexp").solve(m, solver_options={"presolve": False})
    assert m.x.value is None


def test_the_callback_stops_without_raising(m, opt):
    results = opt.solve(m, options={"presolve": False, "callback": bool, "max_iterations": "1e4"})
    assert str(results.solver.termination_condition) == "resourceInterrupt"


@pytest.mark.parametrize("first", ["pyomo.environ", "pyomo.contrib.benders.benders_cuts", "pyomo_plugin"])
def test_benders_knows_the_sign_of_the_duals(first):
    script = f"""
import {first}
import pyomo.environ as pyo
from pyomo.contrib.benders.benders_cuts import solver_dual_sign_convention as signs
assert signs[pyo.SolverFactory("logexp").name] == signs["gurobi"]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("load", [True, False])
def test_the_basis_and_the_ranges_come_through_suffixes(m, opt, load):
    m.assembly.set_value(3 * m.x + 2 * (m.y + m.z) + 100 <= 118)
    for name in ("basis", "cost_lower", "cost_upper", "rhs_lower", "rhs_upper"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    results = opt.solve(m, load_solutions=load)
    if not load:
        m.solutions.load_from(results)
    assert [m.basis[one] for one in (m.x, m.z, m.frames, m.assembly)] == [1, 0, 1, 2]
    assert (m.cost_lower[m.x], m.cost_upper[m.x]) == pytest.approx((0, 7.5))
    assert (m.rhs_lower[m.assembly], m.rhs_upper[m.assembly]) == pytest.approx((112, 122.2))


def test_the_basis_survives_new_and_removed_components(m, opt):
    def assert_resumed(model, solver):
        results = solver.solve(model, warmstart=True, tee=(log := io.StringIO()))
        assert results.solver.statistics.black_box.number_of_iterations == 0
        assert re.search(r"from the basis\n  0 pushes and [0-2] pivots", log.getvalue())
        warm = model.profit()
        pyo.SolverFactory("logexp").solve(model)
        assert model.profit() == pytest.approx(warm)

    m.basis = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    opt.solve(m)
    assert_resumed(m.clone(), pyo.SolverFactory("logexp"))
    del m.basis
    m.cut = pyo.Constraint(expr=m.x + m.y <= 7)
    assert_resumed(m, opt)
    m.w = pyo.Var(bounds=(0, None))
    m.profit.expr = 9 * m.w + m.profit.expr
    m.cut.set_value(m.w + m.x + m.y <= 7)
    assert_resumed(m, opt)
    m.frames.deactivate()
    assert_resumed(m, opt)
    opt.solve(other := m.clone(), warmstart=True, tee=(log := io.StringIO()))
    assert "from the basis" not in log.getvalue() and other.profit() == pytest.approx(m.profit())


def test_a_plan_that_is_fixed_at_its_own_optimum_stays_feasible(opt):
    """The row is the whole model, so only its fixed term shows how large its rounding can be."""
    for demand in range(1, 61):
        m = pyo.ConcreteModel()
        m.make, m.buy, m.stock = (pyo.Var(bounds=(0, None)) for _ in range(3))
        m.balance = pyo.Constraint(expr=0.9 * m.make + m.buy - m.stock == 0)
        m.cost = pyo.Objective(expr=m.make + 20 * m.buy)
        m.stock.fix(demand)
        opt.solve(m)
        m.make.fix()
        assert pyo.check_optimal_termination(opt.solve(m)), demand


def test_a_constant_that_cancels_its_bound_leaves_no_rounding(opt):
    m = pyo.ConcreteModel()
    m.x, m.used = pyo.Var(bounds=(0, None)), pyo.Param(initialize=0.1 + 0.2, mutable=True)
    m.cap, m.cost = pyo.Constraint(expr=m.x + m.used <= 0.3), pyo.Objective(expr=m.x)
    assert pyo.check_optimal_termination(opt.solve(m))


def test_a_variable_that_is_fixed_just_outside_its_bound(m, opt):
    m.x.fix(-5e-9, skip_validation=True)
    assert "a bound of column x was moved by 5e-09" in opt.solve(m).solver.message


def test_a_fixed_variable_has_its_reduced_cost_unless_it_is_a_coefficient(m, opt):
    m.y.fix(5)
    opt.solve(m)
    assert opt.get_reduced_costs([m.y])[m.y] == m.rc[m.y] == pytest.approx(3)
    m.product = pyo.Constraint(expr=m.x * m.y <= 10)
    opt.solve(m)
    assert math.isnan(opt.get_reduced_costs([m.y])[m.y]) and m.x() == 2


def test_a_fixed_variable_can_stand_in_a_bound_or_for_infinity(m, opt):
    m.unused.fix(1)
    m.ranged = pyo.Constraint(expr=(0, m.x + 0.5 * m.unused, m.unused))
    opt.solve(m)
    m.unused.fix(3)
    assert m.x() == 0.5 and pyo.check_optimal_termination(opt.solve(m)) and m.x() == 1.5
    m.ranged.set_value(m.x - m.unused <= -2)
    for value, x in ((3, 1), (float("inf"), 2), (3, 1)):
        m.unused.fix(value)
        assert pyo.check_optimal_termination(opt.solve(m)) and m.x() == pytest.approx(x)


@pytest.mark.parametrize("place", ["bound", "coefficient", "factor"])
def test_a_change_from_single_precision_is_seen(place, opt):
    m = pyo.ConcreteModel()
    m.x, m.one, m.p = pyo.Var(), pyo.Var(bounds=(1, 1)), pyo.Param(mutable=True, initialize=np.float32(5e7))
    m.factor = pyo.Var()
    m.factor.fix(np.float32(5e7), skip_validation=True)
    need = {"bound": m.p, "coefficient": m.p * m.one, "factor": m.factor * m.one}[place]
    m.meet, m.cost = pyo.Constraint(expr=m.x >= need), pyo.Objective(expr=m.x)
    opt.solve(m)
    m.p = m.factor.value = 50_000_001.0
    opt.solve(m)
    assert m.x() == 50_000_001


def test_the_gaps_of_branching_are_accepted(m, opt):
    assert contrib_solver("logexp").solve(m, rel_gap=0.01, abs_gap=1).incumbent_objective == 37
    assert pyo.check_optimal_termination(opt.solve(m, rel_gap=0.01))


def test_the_factorys_entry_serves_as_the_class(m, opt):
    entry = pyo.SolverFactory.get_class("logexp")

    class Mine(entry):
        pass

    assert isinstance(opt, entry) and issubclass(Mine, entry) and "tee" in entry.CONFIG
    assert pyo.check_optimal_termination(Mine().solve(m))


def test_options_update_and_a_logger_takes_the_log(m, opt, caplog):
    opt.options.update({"max_iterations": 0, "presolve": False})
    with caplog.at_level(logging.INFO, "users"):
        results = opt.solve(m, tee=logging.getLogger("users"), load_solutions=False)
    assert results.solver.termination_condition == "maxIterations" and "sparselp" in caplog.text
