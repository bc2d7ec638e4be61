import copy
import io
import itertools
import pickle

import numpy as np
import pytest
from judge import assert_proved
from planted import planted

import sparselp
from netlib_runs.generator import production_plan
from sparselp.driver import pivoting, preparation
from sparselp.model.lp import LP
from sparselp.vertex import form
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.resumption import Resumption


def test_a_family_shares_one_analysis_and_starts_warm(supply_chain, analyses):
    solver = sparselp.Solver(supply_chain, vertex=False)
    cold, after_cold = solver.solve(), len(analyses)
    for growth in (1.005, 1.01):
        warm = solver.solve(row_lower=supply_chain.row_lower * growth)
        assert_proved(supply_chain.replace(row_lower=supply_chain.row_lower * growth), warm)
        assert warm.factorizations < 0.7 * cold.factorizations
    assert analyses.count("ordering") == 1 and len(analyses) == after_cold
    assert (solver.solve(warm_start=False).x == cold.x).all()


def test_updates_last_and_changes_do_not(supply_chain):
    solver = sparselp.Solver(supply_chain)
    base = solver.solve().objective
    solver.update(c=2 * supply_chain.c)
    assert solver.solve(col_upper=0).status == "infeasible"
    assert solver.solve().objective == pytest.approx(2 * base)
    with pytest.raises(TypeError, match="not 'A'"):
        solver.update(A=None)


@pytest.mark.parametrize("seed", range(0, 120, 4))
def test_any_change_of_bounds_gives_a_cold_solves_answer(seed):
    problem, rng = planted(seed).unscaled, np.random.default_rng(seed)
    solver = sparselp.Solver(problem)
    x = solver.solve().x.round(3)
    for _ in range(3):  # columns become fixed or free, and equations become inequalities
        fixed, freed = rng.random((2, len(x))) < 0.15
        changes = {
            "col_lower": np.where(fixed, x, np.where(freed, -np.inf, problem.col_lower)),
            "col_upper": np.where(fixed, x, problem.col_upper),
            "row_upper": np.where(rng.random(problem.shape[0]) < 0.2, np.inf, problem.row_upper + 0.1),
        }
        warm, cold = solver.solve(**changes), sparselp.solve(problem.replace(**changes))
        assert (warm.status, warm.objective) == (
            cold.status,
            pytest.approx(cold.objective, rel=1e-6, abs=1e-6),
        )


def test_a_hopeless_warm_start_falls_back(supply_chain):
    m, n = supply_chain.shape
    assert_proved(
        supply_chain, sparselp.solve(supply_chain, warm_start=(np.full(n, 1e200), np.full(m, -1e200)))
    )
    with pytest.raises(ValueError, match=f"{n} values"):
        sparselp.solve(supply_chain, warm_start=([1.0], None))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_used_solver_can_be_copied(supply_chain, duplicate):
    solver = sparselp.Solver(supply_chain, tol=1e-7)
    solver.update(c=2 * supply_chain.c)
    solver.solve()
    twin, demand = duplicate(solver), 1.01 * supply_chain.row_lower
    ours, theirs = solver.solve(row_lower=demand), twin.solve(row_lower=demand)
    assert (theirs.objective, theirs.iterations) == (pytest.approx(ours.objective), ours.iterations)


def test_a_re_solve_pivots_from_the_basis_on_the_kept_factor(supply_chain, monkeypatch):
    made, make = [], KeptBasis.__init__
    monkeypatch.setattr(KeptBasis, "__init__", lambda *given: made.append(make(*given)))
    solver, rng = sparselp.Solver(supply_chain, verbose=(log := io.StringIO())), np.random.default_rng(0)
    solver.solve()
    cost, demand = (
        vector * rng.uniform(0.9, 1.1, len(vector)) for vector in (supply_chain.c, supply_chain.row_lower)
    )
    for changes in ({"c": cost}, {"row_lower": np.minimum(demand, supply_chain.row_upper)}, {}):
        warm = solver.solve(**changes)
        assert_proved(supply_chain.replace(**changes), warm)
        assert (warm.iterations, warm.factorizations, warm.pushes) == (0, 0, 0)
        assert warm.pivots > 0 or not changes
    ranges = sparselp.sensitivity(solver, warm)
    assert len(made) == 1 and log.getvalue().count("Stage: from the basis") == 3
    assert ranges.cost_upper == pytest.approx(sparselp.sensitivity(supply_chain, warm).cost_upper)


