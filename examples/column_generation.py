"""Cutting stock: each round adds the cutting pattern that the duals value most, and solves again."""

import numpy as np

import sparselp

ROLL = 100
WIDTHS = np.array([17, 23, 34, 41, 52])
ORDERS = np.array([180, 240, 130, 90, 60])


def best_pattern(prices):
    """The pieces of one roll with the largest total price: a knapsack, by dynamic programming."""
    best = [np.zeros(len(WIDTHS))]
    for room in range(1, ROLL + 1):
        with_piece = [best[room - w] + (w == WIDTHS) for w in WIDTHS if w <= room]
        best.append(max([best[-1], *with_piece], key=lambda pattern: pattern @ prices))
    return best[ROLL]


# The first patterns cut a single width each.
solver = sparselp.Solver(sparselp.Problem(np.ones(len(WIDTHS)), np.diag(ROLL // WIDTHS), row_lower=ORDERS))
while True:
    result = solver.solve()
    print(f"{result.objective:7.2f} rolls, after {result.pivots} pivots")
    pattern = best_pattern(result.row_duals)
    if pattern @ result.row_duals <= 1 + 1e-9:
        break
    solver.add_columns(pattern, c=1)

print(f"at least {result.objective:.2f} rolls are needed")
