"""A Pyomo model that several test files share."""

import pyomo.environ as pyo


def workshop():
    """Its optimum is 36, at x = 2 and y = 6."""
    m = pyo.ConcreteModel()
    m.limit = pyo.Param(initialize=18, mutable=True)
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 6))
    m.hours = pyo.Constraint(expr=3 * m.x + 2 * m.y <= m.limit)
    m.profit = pyo.Objective(expr=3 * m.x + 5 * m.y, sense=pyo.maximize)
    return m
