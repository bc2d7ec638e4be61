"""What the option `vertex` promises, and what is left when the vertex stage is cut short."""

import io
import json

import numpy as np
import pytest
import scipy.sparse as sp
from awkward import assignment_rows
from judge import assert_proved
from numpy import inf
from planted import planted

import sparselp
from netlib_runs.generator import production_plan
from sparselp import BasisStatus, Problem, solve
from sparselp.driver import pivoting, runs
from sparselp.driver.clock import Clock
from sparselp.model.lp import LP
from sparselp.repair.points import complete
from sparselp.vertex.crossover import Crossover

TIE = Problem([1, 1], [[1, 1]], 1)


@pytest.fixture(scope="module")
def many_ties():
    """An assignment problem with so few distinct costs that its crossover takes thousands of pushes."""
    n = 120
    return Problem(np.random.default_rng(0).integers(0, 2, n * n), sp.csr_array(assignment_rows(n, n)), 1, 1)


def test_a_tie_gives_a_vertex_unless_the_interior_is_asked_for():
    result, interior = solve(TIE), solve(TIE, vertex=False)
    assert sorted(result.x) == [0, 1] and result.basis.rows.tolist() == [BasisStatus.LOWER]
    # The code of BASIC is 1 and that of LOWER is 0, so the statuses equal the values here.
    assert result.basis.columns.tolist() == result.x.tolist()
    assert interior.x == pytest.approx([0.5, 0.5]) and (interior.basis, interior.pivots) == (None, 0)


def test_statuses_describe_values_and_activities_in_either_sense():
    A = [[1, 0, 0, 0], [0, 2, 1, 0], [3, 2, 2, 0]]
    problem = Problem([3, 5, 1, 0], A, row_upper=[4, 12, 18], col_lower=[0, 0, 0, -inf], maximize=True)
    for result in (solve(problem), solve(problem.replace(c=-problem.c, maximize=False))):
        assert result.x.tolist() == [2, 6, 0, 0]
        assert [BasisStatus(code).name for code in result.basis.columns] == [
            "BASIC",
            "BASIC",
            "LOWER",
            "ZERO",
        ]
        assert [BasisStatus(code).name for code in result.basis.rows] == ["BASIC", "UPPER", "UPPER"]


def test_an_assignment_comes_out_whole_by_pushes_alone(many_ties):
    result = solve(many_ties)
    assert set(result.x.tolist()) == {0, 1} and result.x.sum() == 120
    assert result.pushes > 1000 and result.pivots == 0


def test_a_column_without_cost_does_not_stay_at_a_far_bound():
    problem = Problem([1, 0, 0], [[1, 1, -1], [1, 0, 0]], [1, 0.3], [1, inf], -1e15, 1e15)
    for presolve in (True, False):
        assert abs(solve(problem, presolve=presolve).x).max() <= 1


def test_duals_that_double_along_a_chain_do_not_cost_the_vertex():
    """Each x is at most twice the one before, and the first is zero. So the duals must reach 2 ** 120."""
    n = 120
    problem = Problem(-np.ones(n), sp.eye_array(n) - 2 * sp.eye_array(n, k=-1), -inf, 0, 0, 1)
    result = solve(problem)
    assert result.objective == 0 and result.basis is not None and abs(result.row_duals).max() > 1e35
    assert_proved(problem, result)


def test_auto_keeps_the_interior_answer_past_its_budget(many_ties, monkeypatch):
    monkeypatch.setattr(pivoting, "CROSSOVER_WORK_RATIO", 0)
    monkeypatch.setattr(pivoting, "LEAST_CROSSOVER_WORK", 0)
    result = solve(many_ties)
    assert (result.status, result.basis) == ("optimal", None) and "not a vertex" in result.message
    assert_proved(many_ties, result)
    assert solve(many_ties, vertex=True).basis is not None


class Tripwire(io.StringIO):
    """A log stream that calls `action` whenever the crossover reports its progress."""

    def __init__(self, action):
        super().__init__()
        self.action = action

    def write(self, line):
        if "of at most" in line or "first basis" in line:
            self.action()
        return super().write(line)


def test_the_time_limit_keeps_the_interior_answer(many_ties, monkeypatch):
    monkeypatch.setattr(pivoting, "WORK_BETWEEN_LOG_LINES", 0)
    log = Tripwire(lambda: monkeypatch.setattr(Clock, "seconds", 1e9))
    result = solve(many_ties, vertex=True, time_limit=1e6, verbose=log)
    assert (result.status, result.basis) == ("optimal", None) and "time limit" in result.message
    assert_proved(many_ties, result)