def test_the_crossovers_lu_serves_ranging_and_the_next_solve(supply_chain, monkeypatch):
    class Watched(form.Tableau):
        def refactor(self):
            refactorized.append(self)
            return super().refactor()

    refactorized = []
    monkeypatch.setattr(form, "Tableau", Watched)
    first = (solver := sparselp.Solver(supply_chain)).solve()
    refactorized.clear()
    sparselp.sensitivity(solver, first)
    assert solver.solve(c=1.01 * supply_chain.c).stage == "from the basis" and not refactorized
    sparselp.sensitivity(supply_chain, first)
    assert refactorized


def test_a_far_basis_gives_way_to_the_path_and_is_then_tried_less(monkeypatch):
    monkeypatch.setattr(pivoting, "FIXED_COST_ITERATIONS", 0)
    monkeypatch.setattr(preparation, "EXPECTED_PATH_ITERATIONS", 0.01)
    problem, rng = production_plan(20_000), np.random.default_rng(0)
    solver = sparselp.Solver(problem, verbose=(log := io.StringIO()))
    for _ in range(8):
        result = solver.solve(c=(cost := rng.permutation(problem.c)))
        assert_proved(problem.replace(c=cost), result)
        assert result.iterations > 0
    assert 2 <= log.getvalue().count("turning to the path") <= 4


def test_a_family_presolves_where_that_pays(supply_chain):
    solver = sparselp.Solver(supply_chain, verbose=(log := io.StringIO()))
    x = solver.solve().x
    assert "Presolved" not in log.getvalue()
    solver.solve(warm_start=False, col_upper=np.where(x > 0, supply_chain.col_upper, 0))
    assert "Presolved" in log.getvalue()


@pytest.mark.parametrize("seed", range(0, 120, 2))
def test_any_statuses_and_any_change_of_costs_give_a_cold_solves_answer(seed):
    problem, rng = planted(seed).unscaled, np.random.default_rng(seed)
    basis = sparselp.Basis(*(rng.integers(4, size=size).astype(np.int8) for size in problem.shape[::-1]))
    changed = problem.replace(c=problem.c + rng.integers(-1, 2, len(problem.c)))
    for given, start in ((problem, basis), (changed, sparselp.solve(problem))):
        warm, cold = sparselp.solve(given, warm_start=start), sparselp.solve(given)
        assert (warm.status, warm.objective) == (
            cold.status,
            pytest.approx(cold.objective, rel=1e-6, abs=1e-6),
        )
        assert_proved(given, warm)


def test_a_re_solve_stopped_at_any_point_spoils_no_later_one():
    problem, rng = production_plan(500), np.random.default_rng(0)
    basis = sparselp.solve(problem, vertex=True).basis
    lp = LP.of(problem.replace(c=problem.c * rng.uniform(0.5, 2, len(problem.c))))
    kept = KeptBasis(lp, None)
    t = kept.tableau

    def run(polls):
        def poll(work):
            if next(count) == polls:
                raise TimeoutError

        count = itertools.count()
        t.meter.restart(poll)
        t.meter.work = np.inf  # so that every chance to poll is taken
        (resumption := Resumption(lp, kept, basis, 1e-8)).run()
        return next(count), t.pivots, resumption.cleanup.claim.point.x.tolist()

    undisturbed = chances, pivots, _ = run(None)
    assert pivots > 10
    for polls in range(0, chances, 3):
        with pytest.raises(TimeoutError):
            run(polls)
        assert run(None) == undisturbed


def test_editing_a_result_spoils_no_later_solve(supply_chain):
    solver = sparselp.Solver(supply_chain)
    first = solver.solve()
    first.x[:] = first.row_duals[:] = np.nan
    first.basis.columns[:] = first.basis.rows[:] = 0
    again = solver.solve()
    assert (again.objective, again.iterations, again.pivots) == (pytest.approx(first.objective), 0, 0)


@pytest.mark.parametrize("maximize", [False, True])
def test_a_start_at_the_answer_is_that_answer_in_either_sense(supply_chain, maximize):
    problem = supply_chain.replace(c=-supply_chain.c, maximize=True) if maximize else supply_chain
    cold, errors = sparselp.solve(problem, vertex=False), []
    sparselp.solve(
        problem,
        warm_start=(cold.x, cold.row_duals),
        vertex=False,
        callback=lambda step: errors.append(step.errors.dual),
    )
    assert errors[0] < 0.01 and len(errors) < 0.6 * cold.iterations
