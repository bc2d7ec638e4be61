"""Follow the log-exp path on an MPS file with the one-page method: python one_page.py model.mps

The method is sparselp/logexp/reference.py. It is there to be read, stepped through and copied, and is no part
of the stable interface. It has no presolve, scaling or safeguards, so give it a well-behaved LP.
"""

import sys
from itertools import islice
from pathlib import Path

import sparselp
from sparselp.logexp.reference import NewtonEquations, error, iterates
from sparselp.paper import KarmarkarForm

path = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("blend.mps")
form = KarmarkarForm(sparselp.read(path))
A, b, c = form.A_tilde[:, :-1], form.b, form.c

for iteration, (x, y, s) in enumerate(islice(iterates(NewtonEquations(A), b, c), 100)):
    remaining = error(A, b, c, (x, y, s))
    print(f"{iteration:3}  objective {form.sense * (c @ x + form.offset):.6f}  error {remaining:.1e}")
    if remaining < 1e-8:
        break
else:
    sys.exit("No convergence in 100 iterations.")
