"""Solve the Newton equations by preconditioned conjugate gradients, without a Cholesky factor.

The input is the matrix A, the diagonals theta and delta, and a right-hand side (f, r), as in
`linalg/system.py`. The output is an approximate step (dx, dy). `logexp/iterative.py` uses this where a factor
is very expensive or does not fit.

Read `by_diagonal.pyx` first. `by_basis.pyx` has a stronger and more expensive preconditioner, for the later
iterations. `least_squares.pyx` serves the repair of a candidate instead.
"""
