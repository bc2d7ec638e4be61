"""`logexp_persistent`, and Pyomo's own LP tests of its persistent and appsi interfaces."""

import copy
import inspect
import pickle

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.appsi.solvers.tests import test_persistent_solvers as appsi_suite
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from pyomo_models import workshop

import sparselp
from pyomo_plugin import AppsiLogExp

# These of appsi's tests need integer variables or nonlinear terms.
NOT_LP = ("quadratic", "test_exp", "test_log", "with_integers", "with_gdp")


def appsi_tests(group):
    """The plain tests of a group. Pyomo wraps each once per solver, so those for HiGHS are unwrapped."""
    made = [getattr(group, name) for name in sorted(vars(group)) if "_highs" in name]
    tests = {test.__name__: test for test in (inspect.unwrap(one.place_as) for one in made)}
    return [test for name, test in tests.items() if not any(word in name for word in NOT_LP)]


@pytest.mark.parametrize("only_child_vars", [False, True])
@pytest.mark.parametrize("test", appsi_tests(appsi_suite.TestSolvers), ids=lambda test: test.__name__)
def test_appsis_own(test, only_child_vars):
    test(*(appsi_suite.TestSolvers(), "logexp", AppsiLogExp, only_child_vars)[: test.__code__.co_argcount])


@pytest.mark.parametrize("test", appsi_tests(appsi_suite.TestLegacySolverInterface), ids=lambda t: t.__name__)
def test_appsis_own_for_the_older_interface(test):
    test(appsi_suite.TestLegacySolverInterface(), "logexp", AppsiLogExp)


@pytest.fixture
def m():
    return workshop()


@pytest.fixture
def opt(m):
    (opt := pyo.SolverFactory("logexp_persistent")).set_instance(m, symbolic_solver_labels=True)
    assert isinstance(opt, PersistentSolver) and opt.has_instance()
    return opt


def optimum(opt):
    return opt.solve(save_results=False).problem.lower_bound


def test_a_change_counts_once_it_is_reported(m, opt):
    m.cap, m.limit = pyo.Constraint(expr=m.x + m.y <= 7), 12
    m.y.setub(5)
    assert optimum(opt) == 36
    opt.add_constraint(m.cap)
    assert optimum(opt) == 33
    opt.update_var(m.y)
    assert optimum(opt) == 31
    opt.remove_constraint(m.hours)
    opt.add_constraint(m.hours)
    assert optimum(opt) == pytest.approx(27)
    m.profit.deactivate()
    m.other = pyo.Objective(expr=-m.x)
    opt.set_objective(m.other)
    assert optimum(opt) == -4 and opt.get_model_attr("BarIterCount") == 0


def test_a_fixed_variable_has_a_reduced_cost_and_can_be_freed(m, opt):
    m.y.fix(5)
    opt.update_var(m.y)
    assert optimum(opt) == 33 and opt.get_var_attr(m.y, "RC") == 3
    opt.set_instance(m)
    m.y.unfix()
    opt.update_var(m.y)
    assert optimum(opt) == 36


def test_add_column_changes_the_model_too(m, opt):
    m.tie = pyo.Constraint(expr=m.x == 2)
    opt.add_constraint(m.tie)
    optimum(opt)
    m.z = pyo.Var(bounds=(0, None))
    opt.add_column(m, m.z, 4, [m.hours, m.tie], [1, 1])
    assert optimum(opt) == m.profit() == 38 and m.tie.equality
    assert pyo.SolverFactory("logexp").solve(m).problem.lower_bound == 38
    with pytest.raises(RuntimeError, match="added already"):
        opt.add_column(m, m.z, 1, [], [])


