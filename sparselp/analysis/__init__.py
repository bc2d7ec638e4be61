"""Questions about a model that go beyond its solution.

A `Problem` goes in, with its `Result` where one is needed, and a report comes out. The entry points are
independent, so start with the file of the one that you need:

- `explanation.py`: `explain` says why a model is infeasible. `irreducible.py` shrinks its conflict, and
  `relaxation.py` finds the cheapest remedy.
- `sensitivity.py`: `sensitivity` gives the ranges of costs and bounds over which a basis stays optimal.
- `uniqueness.py` and `variability.py` explore the sets of optimal points and duals. `optimum.py` gets them
  a vertex, `faces.py` describes those sets, and `region.py` optimizes over one.
- `lexicographic.py`: `solve_lexicographic` optimizes several objectives in order of priority.
- `points.py`: `trajectory` computes points of the log-exponential trajectory of Sun and Zhang.
"""
