"""A Solver whose matrix changes."""

import copy
import os

import numpy as np
import pytest
import scipy.sparse as sp
from judge import assert_proved, assert_same_problem
from numpy import inf, nan
from planted import planted, sparse_integers

import sparselp
from sparselp import ModelError, Problem, Solver

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 10
WORKSHOP = Problem([3, 5], [[3, 2]], -inf, 18, 0, [4, 6], maximize=True)


def edit_at_random(solver, rng):
    """Edit the solver, and return what its problem should now be, as computed from dense arrays."""
    p = solver.problem
    A, (m, n), count = p.A.toarray(), p.shape, rng.integers(3)
    rows, columns = [p.row_lower, p.row_upper], [p.c, p.col_lower, p.col_upper]
    lower, upper = rng.choice([-inf, -20, 0], count), rng.choice([0, 30, inf], count)
    as_given = rng.choice([np.asarray, sp.coo_array, sp.csc_matrix])
    match rng.integers(5):
        case 0:
            solver.add_rows(as_given(new := sparse_integers(rng, (count, n))), lower, upper)
            A, rows = np.vstack((A, new)), map(np.append, rows, (lower, upper))
        case 1:
            new, c = sparse_integers(rng, (m, count)), sparse_integers(rng, count)
            solver.add_columns(as_given(new), c, lower, upper)
            A, columns = np.hstack((A, new)), map(np.append, columns, (c, lower, upper))
        case 2:
            solver.remove_rows(gone := rng.permutation(m)[:count])
            A, rows = np.delete(A, gone, 0), [np.delete(one, gone) for one in rows]
        case 3:
            solver.remove_columns((gone := rng.permutation(n)[:count]).tolist())
            A, columns = np.delete(A, gone, 1), [np.delete(one, gone) for one in columns]
        case _ if m and n:
            i, j, values = rng.integers(m, size=4), rng.integers(n, size=4), sparse_integers(rng, 4)
            solver.set_coefficients(i, j, values)
            A[i, j] = values
    c, *bounds = columns
    return Problem(c, A, *rows, *bounds, p.offset, p.maximize)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_any_series_of_edits_gives_a_fresh_solves_answer(seed):
    rng, vertex = np.random.default_rng(seed), "auto" if seed % 7 else False
    solver = Solver(planted(4 * seed, largest=rng.choice([3, 25])).unscaled, vertex=vertex)
    for _ in range(12):
        expected = edit_at_random(solver, rng)
        assert_same_problem(solver.problem, expected)
        if rng.random() < 0.7:
            warm, cold = solver.solve(), sparselp.solve(expected)
            assert_proved(expected, warm)
            assert (warm.status, warm.objective) == (cold.status, pytest.approx(cold.objective, 1e-6, 1e-6))


