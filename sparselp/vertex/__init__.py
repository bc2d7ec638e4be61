"""Crossover and the simplex method: from a nearly optimal point, or an earlier basis, to an optimal basis.

The input is an LP with an iterate of the path or the basis of an earlier answer. The output is a claim, that
is, a verified vertex or ray. Read `crossover.py` first. It runs `snap`, `crash`, `pushes` and `cleanup` in
that order, all on one `Tableau`, whose module defines the notation. That stays in a `KeptBasis`, from which
`resumption.py` re-solves, and on which `ranging.pyx` finds the ranges for sensitivity analysis.
"""
