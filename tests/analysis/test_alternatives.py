"""`uniqueness` and `variability`."""

import io
import os
import signal
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import optima
import pytest
from judge import assert_optimal

import sparselp
from netlib_runs.generator import production_plan
from sparselp import Problem, uniqueness, variability
from sparselp.analysis import region
from sparselp.analysis import uniqueness as module
from sparselp.analysis.optimum import Unfinished
from sparselp.driver import pivoting

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 10
inf = np.inf
# Demand ends exactly where the second offer does, so any price from 35 to 80 clears the market.
MARKET = Problem(
    [0, 35, 80], [[1, 1, 1]], 100, 100, 0, [40, 60, 50], row_names=["demand"], col_names=list("wcg")
)


def assert_second_optima(p, result, found):
    for is_unique, other, own, name in (
        (found.primal, found.other_x, result.x, "x"),
        (found.dual, found.other_row_duals, result.row_duals, "row_duals"),
    ):
        assert (other is None) == is_unique
        if other is not None:
            second = replace(result, basis=None, **{name: other})
            if name == "row_duals":
                z = p.c - p.A.T @ other
                z[abs(z) <= 1e-12 * (abs(p.c) + abs(p.A.T) @ abs(other))] = 0
                second = replace(second, reduced_costs=z)
            assert_optimal(p, second, 1e-8)
            assert (abs(other - own) > 1e-6 * (abs(other) + abs(own))).any()


@pytest.mark.parametrize("first", range(0, SEEDS, 20))
def test_both_agree_with_brute_force_in_any_units(first):
    seen = set()
    for seed in range(first, first + 20):
        print("seed", seed)
        plain, slack = optima.degenerate(seed), (0.0, 0.1)[seed % 2]
        (m, n), x, y = plain.shape, optima.column_ranges(plain), optima.dual_ranges(plain)
        near = optima.column_ranges(plain, slack) if slack else x
        moving = [np.flatnonzero(ends[1] > ends[0] + 1e-6).tolist() for ends in (x, y)]
        for p, C, R in ((plain, 1, 1), optima.in_other_units(plain, seed)):
            result = sparselp.solve(p, vertex=seed % 3 > 0)
            found = uniqueness(p, result)
            assert [found.columns.tolist(), found.rows.tolist()] == moving and found.complete
            assert (found.primal, found.dual) == (not moving[0], not moving[1])
            assert_second_optima(p, result, found)
            ranges = variability(p, columns=range(n), rows=range(m), slack=slack)
            assert np.array([ranges.x_lower, ranges.x_upper]) * C == pytest.approx(near, rel=1e-6, abs=1e-6)
            assert np.array([ranges.dual_lower, ranges.dual_upper]) * R == pytest.approx(
                y, rel=1e-6, abs=1e-6
            )
        seen.add((found.primal, found.dual))
    assert len(seen) > 1


def test_a_zero_reduced_cost_at_a_degenerate_vertex_is_no_second_optimum():
    p = Problem([1, 0], [[1, -1], [1, 1]], [0, -inf], [inf, 0], [0, 0])
    assert (sparselp.solve(p).reduced_costs[1], uniqueness(p).primal) == (0, True)


def test_a_tie_that_rounding_has_broken_is_still_a_tie():
    assert not uniqueness(Problem([0.1 + 0.2, 0.3], [[1, 1]], 1, 1)).primal
    assert uniqueness(Problem([0.3 + 1e-10, 0.3], [[1, 1]], 1, 1)).primal


def test_the_report_has_names_and_the_ranges_follow_the_choice():
    found = uniqueness(MARKET)
    assert (found.primal, found.dual, found.row_names, found.column_names) == (True, False, ("demand",), ())
    assert "row demand" in str(found) and 35 <= found.other_row_duals[0] <= 80
    calls = []
    ranges = variability(
        MARKET, columns=["g", 0, "g"], rows="demand", slack=0.1, progress=lambda *a: calls.append(a)
    )
    assert ranges.x_upper == pytest.approx([14 / 3, 40, 14 / 3]) and ranges.columns.tolist() == [2, 0, 2]
    assert (
        (ranges.dual_lower[0], ranges.dual_upper[0]) == (35, 80)
        and calls[-1] == (8, 8)
        and calls == sorted(calls)
    )