def test_blocks_and_variables_come_and_go(m, opt):
    m.extra = pyo.Block()
    m.extra.w = pyo.Var(bounds=(1, 2))
    m.extra.cap = pyo.Constraint(expr=m.x + m.y + m.extra.w <= 8)
    opt.add_block(m.extra)
    assert optimum(opt) == 33 and opt.get_model_attr("NumVars") == 3
    with pytest.raises(ValueError, match=r"extra\.w"):
        opt.remove_var(m.extra.w)
    opt.remove_block(m.extra)
    del m.extra
    assert optimum(opt) == 36 and opt.get_model_attr("NumVars") == 2


def test_the_answer_is_loaded_on_request(m, opt, tmp_path):
    opt.options["time_limit"] = 60
    solution = opt.solve(m, load_solutions=False, save_results=False).solution(0)
    assert (solution.status, len(solution.variable), m.x.value) == ("optimal", 0, None)
    opt.load_vars([m.x])
    opt.load_duals()
    opt.load_rc([m.y])
    opt.load_slacks()
    assert (m.x.value, m.y.value, m.dual[m.hours], m.rc[m.y], m.slack[m.hours]) == (2, None, 1, 3, 0)
    assert [opt.get_linear_constraint_attr(m.hours, name) for name in ("Pi", "SARHSUp")] == [1, 24]
    opt.write(str(tmp_path / "model.lp"))
    assert sparselp.read(tmp_path / "model.lp").row_names == ("hours",)
    opt.options["time_limit"] = 0
    assert opt.solve().solver.termination_condition == "maxTimeLimit"


def test_calls_out_of_order_are_refused(m, opt):
    with pytest.raises(RuntimeError, match="set_instance"):
        pyo.SolverFactory("logexp_persistent").solve()
    with pytest.raises(RuntimeError, match="solve first"):
        opt.load_vars()
    with pytest.raises(ValueError, match="not the one"):
        opt.solve(m.clone())
    m.cap = pyo.Constraint(expr=m.x * m.y <= 7)
    with pytest.raises(ValueError, match="'cap', which was not added"):
        opt.remove_constraint(m.cap)
    with pytest.raises(sparselp.ModelError, match="'cap' is nonlinear"):
        opt.add_constraint(m.cap)
    assert optimum(opt) == 36


def test_add_column_takes_in_no_other_change(m, opt):
    m.y.fix(5)
    opt.update_var(m.y)
    m.z, m.limit = pyo.Var(bounds=(0, None)), 12
    with pytest.raises(sparselp.ModelError, match="NaN"):
        opt.add_column(m, m.z, 1, [m.hours], [float("nan")])
    assert "z" not in str(m.profit.expr)
    opt.add_column(m, m.z, -100, [m.hours], [1])
    assert optimum(opt) == 33 and opt.get_var_attr(m.y, "RC") == 3


def test_bounds_are_those_at_the_time_of_update_var(m, opt):
    m.y.setub(5)
    opt.update_var(m.y)
    m.y.setub(6)
    assert optimum(opt) == 33


def test_a_report_that_failed_still_counts(m, opt):
    m.x.fix(1)
    m.product = pyo.Constraint(expr=m.x * m.y <= 20)
    opt.set_instance(m)
    m.x.unfix()
    with pytest.raises(sparselp.ModelError, match="nonlinear"):
        opt.update_var(m.x)
    opt.remove_constraint(m.product)
    assert optimum(opt) == 36


def test_rays_have_an_entry_for_every_component(m, opt):
    opt.set_gurobi_param("InfUnbdInfo", 1)
    m.order, m.open = pyo.Constraint(expr=m.x >= 5), pyo.Constraint(expr=m.x <= float("inf"))
    opt.set_instance(m)
    opt.solve(load_solutions=False)
    duals = [opt.get_linear_constraint_attr(row, "FarkasDual") for row in (m.order, m.open)]
    assert duals[0] < duals[1] == 0
    with pytest.raises(RuntimeError, match="ray"):
        opt.get_var_attr(m.x, "UnbdRay")


def test_a_copy_keeps_the_options_in_gurobis_spelling(m, opt):
    opt.set_gurobi_param("TimeLimit", 0)
    for twin in (copy.deepcopy(opt), pickle.loads(pickle.dumps(opt))):
        twin.set_instance(m)
        assert twin.solve(load_solutions=False).solver.termination_condition == "maxTimeLimit"


