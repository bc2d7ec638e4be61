"""Verification: the tests that every answer must pass, on the LP that the user gave.

The input is a candidate, which is a primal-dual point or a ray. The output is a claim, a status of optimal,
infeasible or unbounded together with its evidence, or None if the candidate fails. Nothing here changes a
candidate; `repair/` does that. Read `claims.py` first, and then `optimality.pyx` and `rays.py`, which hold
the tests that docs/statuses.md states. Other modules explain a result: the bounds in a conflict, or the
reason for a stall.
"""
