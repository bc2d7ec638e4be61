"""A Pyomo solver that is called again must miss no change, and must not keep the model alive."""

import copy
import gc
import io
import os
import pickle
import random
import re
import weakref

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.opt import SolverResults, check_available_solvers
from pyomo_models import workshop

import sparselp
from pyomo_plugin.rows import Reader

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 20


def iterations(results):
    return results.solver.statistics.black_box.number_of_iterations


class Editor:
    """A model with every kind of dependency, and random changes to it."""

    def __init__(self, seed):
        self.rng, self.m = random.Random(seed), pyo.ConcreteModel()
        m = self.m
        m.p = pyo.Param(range(4), initialize=lambda _, k: k + 1, mutable=True)
        m.span = pyo.RangeSet(-2, 7, 0)
        m.x = pyo.VarList(bounds=(-3, 9))
        for _ in range(7):
            m.x.add()
        m.factor = pyo.Var(initialize=2)
        m.factor.fix()
        m.inner = pyo.Expression(expr=m.x[1] + m.p[0])
        m.outer = pyo.Expression(expr=m.inner - 2 * m.x[2])
        m.rows, m.part = pyo.ConstraintList(), pyo.Block()
        m.part.rows = pyo.ConstraintList()
        for rows in (m.rows, m.part.rows) * 3:
            rows.add(self.relation())
        m.goal = pyo.Objective(expr=self.sum())
        m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def pick(self, component):
        return self.rng.choice(list(component.values()))

    def number(self):
        return self.rng.randint(-3, 3)

    def sum(self, extras=None):
        m, rng = self.m, self.rng
        total = sum(rng.choice([-2, 1, 3]) * self.pick(m.x) for _ in range(3))
        others = [0, 0, self.pick(m.p) * self.pick(m.x), m.factor * self.pick(m.x), self.pick(m.p) / 2]
        return total + rng.choice(others + ([m.inner, m.outer] if extras is None else extras))

    def relation(self):
        body, side = self.sum(), self.rng.choice([25, 20 + self.pick(self.m.p), 20 + self.m.factor])
        return self.rng.choice(
            [body <= side, body >= -side, (-30, body, side), body - 25 <= self.pick(self.m.x)]
        )

    def edit(self):
        m, rng, x = self.m, self.rng, self.pick(self.m.x)
        row = self.pick(rng.choice([m.rows, m.part.rows]))
        rng.choice(
            [
                lambda: self.pick(m.p).set_value(self.number()),
                lambda: m.factor.set_value(self.number()),
                lambda: x.fix(rng.choice([0, 1, 1, 2, 2, 50]), skip_validation=True),
                lambda: [one.unfix() for one in m.x.values()],
                lambda: x.setlb(rng.choice([-4, 0, self.pick(m.p) - 3])),
                lambda: x.setub(rng.choice([None, 5, 5 + self.pick(m.p)])),
                lambda: setattr(x, "domain", rng.choice([pyo.Reals, pyo.UnitInterval, m.span])),
                lambda: m.inner.set_value(self.sum([])),
                lambda: m.outer.set_value(self.sum([m.inner])),
                lambda: m.part.deactivate() if m.part.active else m.part.activate(),
                lambda: row.deactivate() if row.active else row.activate(),
                lambda: row.set_value(self.relation()),
                lambda: row.set_value((None, row.body, float("inf"))),
                lambda: m.rows.add(self.relation()),
                lambda: len(m.rows) > 1 and m.rows.__delitem__(self.pick(m.rows).index()),
                lambda: m.x.add(),
                lambda: m.goal.set_value(self.sum()),
                lambda: m.goal.set_sense(-m.goal.sense),
                lambda: m.goal.deactivate() if m.goal.active else m.goal.activate(),
                lambda: m.del_component("goal") or m.add_component("goal", pyo.Objective(expr=self.sum())),
            ]
        )()


def solved_problem(opt):
    """The problem of the last solve, in a form that ignores the order of its rows and columns."""
    translation = opt._session.loader.translation
    p, names = translation.problem, [one.name for one in translation.variables]
    rows = {
        one.name: (lower, upper, {name: entry for name, entry in zip(names, row, strict=True) if entry})
        for one, lower, upper, row in zip(
            translation.constraints, p.row_lower, p.row_upper, p.A.toarray(), strict=True
        )
    }
    columns = dict(zip(names, zip(p.c, p.col_lower, p.col_upper, strict=True), strict=True))
    return rows, columns, p.offset, p.maximize


