"""Benders decomposition in Pyomo: choose capacities now, and dispatch them once the demand is known."""

import pyomo.environ as pyo

BUILDING = {"base": 60, "peak": 15}
RUNNING = {"base": 20, "peak": 90}
SHORTAGE = 250
DEMANDS = {60: 0.3, 90: 0.4, 120: 0.2, 150: 0.1}  # Each has this probability.

master = pyo.ConcreteModel()
master.built = pyo.Var(BUILDING, bounds=(0, 200))
master.future = pyo.Var(bounds=(0, None))
master.cuts = pyo.ConstraintList()
master.cost = pyo.Objective(expr=sum(BUILDING[k] * master.built[k] for k in BUILDING) + master.future)

dispatch = pyo.ConcreteModel()
dispatch.built = pyo.Param(BUILDING, initialize=0, mutable=True)
dispatch.demand = pyo.Param(initialize=0, mutable=True)
dispatch.output, dispatch.short = pyo.Var(BUILDING, bounds=(0, None)), pyo.Var(bounds=(0, None))
dispatch.limit = pyo.Constraint(BUILDING, rule=lambda m, k: m.output[k] <= m.built[k])
dispatch.balance = pyo.Constraint(expr=sum(dispatch.output.values()) + dispatch.short == dispatch.demand)
dispatch.cost = pyo.Objective(
    expr=sum(RUNNING[k] * dispatch.output[k] for k in RUNNING) + SHORTAGE * dispatch.short
)

# A solver follows one model, so each has its own. It finds the new cuts and parameters by itself.
planner, operator = pyo.SolverFactory("logexp"), pyo.SolverFactory("logexp")
while True:
    planner.solve(master)
    dispatch.built.store_values(master.built.extract_values())
    cut = 0
    for demand, probability in DEMANDS.items():
        dispatch.demand = demand
        operator.solve(dispatch)
        duals = operator.get_duals()
        change = sum(duals[dispatch.limit[k]] * (master.built[k] - master.built[k].value) for k in BUILDING)
        cut += probability * (dispatch.cost() + change)
    if pyo.value(cut) <= master.future.value + 1e-6:
        break
    master.cuts.add(master.future >= cut)

print(", ".join(f"{k} {master.built[k].value:.0f}" for k in BUILDING), f"cost {master.cost():.0f}", sep=", ")
