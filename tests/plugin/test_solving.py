import copy
import io
import json
import logging
import pickle
import re
import subprocess
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

import pyomo.environ as pyo
import pytest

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


def test_the_solver_can_be_copied_and_its_results_written(m, opt, tmp_path):
    opt.options["tol"] = 1e-9
    for twin in (copy.deepcopy(opt), pickle.loads(pickle.dumps(opt))):
        assert twin.options["tol"] == 1e-9
        twin.solve(m, load_solutions=False, suffixes=[".*"]).write(
            filename=str(tmp_path / "r.json"), format="json"
        )
        assert "Dual" in (tmp_path / "r.json").read_text()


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
