import highspy
import numpy as np
import pytest
from numpy import inf
from planted import planted

import sparselp
from sparselp import BasisStatus, Problem, sensitivity, solve

WORKSHOP = Problem(
    [3, 5, 1],
    [[1, 0, 0], [0, 2, 1], [3, 2, 2]],
    row_upper=[4, 12, 18],
    maximize=True,
    row_names=["frames", "glass", "assembly"],
    col_names=["doors", "windows", "stools"],
)


def highs_cost_ranges(problem, basis, path):
    sparselp.write(problem, path)
    highs, start = highspy.Highs(), highspy.HighsBasis()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    start.col_status, start.row_status = (
        [highspy.HighsBasisStatus(code) for code in codes.tolist()] for codes in (basis.columns, basis.rows)
    )
    start.valid = True
    highs.setBasis(start)
    highs.run()
    assert highs.getInfo().simplex_iteration_count == 0
    ranging, n = highs.getRanging()[1], problem.shape[1]
    return ranging.col_cost_dn.value_[:n], ranging.col_cost_up.value_[:n]


def assert_duals_hold_inside_the_ranges(problem, rows):
    result = solve(problem)
    found = sensitivity(problem, result, columns=[], rows=rows)
    for i, bound, *ends in zip(found.rows, found.rhs, found.rhs_lower, found.rhs_upper, strict=True):
        for end in ends if np.isfinite(bound) and abs(bound) < 1e9 else ():
            moved = bound + 0.9 * np.clip(end - bound, -1e3, 1e3)
            lower, upper = (
                np.where((np.arange(len(b)) == i) & (b == bound), moved, b)
                for b in (problem.row_lower, problem.row_upper)
            )
            expected = result.objective + result.row_duals[i] * (moved - bound)
            assert solve(problem.replace(row_lower=lower, row_upper=upper)).objective == pytest.approx(
                expected, 1e-8, 1e-7
            )


def test_ranges_worked_out_by_algebra():
    found = sensitivity(WORKSHOP, solve(WORKSHOP))
    assert (found.cost_lower, found.cost_upper) == (
        pytest.approx([0, 2, -inf]),
        pytest.approx([7.5, inf, 3.5]),
    )
    assert (found.rhs_lower, found.rhs_upper) == (pytest.approx([2, 6, 12]), pytest.approx([inf, 18, 24]))
    assert not found.cost_one_sided.any() and not found.rhs_one_sided.any()


def test_chosen_rows_and_columns():
    result = solve(WORKSHOP)
    found = sensitivity(WORKSHOP, result, columns=["stools", 0], rows=result.row_duals > 1.2)
    assert (found.columns.tolist(), found.cost_upper) == ([2, 0], pytest.approx([3.5, 7.5]))
    assert (found.rows.tolist(), found.rhs_lower) == ([1], pytest.approx([6]))
    for choice in ("chairs", 3, -1, 1.0):
        with pytest.raises(ValueError, match="no column"):
            sensitivity(WORKSHOP, result, columns=[choice])


def test_degeneracy_is_flagged():
    tied = WORKSHOP.replace(c=[3, 2, 0])
    assert sensitivity(tied, solve(tied)).cost_one_sided[:2].all()
    tight = WORKSHOP.replace(row_upper=[2, 12, 18])
    assert sensitivity(tight, solve(tight)).rhs_one_sided.all()


def test_a_range_stops_at_its_other_side():
    ranged = WORKSHOP.replace(row_lower=[1.5, 11, -inf])
    found = sensitivity(ranged, solve(ranged))
    assert (found.rhs[:2].tolist(), found.rhs_lower[:2].tolist()) == ([1.5, 12], [-inf, 11])
    assert found.rhs_upper[:2] == pytest.approx([2, 13.5])


def test_the_errors_say_what_to_do():
    with pytest.raises(ValueError, match="vertex=True"):
        sensitivity(WORKSHOP, solve(WORKSHOP, vertex=False))
    with pytest.raises(ValueError, match="status is unbounded"):
        sensitivity(WORKSHOP, solve(WORKSHOP.replace(row_upper=inf)))
    for changes in ({"c": [9, 5, 1]}, {"row_upper": [4, 13, 18]}, {"col_upper": 5}):
        with pytest.raises(ValueError, match="as it was solved"):
            sensitivity(WORKSHOP.replace(**changes), solve(WORKSHOP))


