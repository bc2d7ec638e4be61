import math

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.base import constraint
from pyomo.gdp import Disjunction

import sparselp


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