def test_a_near_bound_does_not_hide_a_distant_optimum():
    found = uniqueness(Problem([0, 0], col_upper=[1e-9, 5]))
    assert abs(found.other_x[1] - sparselp.solve(Problem([0, 0], col_upper=[1e-9, 5])).x[1]) >= 1


def test_a_solver_is_left_able_to_solve(supply_chain):
    first = (solver := sparselp.Solver(supply_chain.replace(c=np.round(supply_chain.c / 20)))).solve()
    assert (
        uniqueness(solver, first).primal is False
        and variability(solver, columns=range(9)).status == "optimal"
    )
    again = solver.solve()
    assert (again.objective, again.iterations) == (pytest.approx(first.objective), 0)


def test_ends_that_other_solves_show_get_no_solve(monkeypatch):
    """The columns are all equal, and their sum has the only bounds."""
    minimize, solves = region.Region.minimize, []
    monkeypatch.setattr(
        region.Region, "minimize", lambda *given, **k: solves.append(1) or minimize(*given, **k)
    )
    A = np.r_[np.eye(19, 20) - np.eye(19, 20, 1), np.ones((1, 20))]
    found = variability(Problem(np.zeros(20), A, [0] * 19 + [20], [0] * 19 + [60]), columns=range(20))
    assert found.x_lower == pytest.approx(1) and found.x_upper == pytest.approx(3) and len(solves) <= 2


def test_the_path_takes_over_from_pivots_that_take_too_long(monkeypatch):
    p = MARKET
    expected = variability(p, columns=range(p.shape[1]), slack=0.5)
    monkeypatch.setattr(pivoting.Pivoting, "resume", lambda *_: sparselp.Cause.WORK_LIMIT)
    found = variability(p, columns=range(p.shape[1]), slack=0.5)
    assert found.x_upper == pytest.approx(expected.x_upper) and (found.x_upper > found.x_lower).any()


def test_the_paths_point_decides_where_the_pivots_cannot(monkeypatch):
    p = Problem(np.zeros(3), [[1, 2, 3], [3, 1, -1]], [0, 0], [9, 7], 0, [3, 5, 4])
    monkeypatch.setattr(module, "ConeSearch", lambda *_: SimpleNamespace(direction=lambda _: None))
    found = uniqueness(p, result := sparselp.solve(p), presolve=False)
    assert (found.primal, found.complete) == (False, False) and "at least" in found.message
    assert_optimal(p, replace(result, x=found.other_x, basis=None), 1e-8)


def test_at_a_limit_nothing_is_claimed():
    p = production_plan(2000)
    found, ranges = uniqueness(p, time_limit=0), variability(p, columns=[0], rows=[0], max_iterations=1)
    assert (found.status, found.primal, found.dual, found.complete) == ("time_limit", None, None, False)
    assert ranges.status == "iteration_limit" and np.isnan([ranges.x_lower, ranges.dual_upper]).all()


@pytest.mark.parametrize("catches", [True, False])
def test_ctrl_c_keeps_the_ends_that_are_known(catches, supply_chain):
    def interrupt(done, total):
        calls.append(done)
        if len(calls) == 5:
            signal.default_int_handler(signal.SIGINT, None)

    calls, keywords = [], {"columns": range(96), "slack": 0.01}
    if not catches:
        with pytest.raises(KeyboardInterrupt):
            variability(supply_chain, progress=interrupt, catch_interrupt=False, **keywords)
        return
    part, whole = (
        variability(supply_chain, progress=interrupt, **keywords),
        variability(supply_chain, **keywords),
    )
    known = ~np.isnan(part.x_upper)
    assert part.status == "interrupted" and known.sum() + (~np.isnan(part.x_lower)).sum() == calls[-1] < 192
    assert part.x_upper[known] == pytest.approx(whole.x_upper[known])


def test_the_log_and_an_error_in_progress(capsys):
    variability(MARKET, rows=[0], verbose=(log := io.StringIO()))
    assert "2 of 2 known" in log.getvalue()
    with pytest.raises(ZeroDivisionError):
        variability(MARKET, rows=[0], progress=lambda *_: 1 / 0)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("ask", [uniqueness, variability])
