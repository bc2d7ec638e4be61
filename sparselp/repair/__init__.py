"""Repairs of a candidate, between postsolve and verification.

A candidate is a point or a ray in plain arrays, in the user's units. It comes with rounding errors that can
fail it although the answer is right. Read `candidates.py` first: it lists the repairs of each kind of
candidate, in order. No repair is trusted, since `verify/` judges whatever comes out.
"""
