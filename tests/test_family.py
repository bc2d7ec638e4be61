import copy
import pickle

import numpy as np
import pytest
from judge import assert_proved
from planted import planted

import sparselp


def test_a_family_shares_one_analysis_and_starts_warm(supply_chain, analyses):
    solver = sparselp.Solver(supply_chain)
    cold = solver.solve()
    for growth in (1.005, 1.01):
        warm = solver.solve(row_lower=supply_chain.row_lower * growth)
        assert_proved(supply_chain.replace(row_lower=supply_chain.row_lower * growth), warm)
        assert warm.factorizations < 0.7 * cold.factorizations
    assert len(analyses) == 1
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
