"""Runs one solve: an `LP`, its options and perhaps a warm start go in, and a verified `Claim` comes out.

Read `stages.py` first: its table lists what is tried, in order, and `loop.py` goes through it. `search.py`
verifies the candidates of one run of a method, and `pivoting.py` decides when the crossover runs.
"""
