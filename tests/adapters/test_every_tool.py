"""What must hold alike in Pyomo, CVXPY, PuLP, linopy and `linprog`.

Each function below builds a `Problem` in one tool, and returns the optimum or None. A row must be an equation
or have only an upper bound.
"""

import os

import numpy as np
import pytest
from numpy import inf
from stock_plans import remainders, stock_plan

import sparselp
from sparselp import Problem

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 80


def rows_of(p):
    """For each row with entries: its terms, its right-hand side, and whether it is an equation."""
    for i, line in enumerate(p.A.toarray()):
        if line.any():
            yield [(j, line[j]) for j in np.flatnonzero(line)], p.row_upper[i], p.row_lower[i] > -inf


def in_pyomo(p, **options):
    import pyomo.environ as pyo

    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(len(p.c))), pyo.ConstraintList()
    for j, x in m.x.items():
        if p.integer[j]:
            x.domain, x.bounds = pyo.Integers, (p.col_lower[j], p.col_upper[j])
        elif p.col_lower[j] == p.col_upper[j]:
            x.fix(p.col_lower[j])
        else:
            x.bounds = p.col_lower[j], p.col_upper[j]
    for terms, side, is_equation in rows_of(p):
        body = sum(float(a) * m.x[j] for j, a in terms)
        m.rows.add(body == side if is_equation else body <= side)
    m.cost = pyo.Objective(expr=sum(float(c) * m.x[j] for j, c in enumerate(p.c)))
    results = pyo.SolverFactory("logexp").solve(m, options=options)
    return m.cost() if pyo.check_optimal_termination(results) else None


def in_cvxpy(p, **options):
    cp = pytest.importorskip("cvxpy")
    integer = (np.flatnonzero(p.integer),) if p.integer.any() else False
    x, is_equation = (
        cp.Variable(len(p.c), bounds=[p.col_lower, p.col_upper], integer=integer),
        p.row_lower > -inf,
    )
    rows = [p.A[is_equation] @ x == p.row_upper[is_equation]] if is_equation.any() else []
    problem = cp.Problem(cp.Minimize(p.c @ x), [*rows, p.A[~is_equation] @ x <= p.row_upper[~is_equation]])
    problem.solve(solver="LOGEXP", **options)
    return problem.value if problem.status == "optimal" else None


def in_pulp(p, **options):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("plan")
    x = [
        model.add_variable(
            f"x{j}", lower, None if upper == inf else upper, "Integer" if whole else "Continuous"
        )
        for j, (lower, upper, whole) in enumerate(
            zip(p.col_lower.tolist(), p.col_upper.tolist(), p.integer, strict=True)
        )
    ]
    model += pulp.lpSum(c * one for c, one in zip(p.c.tolist(), x, strict=True))
    for terms, side, is_equation in rows_of(p):
        body = pulp.lpSum(float(a) * x[j] for j, a in terms)
        model += body == float(side) if is_equation else body <= float(side)
    model.solve(solver := pulp.getSolver("LOGEXP", **options))
    return model.objective.value() if solver.result.status == "optimal" else None


def in_linopy(p, **options):
    linopy = pytest.importorskip("linopy")
    import xarray as xr

    def vector(values, dim="j"):
        return xr.DataArray(np.array(values), {dim: range(len(values))})

    model = linopy.Model()
    x = model.add_variables(vector(p.col_lower), vector(p.col_upper), name="x", integer=bool(p.integer.all()))
    A = xr.DataArray(p.A.toarray(), {"i": range(p.shape[0]), "j": range(p.shape[1])})
    signs = vector(np.where(p.row_lower > -inf, "=", "<="), "i")
    model.add_constraints((A * x).sum("j"), signs, vector(p.row_upper, "i"))
    model.add_objective((vector(p.c) * x).sum())
    return model.objective.value if model.solve("logexp", **options)[0] == "ok" else None


def in_linprog(p, **options):
    equal, bounds = p.row_lower > -inf, np.c_[p.col_lower, p.col_upper]
    rows = p.A[~equal], p.row_upper[~equal], p.A[equal], p.row_upper[equal]
    return sparselp.linprog(p.c, *rows, bounds, options=options, integrality=p.integer).fun


@pytest.fixture(params=[in_pyomo, in_cvxpy, in_pulp, in_linopy, in_linprog])
def optimum(request):
    return request.param


def test_an_optimum_stays_feasible_when_part_of_it_is_fixed_or_subtracted(optimum):
    for seed in range(SEEDS):
        first = sparselp.solve(problem := stock_plan(seed))
        for rest, spent in remainders(problem, first.x, np.random.default_rng(seed)):
            assert optimum(rest) == pytest.approx(first.objective - spent, abs=1e-9 * first.objective), seed


def test_integers_that_are_fixed_leave_an_lp(optimum):
    problem = Problem([100, 3], [[-10, -1]], -inf, -15, [1, 5], [1, 5], integer=True)
    assert optimum(problem) == 115
    for lower, upper in (([1, 5], [1, 6]), ([1.5, 5], [1.5, 5])):
        with pytest.raises(Exception, match=r"integer|not continuous"):
            optimum(problem.replace(col_lower=lower, col_upper=upper))


def test_a_looser_feasibility_tolerance_is_honoured(optimum):
    problem = Problem([-3, -5], [[3, 2], [-1, 0]], -inf, [18, -4.00009], 0, [4, 6])
    assert optimum(problem) is None and optimum(problem, primal_feasibility_tolerance=1e-6) is None
    assert optimum(problem, primal_feasibility_tolerance=1e-4) == pytest.approx(-27, abs=1e-3)
    problem = Problem([-1e-6, 1], [[-1, -1]], -inf, -5)
    assert optimum(problem) is None
    assert optimum(problem, dual_feasibility_tolerance=1e-5) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("optimum", [in_pyomo, in_cvxpy, in_pulp, in_linopy])
def test_another_solvers_log_file_is_appended_to(optimum, tmp_path):
    for _ in range(2):
        optimum(stock_plan(0), LogFile=str(tmp_path / "log"))
    assert (tmp_path / "log").read_text().count("Optimal.") == 2
