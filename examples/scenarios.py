"""One model under rising demand: first with a Solver, then as a parallel batch."""

from pathlib import Path

import sparselp

base = sparselp.read(Path(__file__).with_name("supply_chain.lp"))
growths = [1.00, 1.02, 1.04, 1.20]

solver = sparselp.Solver(base)
for growth in growths:
    result = solver.solve(row_lower=base.row_lower * growth)
    print(f"demand x{growth:.2f}: {result.status}, cost {result.objective:.0f}")

jobs = [sparselp.Scenario(base, f"x{growth:.2f}", row_lower=base.row_lower * growth) for growth in growths]
for job in sorted(sparselp.solve_batch(jobs, workers=2), key=lambda job: job.index):
    print(f"batch {job.file}: {job.status}")
