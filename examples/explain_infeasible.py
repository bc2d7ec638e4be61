"""Find out why a model is infeasible, and what would mend it."""

import numpy as np

import sparselp

problem = sparselp.Problem(
    c=[4, 5, 1],
    A=[[1, 1, 0], [2, 3, 0], [0, 0, 1]],
    row_lower=[100, -np.inf, 10],
    row_upper=[np.inf, 180, np.inf],
    row_names=["orders", "machine_hours", "safety_stock"],
    col_names=["standard", "deluxe", "stock"],
)
result = sparselp.solve(problem)
print(result.status)

explanation = sparselp.explain(problem, result)
print("These cannot all hold:")
for member in explanation.conflict:
    print(f"  {member}")
print(f"The least total relaxation is {explanation.total_relaxation:.4g}:")
for change in explanation.relaxations:
    print(f"  move the {change.side} bound of {change.name} from {change.bound:.4g} to {change.relaxed:.4g}")
