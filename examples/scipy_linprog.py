"""A diet problem, written for scipy.optimize.linprog. Only the import differs."""

import numpy as np

from sparselp import linprog

price = [0.6, 1.1, 0.9]  # oats, beans, milk
nutrients = np.array([[13, 21, 3], [10, 15, 0], [50, 120, 125]])  # protein, fibre, calcium
needed = np.array([60, 30, 800])

result = linprog(price, A_ub=-nutrients, b_ub=-needed, bounds=(0, 5))

print(result.message)
print(f"cost: {result.fun:.4f}")
print("amounts:", result.x.round(3))
print("cost of one more unit of each nutrient:", np.abs(result.ineqlin.marginals).round(4))