@pytest.mark.parametrize("seed", range(SEEDS))
def test_any_series_of_edits_gives_a_fresh_solvers_problem_and_answer(seed):
    editor, opt = Editor(seed), pyo.SolverFactory("logexp")
    for _ in range(25):
        fresh, twin = pyo.SolverFactory("logexp"), editor.m.clone()
        ours, theirs = opt.solve(editor.m), fresh.solve(twin)
        assert solved_problem(opt) == solved_problem(fresh)
        assert ours.solver.termination_condition == theirs.solver.termination_condition
        if pyo.check_optimal_termination(ours) and twin.goal.active:
            assert editor.m.goal() == pytest.approx(twin.goal(), abs=1e-7)
            assert {one.name for one in editor.m.dual} == {one.name for one in twin.dual}
        for _ in range(editor.rng.randint(1, 3)):
            editor.edit()


@pytest.fixture
def m():
    m = workshop()
    m.mix = pyo.Constraint(expr=m.x - 2 * m.y <= 3)
    return m


@pytest.fixture
def opt():
    return pyo.SolverFactory("logexp", options={"presolve": False})


def test_only_what_has_changed_is_read_again_and_the_basis_is_kept(m, opt, monkeypatch):
    assert iterations(opt.solve(m)) > 0
    read, original = [], Reader._read
    monkeypatch.setattr(Reader, "_read", lambda *given: read.append(given[1].name) or original(*given))
    m.limit = 21
    m.cap = pyo.Constraint(expr=m.x + m.y <= 7)
    assert iterations(opt.solve(m)) == iterations(opt.solve(m)) == 0
    assert read == ["hours", "cap"] and m.profit() == 33
    opt.set_instance(m)
    assert iterations(opt.solve(m)) > 0


@pytest.mark.parametrize(
    ("spoil", "mend"),
    [
        (lambda m: m.mix.set_value(m.x * m.y <= 1), lambda m: m.mix.set_value(m.x <= m.y)),
        (lambda m: m.limit.set_value(float("nan")), lambda m: m.limit.set_value(18)),
        (lambda m: setattr(m.x, "domain", pyo.Integers), lambda m: setattr(m.x, "domain", pyo.Reals)),
        (lambda m: m.x.setub(float("nan")), lambda m: m.x.setub(4)),
        (lambda m: m.x.fix(None), lambda m: m.x.unfix()),
    ],
)
def test_a_solver_outlasts_an_error(m, opt, spoil, mend):
    opt.solve(m)
    m.cap = pyo.Constraint(expr=m.x + m.y <= 7)
    spoil(m)
    for _ in range(2):
        with pytest.raises(ValueError, match=r"mix|hours|'x'|profit"):
            opt.solve(m)
    mend(m)
    opt.solve(m)
    assert m.profit() == pytest.approx(33)


def test_a_kernel_models_changes_are_seen(opt):
    k = pmo.block()
    k.x, k.p = pmo.variable(lb=0), pmo.parameter(4)
    k.need, k.cost = pmo.linear_constraint([k.x], [2], lb=3), pmo.objective(k.p * k.x)
    opt.solve(k)
    k.need.terms, k.need.lb, k.p.value = [(k.x, 4)], 8, 5
    assert opt.solve(k).problem.upper_bound == 10
    assert (
        opt.solve(k.clone()).problem.upper_bound
        == opt.solve(pickle.loads(pickle.dumps(k))).problem.upper_bound
    )


@pytest.mark.parametrize("load", [True, False])
def test_a_dropped_model_is_freed_even_if_its_rules_refer_to_it(opt, load):
    def make():
        m = pyo.ConcreteModel()
        m.top = pyo.Param(initialize=3, mutable=True)
        m.x = pyo.Var(bounds=lambda _: (0, m.top))
        m.row, m.cost = pyo.Constraint(rule=lambda _: m.x >= 1), pyo.Objective(rule=lambda _: m.x)
        opt.solve(m, load_solutions=load)
        opt.solve(m, load_solutions=load)
        return weakref.ref(m)

    reference = make()
    gc.collect()
    assert reference() is None
    with pytest.raises(RuntimeError, match="valid solution"):
        opt.get_duals()


