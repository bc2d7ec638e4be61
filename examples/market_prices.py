"""An electricity market whose price is not unique, since demand ends exactly where one offer does."""

import pyomo.environ as pyo

OFFERS = {"wind": (40, 0), "coal": (60, 35), "gas": (50, 80)}  # Each has its megawatts and its price.

model = pyo.ConcreteModel()
model.output = pyo.Var(OFFERS, bounds=lambda _, plant: (0, OFFERS[plant][0]))
model.demand = pyo.Constraint(expr=sum(model.output.values()) == 100)
model.cost = pyo.Objective(expr=sum(price * model.output[plant] for plant, (_, price) in OFFERS.items()))

solver = pyo.SolverFactory("logexp")
solver.solve(model)
print(solver.get_uniqueness().message)

least, greatest = solver.get_variability([model.demand])[model.demand]
print(f"one megawatt less saves {least:g}, and one more costs {greatest:g}")

for output, (least, greatest) in solver.get_variability([model.output], slack=0.1).items():
    print(f"for 10% more cost, {output.index()} can run at {least:.1f} to {greatest:.1f}")
