"""Uniqueness, ranges, relaxations and several objectives, by component."""

import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 4))
    m.cover = pyo.Constraint(expr=m.x[0] + m.x[1] + 10 >= 16)
    m.cost = pyo.Objective(expr=m.x[0] + m.x[1] + 4)
    return m


def test_uniqueness_and_variability(m, opt):
    opt.solve(m)
    found = opt.get_uniqueness()
    assert (found.primal, found.dual, found.other_duals, found.constraints) == (False, True, None, [])
    assert [one.name for one in found.variables] == ["x[0]", "x[1]"] and "x[0], x[1]" in found.message
    assert sum(found.other_values.values()) == pytest.approx(6) and found.other_values[m.x[0]] != m.x[0].value
    assert list(opt.get_variability([m.cover, m.x]).values()) == [(1, 1), (2, 4), (2, 4)]
    assert opt.get_variability(m.x, slack=0.1)[m.x[1]] == (2, 4)
    with pytest.raises(ValueError, match="'cost' is no row or column"):
        opt.get_variability([m.cost])


def test_a_relaxation(m, opt):
    m.cover.set_value(m.x[0] + m.x[1] + 10 >= 21)
    opt.solve(m, load_solutions=False)
    assert opt.get_relaxation() == ([(m.cover, "lower", 21, 18)], 3)
    (change,), total = opt.get_relaxation(ComponentMap([(m.cover, 5), (m.x, 3), (m.x[1], 2)]))
    assert (change.component.name, *change[1:], total) == ("x[1]", "upper", 4, 7, 6)
    assert opt.get_relaxation(hard_rows=[m.cover]).total == float("inf")
    with pytest.raises(TypeError, match="weights must be"):
        opt.get_relaxation([m.cover])
    with pytest.raises(ValueError, match="weight of 'cover'"):
        opt.get_relaxation([(m.cover, -1)])
    with pytest.raises(ValueError, match="infeasible"):
        opt.get_uniqueness()


@pytest.mark.parametrize(("slack", "x", "y"), [(None, [4, 2], 2), (0.1, [4, 3], 3)])
def test_objectives_in_order_each_with_its_sense(m, opt, slack, x, y):
    m.y = pyo.Var(bounds=(0, 9))
    m.link = pyo.Constraint(expr=m.y <= m.x[1])
    m.extra = pyo.Var(bounds=(0, 1))
    m.first = pyo.Objective(expr=m.x[0] - 4, sense=pyo.maximize)
    m.third = pyo.Objective(expr=m.y + m.extra, sense=pyo.maximize)
    m.third.deactivate()
    results = opt.solve(m, objectives=[m.first, m.cost, m.third], slack=slack)
    assert pyo.check_optimal_termination(results) and results.problem.lower_bound == pytest.approx(y + 1)
    assert [m.x[0](), m.x[1](), m.y(), m.extra()] == pytest.approx([*x, y, 1])
    assert (m.first.active, m.third.active) == (True, False)
    with pytest.raises(ValueError, match="several objectives"):
        opt.get_ranges()
    m.cost.deactivate()
    assert opt.solve(m).problem.lower_bound == 0 and opt.get_uniqueness().primal is False


def test_objectives_without_an_optimum(m, opt):
    m.z = pyo.Var()
    m.endless = pyo.Objective(expr=m.z)
    assert opt.solve(m, objectives=[m.cost, m.endless]).solver.termination_condition == "unbounded"
    m.x.setub(1)
    assert "cover" in opt.solve(m, objectives=[m.cost, m.endless]).solver.message


def test_bad_priorities_are_named(m, opt):
    for keywords, cause in (
        ({"slack": 0.1}, "slack needs objectives"),
        ({"objectives": []}, "objectives must list"),
        ({"objectives": [m.cost, m.cover]}, r"objectives\[1\] must be an Objective"),
        ({"objectives": [m.cost], "slack": -1}, "slack must be"),
    ):
        with pytest.raises((TypeError, ValueError), match=cause):
            opt.solve(m, **keywords)


def test_the_persistent_solver_refuses_objectives(m):
    (opt := pyo.SolverFactory("logexp_persistent")).set_instance(m)
    with pytest.raises(ValueError, match="not the persistent solver"):
        opt.solve(objectives=[m.cost])
