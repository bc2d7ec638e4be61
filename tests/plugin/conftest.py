import pyomo.environ as pyo
import pytest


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