def test_the_basis_outlasts_each_kind_of_edit(supply_chain):
    solver, (m, n) = Solver(supply_chain), supply_chain.shape
    x = solver.solve().x
    for edit in (
        lambda: solver.add_rows(np.arange(n) == x.argmax(), upper=0.9 * x.max()),
        lambda: solver.add_columns(solver.problem.A[:, [x.argmax()]], c=0, upper=1),
        lambda: solver.set_coefficients(m, n, 0),
        lambda: solver.remove_rows(m),
        lambda: solver.remove_columns(n),
    ):
        edit()
        assert_proved(solver.problem, result := solver.solve())
        assert result.iterations == 0 and result.pivots < m / 5
    assert result.objective == pytest.approx(supply_chain.c @ x + supply_chain.offset)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("add_rows", ([[1, 2, 3]],), "A must have 2 columns"),
        ("add_rows", ([[1, nan]],), r"A\[0, 1\] cannot be NaN"),
        ("add_rows", ("text",), "A must hold real numbers"),
        ("add_rows", (None,), "A must"),
        ("add_rows", ([1, 1], inf), r"lower\[0\] cannot be \+inf"),
        ("add_rows", ([1, 1], 0, [1, 2]), "upper must be a scalar"),
        ("add_rows", ([1, 1], 0, 1, ["a", "b"]), "names must have 1 entries"),
        ("add_rows", ([1, 1], 0, 1, 5), "names must be"),
        ("add_columns", ([[1], [2]],), "A must have 1 rows"),
        ("add_columns", ([1], inf), r"c\[0\] cannot be \+inf"),
        ("add_columns", ([1], 0, 0, nan), r"upper\[0\] cannot be NaN"),
        ("remove_rows", ([1],), "indices: the problem has no row 1"),
        ("remove_rows", (np.array([2**32]),), "indices: "),
        ("remove_columns", ([0, -1],), "indices: the problem has no column -1"),
        ("remove_columns", (0.5,), "indices: "),
        ("remove_columns", (None,), "indices: "),
        ("set_coefficients", ([0], [2], [1]), "columns: the problem has no column 2"),
        ("set_coefficients", ([0, 0, 0], [0, 1], 1), "rows and columns must be equally long"),
        ("set_coefficients", (0, [0, 1], [1, 2, 3]), "values must be a scalar"),
        ("set_coefficients", (0, 0, inf), r"values\[0\] cannot be \+inf"),
    ],
)
def test_a_bad_argument_is_named_and_changes_nothing(method, arguments, message):
    solver = Solver(WORKSHOP)
    solver.solve()
    with pytest.raises(ModelError, match=message):
        getattr(solver, method)(*arguments)
    again = solver.solve()
    assert solver.problem is WORKSHOP and (again.objective, again.iterations, again.pivots) == (36, 0, 0)


def test_names_follow_the_edits():
    solver = Solver(WORKSHOP)
    solver.add_rows([1, 1], upper=7, names="cap")
    solver.add_rows([[1, 0], [0, 1]])
    solver.remove_rows(["R0", 2])
    solver.add_rows([[1, 2], [2, 1]])
    solver.set_coefficients("cap", "C1", 2)
    assert solver.problem.row_names == ("cap", "R3", "R2", "R3_") and solver.problem.col_names is None
    assert solver.problem.A[0, 1] == 2


def test_an_edit_neither_keeps_nor_changes_the_callers_arrays():
    solver, A, upper = Solver(WORKSHOP), sp.csr_array(np.ones((1, 2))), np.array([7.0])
    solver.add_rows(A, upper=upper)
    A.data[:], upper[:] = 9, 0
    assert solver.solve().objective == 33 and WORKSHOP.shape == (1, 2)
    with pytest.raises(ValueError, match="read-only"):
        solver.problem.A.data[0] = 0


def test_any_warm_start_of_solve_is_taken(supply_chain):
    cold = sparselp.solve(supply_chain)
    for start in (cold, cold.basis):
        assert Solver(supply_chain).solve(warm_start=start).iterations == 0
        assert copy.deepcopy(Solver(supply_chain, warm_start=start)).solve().iterations == 0
    assert (
        0
        < Solver(supply_chain).solve(warm_start=(1.001 * cold.x, cold.row_duals)).iterations
        < cold.iterations
    )
    assert Solver(supply_chain, warm_start=cold).solve(warm_start=False).iterations == cold.iterations
    with pytest.raises(ValueError, match="the basis has"):
        Solver(WORKSHOP).solve(warm_start=cold.basis)


def test_options_hold_for_one_solve(supply_chain):
    solver = Solver(supply_chain)
    assert solver.solve(max_iterations=1).status == "iteration_limit"
    assert solver.solve().status == "optimal"
    with pytest.raises(ValueError, match="tol"):
        solver.solve(tol=-1)


def test_a_callback_may_edit_its_solver(supply_chain):
    solver = Solver(supply_chain, callback=lambda _: solver.add_rows(supply_chain.c))
    first = solver.solve()
    assert_proved(supply_chain, first)
    assert solver.solve(callback=None).objective == pytest.approx(first.objective)
