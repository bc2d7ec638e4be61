"""What programs written against the first release rely on."""

import pickle
from pathlib import Path

import pytest
from judge import assert_proved, assert_same_problem

import sparselp
import sparselp.paper

DATA = Path(__file__).with_name("data")
RELEASED = """BackendWarning ConflictMember Errors Explanation JobResult ModelError ModelWarning Problem
Progress Relaxation Result Scenario Solver Status TrajectoryPoint __version__ explain info linprog read
read_solution solve solve_batch trajectory write write_solution"""


def test_released_names_are_still_public():
    for name in RELEASED.split():
        assert name in sparselp.__all__ and getattr(sparselp, name)
    assert {"History", "KarmarkarForm", "algorithm1", "algorithm2"} <= set(sparselp.paper.__all__)


def test_old_pickles_open():
    pytest.importorskip("numpy._core", reason="NumPy 1.26.0 cannot open the arrays of NumPy 2")
    stored = pickle.loads((DATA / "objects-0.1.0.pickle").read_bytes())
    problem, result = stored["problem"], stored["result"]
    assert_same_problem(problem, sparselp.read(DATA / "sample.mps"))
    assert_proved(problem, result)
    again = sparselp.solve(problem, relax_integrality=True, warm_start=result)
    assert again.objective == pytest.approx(result.objective)
    assert {member.name for member in stored["infeasible"].conflict} == {"need", "cap"}
    assert (result.basis, result.pushes, result.pivots) == (None, 0, 0)


def test_a_solver_that_was_pickled_with_its_last_result_resumes(supply_chain):
    state = sparselp.Solver(supply_chain).__getstate__()
    del state["_start"]
    solver = sparselp.Solver.__new__(sparselp.Solver)
    solver.__setstate__(state | {"_last_optimum": sparselp.solve(supply_chain)})
    assert solver.solve().iterations == 0


def test_the_citation_has_this_version():
    assert (
        f"\nversion: {sparselp.__version__}\n" in (Path(__file__).parent.parent / "CITATION.cff").read_text()
    )
