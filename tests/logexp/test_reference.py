"""The one-page method is the specification of the compiled one."""

from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp import Problem, solve
from sparselp.linalg.choice import choose_system
from sparselp.logexp import path, reference
from sparselp.logexp.form import Form
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling


def standard_lp(seed, m=25, n=70):
    rng = np.random.default_rng(seed)
    A = sp.csr_array(rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.2) + np.eye(m, n))
    b = A @ rng.lognormal(0, 2, n)
    return Problem(A.T @ rng.normal(size=m) + rng.lognormal(0, 2, n), A, b, b)


@pytest.mark.parametrize("seed", range(10))
def test_the_compiled_iterates_are_the_pages(seed, monkeypatch):
    # Only these two safeguards act on a well-behaved LP.
    monkeypatch.setattr(path, "KEEP_PRODUCT", 0.0)
    monkeypatch.setattr(path, "BLOCKING_PRODUCT_FRACTION", 0.0)
    lp = LP.of(problem := standard_lp(seed))
    form, n = Form(lp, Scaling(lp, False)), lp.A.n
    compiled = path.PathMethod(form, choose_system(lp.A))
    equations = reference.NewtonEquations(problem.A)
    steps = 0
    for x, y, s in reference.iterates(equations, form.b, form.c[:n]):
        point = compiled.point
        # The page's x is the distance from the bound, which the compiled method keeps apart from the value.
        for ours, theirs in ((point.g, x), (point.y, y), (point.s, s)):
            # The compiled Wright omega has five digits, and a step close to the boundary loses nearly three.
            assert ours == pytest.approx(theirs, rel=5e-3)
        if max(compiled.errors) < 1e-5:
            break
        compiled.step()
        steps += 1
    assert steps >= 4 and equations.solves > 2 + 2 * steps  # The correctors took part.


def test_the_page_solves_on_one_symbolic_factorization(analyses):
    problem = standard_lp(0)
    A, b, c = problem.A, problem.row_lower, problem.c
    points = reference.iterates(reference.NewtonEquations(A), b, c)
    next(points)
    at_start = len(analyses)
    x, _, _ = next(point for point in islice(points, 20) if reference.error(A, b, c, point) < 1e-9)
    assert len(analyses) == at_start and "analysis" in analyses
    assert c @ x == pytest.approx(solve(problem).objective, rel=1e-7)