def test_ctrl_c_keeps_the_interior_answer(many_ties, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(pivoting, "WORK_BETWEEN_LOG_LINES", 0)
    result = solve(many_ties, verbose=Tripwire(interrupt))
    assert result.status == "interrupted" and "verified optimum" in result.message
    assert (result.x == solve(many_ties, vertex=False).x).all()


@pytest.mark.parametrize("infeasible", [False, True])
def test_a_stalled_path_is_finished_before_any_fallback(infeasible, path_method, monkeypatch):
    monkeypatch.setattr(runs, "LEAST_T", 1e9)
    path_method.candidate_rays = lambda self: []
    problem, stages = production_plan(2000), set()
    if infeasible:
        problem = problem.replace(col_upper=np.minimum(problem.col_upper, 60))
    result = solve(
        problem, vertex=False, presolve=False, callback=lambda progress: stages.add(progress.stage)
    )
    assert result.status == ("infeasible" if infeasible else "optimal")
    assert stages == {"main"} and "vertex" in result.timings
    assert_proved(problem, result)


def cleaned_up(problem, x, y):
    lp = LP.of(problem)
    crossover = Crossover(lp, complete(lp, x, y, 1e-8), 1e-8)
    with np.errstate(all="ignore"):
        crossover.run()
    return lp, crossover


def test_postponed_pushes_leave_nothing_to_clean_up():
    """Neighbours on a torus add up to between 1 and 2. Long chains form, whose pushes are postponed."""
    side = 90
    ring, same = sp.eye_array(side) + sp.eye_array(side, k=1) + sp.eye_array(side, k=1 - side), np.eye(side)
    problem = Problem(np.zeros(side**2), sp.vstack((sp.kron(ring, same), sp.kron(same, ring))), 1, 2)
    inside = np.random.default_rng(0).uniform(0.5, 1, side**2)
    _, crossover = cleaned_up(problem, inside, np.zeros(2 * side**2))
    assert crossover.cleanup.claim.status == "optimal"
    assert (crossover.kept.tableau.pushes, crossover.kept.tableau.pivots) == (side**2, 0)


def test_the_clean_up_reaches_every_outcome_from_a_poor_point():
    for seed in range(400):
        case, rng = planted(seed), np.random.default_rng(seed)
        m, n = case.unscaled.shape
        lp, crossover = cleaned_up(case.unscaled, rng.normal(size=n), rng.normal(size=m))
        claim = crossover.cleanup.claim
        assert claim.status == case.status, seed
        if claim.point and not lp.has_far_bounds():
            sense = -1 if case.unscaled.maximize else 1
            assert sense * lp.objective(claim.point.x) == pytest.approx(case.objective, abs=1e-9)


def test_the_clean_up_does_not_cycle_where_every_step_is_degenerate():
    """The feasible set is a cone, so its only vertex is the origin."""
    rng = np.random.default_rng(0)
    A = rng.integers(-1, 2, (150, 100))
    problem = Problem(A.T @ rng.integers(0, 2, 150), A, 0)
    _, crossover = cleaned_up(problem, np.zeros(100), np.zeros(150))
    assert crossover.cleanup.claim.status == "optimal" and 50 < crossover.kept.tableau.pivots < 1000


def test_solution_files_keep_the_basis(supply_chain, tmp_path):
    result = solve(supply_chain)
    sparselp.write_solution(supply_chain, result, tmp_path / "s.json")
    again = sparselp.read_solution(tmp_path / "s.json")
    assert_proved(supply_chain, again)
    assert again.basis.columns.tolist() == result.basis.columns.tolist() and again.pushes == result.pushes
    assert {row["basis"] for row in json.loads((tmp_path / "s.json").read_text())["rows"]} == {
        "lower",
        "upper",
    }


def test_every_way_in_takes_the_option(tmp_path, capsys):
    import pyomo.environ as pyo

    from sparselp.cli.main import main

    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], within=pyo.NonNegativeReals)
    model.cost, model.need = pyo.Objective(expr=sum(model.x[:])), pyo.Constraint(expr=sum(model.x[:]) >= 1)
    sparselp.write(TIE, tmp_path / "tie.lp")
    for options, word, flags, largest in (
        ({}, "choose", [], 1),
        ({"vertex": False}, "off", ["--no-vertex"], 0.5),
    ):
        pyo.SolverFactory("logexp").solve(model, options={"run_crossover": word})
        answers = (
            [variable.value for variable in model.x.values()],
            sparselp.linprog([1, 1], [[-1, -1]], [-1], options=options).x,
            sparselp.Solver(TIE, **options).solve().x,
            *(job.result.x for job in sparselp.solve_batch([TIE], **options)),
        )
        assert [max(x) for x in answers] == pytest.approx([largest] * 4)
        main(["solve", str(tmp_path / "tie.lp"), "--json", *flags])
        assert json.loads(capsys.readouterr().out)["vertex"] == (largest == 1)
