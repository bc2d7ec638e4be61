"""Options from SPARSELP_OPTIONS, and the log's file and its lines during a silence."""

import io
import os
import re
import threading
import time

import pyomo.environ as pyo
import pytest

import sparselp
from sparselp.cli.main import main
from sparselp.driver import log, workspace
from sparselp.options import environment_options


@pytest.fixture
def setting(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return lambda text: monkeypatch.setenv("SPARSELP_OPTIONS", text)


def test_arguments_win_and_the_log_shows_the_rest(setting, supply_chain, tmp_path, capsys):
    setting("max_iterations=2  tol=1e-6 log_file='my run.log'")
    assert sparselp.solve(supply_chain, tol=1e-7).status == "iteration_limit"
    assert sparselp.solve(supply_chain, max_iterations=None).status == "optimal"
    assert re.findall("From SPARSELP_OPTIONS: (.*)", (tmp_path / "my run.log").read_text()) == [
        "max_iterations=2 log_file=my run.log",
        "tol=1e-06 log_file=my run.log",
    ]
    assert capsys.readouterr() == ("", "")


def test_values_are_read_as_a_user_writes_them(setting):
    setting(r"vertex=False presolve=off scale=1 threads=8 time_limit=1e3 checkpoint=C:\runs\#1 log_file=7")
    assert environment_options() == {
        "vertex": False,
        "presolve": False,
        "scale": 1,
        "threads": 8,
        "time_limit": 1000,
        "checkpoint": r"C:\runs\#1",
        "log_file": "7",
    }


@pytest.mark.parametrize(
    "text", ["tol", "speed=1", "tol=2", "threads=many", "callback=print", "log_file=", "log_file='a"]
)
def test_a_bad_entry_names_the_variable(text, setting, supply_chain, capsys):
    sparselp.write(supply_chain, "model.lp")
    setting(text)
    with pytest.raises(ValueError, match=r"^SPARSELP_OPTIONS: "):
        sparselp.solve(supply_chain)
    assert main(["solve", "model.lp"]) == 1 and "error: SPARSELP_OPTIONS: " in capsys.readouterr().err


def test_pyomo_takes_the_defaults(setting, tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], within=pyo.Integers, bounds=(0, 4))
    model.limit = pyo.Constraint(expr=3 * model.x[0] + 2 * model.x[1] <= 18)
    model.profit = pyo.Objective(expr=model.x[0] + model.x[1], sense=pyo.maximize)
    setting("relax_integrality=true time_limit=0 log_file=run.log")
    solver = pyo.SolverFactory("logexp")
    assert solver.solve(model, load_solutions=False).solver.termination_condition == "maxTimeLimit"
    assert solver.solve(model, timelimit=100).solver.termination_condition == "optimal"
    text = (tmp_path / "run.log").read_text()
    assert text.count("sparselp ") == 2 and text.count("time_limit=0") == 1


def test_a_batch_records_them_and_an_analysis_ignores_them(setting, supply_chain, tmp_path):
    setting("max_iterations=1 checkpoint=state log_file=run.log")
    (job,) = sparselp.solve_batch([supply_chain])
    assert (job.status, job.record["options"]) == ("iteration_limit", {"max_iterations": 1})
    infeasible = supply_chain.replace(col_upper=0.5)
    assert sparselp.explain(infeasible).irreducible and not list(tmp_path.iterdir())


def test_the_log_speaks_during_a_step_that_cannot(supply_chain, monkeypatch):
    stream, choose, threads = io.StringIO(), workspace.choose_system, threading.active_count()

    def slow_ordering(A):
        deadline = time.monotonic() + 60
        while "still ordering" not in stream.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        return choose(A)

    monkeypatch.setattr(log, "LONGEST_SILENCE_SECONDS", 0.05)
    monkeypatch.setattr(workspace, "choose_system", slow_ordering)
    sparselp.solve(supply_chain, verbose=stream)
    assert "still ordering" in stream.getvalue() and threading.active_count() <= threads


def test_pulps_defaults_do_not_override_them(setting):
    pulp = pytest.importorskip("pulp")
    from sparselp.adapters.pulp import LogExp

    model = pulp.LpProblem()
    x = (
        model.add_variable("x", 0, 4, "Integer")
        if hasattr(model, "add_variable")
        else pulp.LpVariable("x", 0, 4, "Integer")
    )
    model += x
    model += 2 * x >= 1
    setting("time_limit=0 relax_integrality=true")
    model.solve(solver := LogExp(msg=False))
    assert solver.result.status == "time_limit"


def test_a_log_file_on_a_full_disk_costs_one_warning(supply_chain):
    if not os.path.exists("/dev/full"):
        pytest.skip("there is no device that is always full")
    with pytest.warns(UserWarning, match="/dev/full ends here") as caught:
        assert sparselp.solve(supply_chain, log_file="/dev/full").status == "optimal"
    assert len(caught) == 1