def test_removing_a_block_keeps_what_it_only_refers_to(m, opt):
    m.view = pyo.Block()
    m.view.hours, m.view.profit = pyo.Reference(m.hours), pyo.Reference(m.profit)
    m.view.cap = pyo.Constraint(expr=m.y <= 1)
    opt.add_block(m.view)
    assert optimum(opt) == 17
    opt.remove_block(m.view)
    del m.view
    assert optimum(opt) == 36


def test_the_range_of_a_right_hand_side_is_gurobis(m, opt):
    """Gurobi moves the body's constant, and the terms of fixed variables, to the right-hand side."""
    m.z = pyo.Var()
    m.z.fix(1)
    m.hours.set_value(3 * m.x + 2 * m.y + 10 + 2 * m.z <= 30)
    opt.set_instance(m)
    optimum(opt)
    assert [opt.get_linear_constraint_attr(m.hours, name) for name in ("SARHSLow", "SARHSUp")] == [12, 24]
    assert opt.get_ranges([m.hours])[m.hours] == {"rhs_lower": 24, "rhs_upper": 36}


def test_indexed_components_stand_for_their_members(m, opt):
    m.w = pyo.Var([0, 1], bounds=(0, 0))
    m.caps = pyo.Constraint([0, 1, 2], rule=lambda m, k: m.x + m.y - m.w[k % 2] <= 6 + k)
    m.caps[0].deactivate()
    opt.add_var(m.w)
    opt.add_constraint(m.caps)
    assert optimum(opt) == 33 and opt.get_duals([m.caps])[m.caps[1]] == 3
    m.w.setub(9)
    opt.update_var(m.w)
    assert optimum(opt) == 36 and len(opt.get_primals([m.w])) == 2
    with pytest.raises(ValueError, match="'w' has 2 members"):
        opt.get_var_attr(m.w, "X")
    opt.remove_constraint(m.caps)
    opt.remove_var(m.w)
    m.parts = pyo.Block([1, 2], rule=lambda b, k: b.add_component("cap", pyo.Constraint(expr=m.y <= k)))
    opt.add_block(m.parts)
    assert optimum(opt) == 17
    opt.remove_block(m.parts)
    assert optimum(opt) == 36


def with_a_fixed_variable():
    m = pyo.ConcreteModel()
    m.y, m.z = pyo.Var(bounds=(0, 9)), pyo.Var()
    m.z.fix(1)
    m.need, m.cost = pyo.Constraint(expr=m.y + m.z >= 2), pyo.Objective(expr=m.y)
    (opt := pyo.SolverFactory("logexp_persistent")).set_instance(m)
    opt.solve()
    return m, opt


def test_a_new_constraint_sees_a_fixed_variables_present_value():
    m, opt = with_a_fixed_variable()
    m.z.fix(3)
    m.cut = pyo.Constraint(expr=m.y >= m.z)
    opt.add_constraint(m.cut)
    opt.solve()
    assert m.y.value == 3


def test_a_fixed_variable_may_be_removed_or_have_an_infinite_coefficient():
    m, opt = with_a_fixed_variable()
    m.limit = pyo.Param(initialize=float("inf"), mutable=True)
    m.cap = pyo.Constraint(expr=m.y <= m.limit * m.z)
    opt.add_constraint(m.cap)
    opt.remove_var(m.z)
    opt.solve()
    assert m.y.value == 1


def test_a_solution_that_is_loaded_later_leaves_out_fixed_variables():
    m = pmo.block()
    m.y, m.z = pmo.variable(lb=0), pmo.variable(value=1, fixed=True)
    m.need, m.cost = pmo.constraint(m.y + m.z >= 2), pmo.objective(m.y)
    m.load_solution(pyo.SolverFactory("logexp").solve(m, load_solutions=False).solution(0))
    assert m.y.value == 1