def test_a_problem_without_an_optimum_is_refused(ask):
    for p, status in ((MARKET.replace(col_upper=1), "infeasible"), (Problem([-1]), "unbounded")):
        for result in (None, sparselp.solve(p)):
            with pytest.raises(
                ValueError, match=f"{ask.__name__} needs an optimum, and the problem is {status}"
            ):
                ask(p, result)
    with pytest.raises(ValueError, match="not optimal for this problem"):
        ask(MARKET.replace(c=[90, 35, 80]), sparselp.solve(MARKET))
    with pytest.raises(TypeError, match="result must be"):
        ask(MARKET, "result")
    with pytest.raises(sparselp.ModelError, match="integer"):
        ask(MARKET.replace(integer=True))


@pytest.mark.parametrize(
    "keywords",
    [{"columns": ["x"]}, {"rows": [5]}, {"slack": -1}, {"slack": "a"}, {"progress": 3}, {"speed": 1}],
)
def test_bad_arguments_are_named(keywords):
    with pytest.raises((TypeError, ValueError), match=next(iter(keywords))):
        variability(MARKET, **keywords)


@pytest.mark.parametrize("name", ["afiro", "degen2", "scsd1", "pilot4", "qap8"])
def test_netlib(name, data):
    result = sparselp.solve(p := sparselp.read(data / "netlib" / f"{name}.mps.gz"))
    assert_second_optima(p, result, uniqueness(p, result))


@pytest.mark.parametrize(
    ("c", "row", "end"),
    [([700, -20000, 0.0008], [0.07, -2, 7e-8], 1000), ([3000, -15, 0.021], [0.06, -0.0003, 4e-7], 500)],
)
def test_rounding_in_a_ray_of_the_face_is_no_infinite_end(c, row, end):
    assert variability(Problem(c, [row], 1e-4), columns=[2], slack=0.1).x_upper == pytest.approx([end])


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_rounding_in_a_line_of_the_face_hides_no_end(is_mirrored):
    p, C, _ = optima.in_other_units(optima.degenerate(265), 265)
    ends = np.array([[0, -inf, -inf, -inf, 0], [0.56, inf, inf, 4, 2.8]]) / C
    if is_mirrored:  # The finite end is then sought first, while the line's own ends are unknown.
        lower, upper = -p.col_upper[::-1], -p.col_lower[::-1]
        p = Problem(-p.c[::-1], -p.A.toarray()[:, ::-1], p.row_lower, inf, lower, upper, offset=p.offset)
        ends = -ends[::-1, ::-1]
    found = variability(p, columns=range(5), slack=0.1)
    assert np.array([found.x_lower, found.x_upper]) == pytest.approx(ends, abs=1e-9)


def test_rounding_in_nearly_opposite_rays_hides_no_end():
    p, C, _ = optima.in_other_units(plain := optima.degenerate(4235), 4235)
    found = variability(p, columns=range(p.shape[1]), slack=0.1)
    ends = np.array([found.x_lower, found.x_upper]) * C
    assert ends == pytest.approx(optima.column_ranges(plain, 0.1), abs=1e-6)


@pytest.mark.parametrize(("stalling", "status"), [({0}, "optimal"), ({0, 1}, "stalled")])
def test_a_stalled_solve_loses_no_other_end(stalling, status, monkeypatch):
    """Column 1 equals column 0, so its solves show the ends of both."""

    def minimize(self, lp):
        if np.abs(lp.c).argmax() in stalling:
            raise Unfinished(sparselp.Status.STALLED, "It stalled.")
        return real(self, lp)

    real = region.Region.minimize
    monkeypatch.setattr(region.Region, "minimize", minimize)
    p = Problem([0, 0, 0], [[1, -1, 0], [1, 1, 0], [0, 0, 2]], [0, 2, 2], [0, 6, 8])
    found = variability(p, columns=range(3))
    assert (found.status, found.x_lower[2], found.x_upper[2]) == (status, 1, 4)
    assert np.isnan([found.x_lower, found.x_upper]).any() == ("It stalled." in found.message)


def test_a_second_optimum_in_extreme_units():
    A = [[200, 0, 2e9], [1e-3, -1e9, 0], [0, 0, -2e14]]
    p = Problem(
        [-2e-7, -2e5, 0], A, [6e5, -1, -inf], [inf, inf, -4e10], [-inf, -inf, 2e-4], [2e3, 1e-9, 2e-4]
    )
    assert uniqueness(p).dual is False


def test_a_solver_lends_its_options_and_its_basis(supply_chain):
    (solver := sparselp.Solver(supply_chain.replace(integer=True), relax_integrality=True)).solve()
    assert uniqueness(solver, callback=lambda _: pytest.fail("the path ran")).status == "optimal"