@pytest.mark.parametrize("seed", range(0, 80, 4))
def test_the_answer_holds_inside_the_ranges(seed):
    problem = planted(seed, 12).unscaled
    assert_duals_hold_inside_the_ranges(problem, None)
    found = sensitivity(problem, result := solve(problem))
    for j in range(problem.shape[1]):
        for end in (found.cost_lower[j], found.cost_upper[j]):
            cost = problem.c + np.eye(len(problem.c))[j] * 0.9 * np.clip(end - problem.c[j], -100, 100)
            assert solve(problem.replace(c=cost), warm_start=result).pivots == 0
            if np.isfinite(end) and result.basis.columns[j] == BasisStatus.LOWER:
                assert end == pytest.approx(problem.c[j] - result.reduced_costs[j])


@pytest.mark.parametrize(
    "name", ["afiro", "adlittle", "blend", "boeing2", "capri", "e226", "kb2", "stair", "vtpbase"]
)
def test_netlib_against_highs(data, name, tmp_path):
    problem = sparselp.read(data / f"netlib/{name}.mps.gz")
    found = sensitivity(problem, result := solve(problem))
    lower, upper = highs_cost_ranges(problem, result.basis, tmp_path / "model.mps")
    assert found.cost_lower == pytest.approx(lower, 1e-6, 1e-6)
    assert found.cost_upper == pytest.approx(upper, 1e-6, 1e-6)
    assert_duals_hold_inside_the_ranges(problem, range(0, problem.shape[0], problem.shape[0] // 10))


def test_a_basis_whose_bound_has_moved_is_refused_though_its_point_is_still_optimal():
    result = solve(problem := Problem([0, 1], [[1, 1]], -inf, 10, 0, 5))
    assert sensitivity(problem, result, rows=np.array(0)).rhs.tolist() == [10]
    with pytest.raises(ValueError, match="as it was solved"):
        sensitivity(problem.replace(col_lower=[-20, 0], row_lower=-1), result)


@pytest.mark.parametrize("seed", range(0, 160, 4))
def test_a_reduced_cost_holds_inside_the_range_of_its_bound(seed):
    problem = planted(seed, largest=10).unscaled
    result = solve(problem)
    found = sensitivity(problem, result, rows=[])
    assert ((found.bound_lower <= found.bound) & (found.bound <= found.bound_upper)).all()
    for j, bound, *ends in zip(found.columns, found.bound, found.bound_lower, found.bound_upper, strict=True):
        for end in ends if abs(bound) < 1e9 else ():
            moved, is_own = bound + 0.9 * np.clip(end - bound, -1e3, 1e3), np.arange(len(problem.c)) == j
            lower, upper = (
                np.where(is_own & (b == bound), moved, b) for b in (problem.col_lower, problem.col_upper)
            )
            expected = result.objective + result.reduced_costs[j] * (moved - bound)
            changed = problem.replace(col_lower=lower, col_upper=upper)
            assert solve(changed).objective == pytest.approx(expected, 1e-8, 1e-7)


def test_the_ranges_of_bounds_worked_out_by_algebra():
    found = sensitivity(WORKSHOP, solve(WORKSHOP), columns=["stools", "doors"])
    assert (*found.bound_lower, *found.bound_upper) == pytest.approx((-6, -inf, 6, 2))


def test_a_solver_ranges_an_earlier_result_and_survives_a_bad_argument():
    """The second solve has duals of 1e20, whose units would hide the limits of the first."""
    A = np.eye(22, 23) - 10 * np.eye(22, 23, -1)
    A[21] = np.r_[1, np.zeros(20), 1, 1]
    problem = sparselp.Problem(np.r_[-3, np.ones(20), -2, -1], A, row_upper=np.r_[1, np.zeros(20), 10])
    first = (solver := sparselp.Solver(problem)).solve()
    solver.solve(c=np.r_[-3, np.zeros(19), -1, -2, -1], row_upper=np.r_[np.zeros(21), 10], warm_start=False)
    family = solver._kept.family
    with pytest.raises(sparselp.ModelError):
        sparselp.sensitivity(solver, first, columns=["absent"])
    ours, fresh = sparselp.sensitivity(solver, first), sparselp.sensitivity(problem, first)
    assert ours.rhs_upper == pytest.approx(fresh.rhs_upper) and solver._kept.family is family