def test_a_dropped_solver_frees_what_it_knew(m):
    (opt := pyo.SolverFactory("logexp")).solve(m)
    reference = weakref.ref(opt._session.instance)
    del opt
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_solved_model_can_be_copied(m, opt, duplicate):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    opt.solve(m)
    twin = duplicate(m)
    assert not re.search(rb"sparselp|pyomo_plugin", pickle.dumps(m))
    twin.solutions.store_to(stored := SolverResults())
    assert stored.solution(0).constraint["hours"] == {"Dual": 1}
    twin.limit = 12
    opt.solve(twin)
    assert (twin.profit(), m.profit()) == (30, 36)


def test_the_stored_solution_is_that_of_its_own_solve(m, opt):
    opt.solve(m)
    m.x.value = m.y.value = 0
    assert len(m.solutions) == 1 and m.solutions[0].status == "optimal"
    m.solutions.select(0)
    assert m.profit() == 36
    m.limit = 12
    opt.solve(m, select=None, use_signal_handling=False)
    assert m.profit() == 36
    m.solutions.select(0)
    assert m.profit() == 30


def test_pyomo_finds_each_name_available():
    names = ["logexp", "logexp_persistent", "appsi_logexp"]
    assert check_available_solvers(*names) == names


def test_the_calls_of_appsi_highs(m, opt):
    opt.config.stream_solver, opt.config.load_solution, opt.highs_options = False, False, {"time_limit": 9}
    opt.update_config.check_for_new_or_removed_constraints = opt.update_config.update_params = False
    opt.set_instance(m)
    m.cap, m.limit = pyo.Constraint(expr=m.x + m.y <= 7), 12
    opt.solve(m, load_solutions=False)
    assert m.x.value is None and opt.get_primals([m.x])[m.x] == 2 and opt.get_reduced_costs()[m.y] == 3
    assert (opt.get_duals(), opt.get_slacks([m.mix])) == ({m.hours: 1, m.mix: 0}, {m.mix: 13})
    opt.add_constraints([m.cap])
    opt.solve(m, load_solutions=False)
    opt.load_vars()
    assert m.profit() == 33
    opt.update_params()
    opt.solve(m)
    assert m.profit() == 30


def test_ranges_rays_and_conflicts_come_by_component(m, opt):
    m.bound_lower, m.bound_upper = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    m.hours.set_value(3 * m.x + 2 * m.y + 100 <= 118)
    opt.solve(m)
    ranges = opt.get_ranges([m.hours, m.y])
    assert ranges[m.hours] == {"rhs_lower": 112, "rhs_upper": 124} and m.x not in ranges
    assert (ranges[m.y]["bound_lower"], ranges[m.y]["cost_lower"], m.bound_upper[m.y]) == (3, 2, 9)
    with pytest.raises(RuntimeError, match="a ray"):
        opt.get_ray()
    m.order = pyo.Constraint(expr=m.x >= 5)
    opt.solve(m, load_solutions=False)
    assert opt.get_ray()[m.order] > 0
    assert {(one.component.name, one.side) for one in opt.get_conflict(irreducible=True)} == {
        ("order", "lower"),
        ("x", "upper"),
    }
    m.order.deactivate()
    m.hours.deactivate()
    m.y.setub(None)
    opt.solve(m, load_solutions=False)
    assert opt.get_ray()[m.y] > 0


def test_the_log_has_the_models_names_and_makes_only_those(m, opt):
    m.faint = pyo.Constraint(expr=1e-14 * m.x + m.y <= 50)
    opt.solve(m, tee=(log := io.StringIO()))
    assert "faint" in log.getvalue() and not re.search(r"\b[RC]\d", log.getvalue())
    assert opt._session.loader.translation.problem.row_names is None


def test_a_variable_that_has_left_the_model_does_not_count(m, opt):
    m.z = pyo.Var(domain=pyo.Binary)
    m.link = pyo.Constraint(expr=m.x <= m.z)
    with pytest.raises(sparselp.ModelError, match="'z'"):
        opt.solve(m)
    del m.link, m.z
    assert opt.solve(m).problem.number_of_variables == 2
