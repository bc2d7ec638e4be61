"""A product mix in Pyomo, with the shadow price of each resource."""

import pyomo.environ as pyo

PROFIT = {"doors": 3, "windows": 5}
HOURS = {"frames": {"doors": 1}, "glass": {"windows": 2}, "assembly": {"doors": 3, "windows": 2}}
AVAILABLE = {"frames": 4, "glass": 12, "assembly": 18}

model = pyo.ConcreteModel()
model.make = pyo.Var(PROFIT, domain=pyo.NonNegativeReals)
model.profit = pyo.Objective(expr=sum(PROFIT[p] * model.make[p] for p in PROFIT), sense=pyo.maximize)
model.capacity = pyo.Constraint(
    HOURS, rule=lambda m, shop: sum(hours * m.make[p] for p, hours in HOURS[shop].items()) <= AVAILABLE[shop]
)
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

pyo.assert_optimal_termination(pyo.SolverFactory("logexp").solve(model))

print(f"profit: {model.profit():.2f}")
for product in PROFIT:
    print(f"make {model.make[product].value:.2f} {product}")
for shop in HOURS:
    print(f"another hour of {shop} is worth {model.dual[model.capacity[shop]]:.2f}")
