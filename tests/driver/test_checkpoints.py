import io
import signal
import subprocess
import sys
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from checkpointing import assert_same_answer, save_always, stored
from planted import planted

import sparselp
from netlib_runs.generator import production_plan
from sparselp import solve
from sparselp.cli.main import main
from sparselp.driver import checkpoints, resuming, saved
from sparselp.formats import checkpoint as files
from sparselp.linalg import choice
from sparselp.linalg.cholmod import pruning
from sparselp.logexp import iterative
from sparselp.vertex import crossover

pytestmark = pytest.mark.filterwarnings("error::sparselp.CheckpointWarning")


class Killed(BaseException):
    """This stands for SIGKILL: no handler of the solver's sees it, so nothing more is saved."""


@pytest.mark.parametrize("options", [{}, {"vertex": False}, {"presolve": False}])
def test_a_solve_in_many_short_calls_takes_the_same_steps(power, path, options):
    problem, steps, whole = power[0], [], []
    cold = solve(problem, callback=whole.append, **options)
    while (
        not (
            result := solve(problem, checkpoint=path, max_iterations=3, callback=steps.append, **options)
        ).iterations
        < 3
    ):
        assert len(steps) <= len(whole)
    assert [one.objective for one in steps] == [one.objective for one in whole]
    assert result.status == "optimal" and result.objective == pytest.approx(cold.objective, rel=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_a_stop_at_any_iteration_changes_no_answer(seed, path):
    problem = planted(seed)[0]
    cold = solve(problem)
    first = solve(problem, checkpoint=path, max_iterations=seed % 5)
    assert_same_answer(problem, second := solve(problem, checkpoint=path), cold)
    assert first.status == cold.status or first.iterations + second.iterations <= cold.iterations + 2
    assert_same_answer(problem, solve(problem, checkpoint=path), cold)


def raise_sigint(_):
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("stop", [lambda _: True, raise_sigint])
def test_an_interruption_saves(power, path, stop):
    problem, cold = power
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        first = solve(problem, checkpoint=path, callback=lambda one: one.iteration == 7 and stop(one))
    finally:
        signal.signal(signal.SIGINT, previous)
    assert first.status == "interrupted" and solve(problem, checkpoint=path).iterations == cold.iterations - 7


def test_regular_saves_outlast_a_kill(power, path, monkeypatch):
    def kill(progress):
        if progress.iteration == 9:
            raise Killed

    save_always(monkeypatch)
    with pytest.raises(Killed):
        solve(power[0], checkpoint=path, callback=kill)
    assert solve(power[0], checkpoint=path).iterations == power[1].iterations - 8


def test_saves_are_spaced_by_their_cost(power, path, monkeypatch):
    now, times, describe = [0.0], [], resuming._describe

    def slow_describe(*arguments):
        times.append(now[0])
        now[0] += 1
        return describe(*arguments)

    def slow_iteration(_):
        for thread in set(threading.enumerate()) - others:
            thread.join()
        now[0] += 20

    others = set(threading.enumerate())
    monkeypatch.setattr(sparselp.driver.clock, "perf_counter", lambda: now[0])
    monkeypatch.setattr(resuming, "_describe", slow_describe)
    solve(power[0], checkpoint=path, vertex=False, callback=slow_iteration)
    intervals = np.diff(times)
    assert len(intervals) >= 2 and (intervals > 1 / 0.03).all() and (intervals < 120).all()


def test_a_slow_disk_neither_holds_up_the_solve_nor_sees_later_iterates(power, path, monkeypatch):
    moved_on, write = threading.Event(), checkpoints.write_checkpoint

    def kill(progress):
        if progress.iteration == 5:
            moved_on.set()
            raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(checkpoints, "write_checkpoint", lambda *given: moved_on.wait(60) and write(*given))
        patch.setattr(checkpoints.Checkpoints, "is_due", lambda self: self._monitor.counts.iterations == 2)
        solve(power[0], checkpoint=path, callback=kill)
    result = solve(power[0], checkpoint=path)
    assert (result.stage, result.iterations) == ("main", power[1].iterations - 2)


def test_a_verified_optimum_needs_only_its_crossover(power, path, monkeypatch):
    def kill(*_):
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(crossover, "guess_basis", kill)
        solve(power[0], checkpoint=path)
    result = solve(power[0], checkpoint=path)
    assert (result.factorizations, result.stage) == (0, "from the optimum") and result.basis
    assert_same_answer(power[0], result, power[1])
    again = solve(power[0], checkpoint=path)
    assert (again.stage, again.factorizations, again.pushes, again.pivots) == ("from the basis", 0, 0, 0)


@pytest.mark.parametrize("step", ["push_duals", "push_primals", "CleanUp.run"])
def test_a_crossover_goes_on_where_it_was(step, path, monkeypatch):
    problem = production_plan(20_000)
    problem = problem.replace(c=problem.c * (np.arange(len(problem.c)) % 50 == 0))
    cold, (owner, _, name) = solve(problem, presolve=False), step.rpartition(".")
    owner = getattr(crossover, owner) if owner else crossover
    own = getattr(owner, name)

    def interrupt_halfway(*arguments):
        if name != "run":
            own(arguments[0], arguments[1][: len(arguments[1]) // 2], *arguments[2:])
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, interrupt_halfway)
        first = solve(problem, presolve=False, checkpoint=path)
    second = solve(problem, presolve=False, checkpoint=path)
    assert first.status == "interrupted" and second.basis and second.iterations == 0 and cold.pushes > 1000
    assert first.pushes + second.pushes <= 1.05 * cold.pushes
    assert_same_answer(problem, second, cold)


def test_the_dissection_is_not_repeated(path, monkeypatch):
    calls = []

    def reversed_order(lower, is_dense):
        calls.append(lower)
        return np.r_[np.flatnonzero(~is_dense), np.flatnonzero(is_dense)].astype(np.int32)

    monkeypatch.setattr(choice, "_repays_dissection", lambda _: True)
    monkeypatch.setattr(pruning, "by_dissection", reversed_order)
    monkeypatch.setattr(
        sparselp.linalg.cholmod.ordering.Ordering, "cost", lambda self: 1 + (self.tree is None)
    )
    problem = production_plan(3000)
    solve(problem, checkpoint=path, max_iterations=3)
    if "dissection" not in stored(path, problem).arrays:
        pytest.skip("CHOLMOD is not installed")
    assert solve(problem, checkpoint=path).status == "optimal" and len(calls) == 1


def test_conjugate_gradients_resume(path, monkeypatch):
    monkeypatch.setattr(iterative, "is_worth_trying", lambda *_: True)
    monkeypatch.setattr(sparselp.linalg.system.NewtonSystem, "iteration_time", lambda _: 1e12)
    monkeypatch.setattr(iterative, "FIRST_DIAGONAL_STEPS", 10)
    problem = production_plan(5000)
    cold = solve(problem)
    solve(problem, checkpoint=path, max_iterations=cold.iterations - 4)
    result = solve(problem, checkpoint=path, verbose=(log := io.StringIO()))
    assert result.iterations <= 6 and result.factorizations == 0 and "diagonal" not in log.getvalue()
    assert_same_answer(problem, result, cold)


def test_a_later_stage_does_not_repeat_the_earlier_ones(power, path, monkeypatch):
    stages = sparselp.driver.loop.STAGES
    failing = [
        one._replace(run=lambda _: sparselp.Cause.NO_PROGRESS) if one.name == "main" else one
        for one in stages
    ]
    with monkeypatch.context() as patch:
        patch.setattr(sparselp.driver.loop, "STAGES", failing)
        solve(power[0], checkpoint=path, callback=lambda one: one.stage == "retry")
    seen = []
    assert_same_answer(power[0], solve(power[0], checkpoint=path, callback=seen.append), power[1])
    assert {one.stage for one in seen} == {"retry"}


@pytest.mark.parametrize("change", ["presolve", "scale", "layout"])
def test_otherwise_the_iterate_in_the_users_terms_is_the_start(change, power, path, monkeypatch):
    problem = power[0].replace(c=-power[0].c, maximize=True)
    first = solve(problem, checkpoint=path, max_iterations=power[1].iterations - 3)
    arrays = stored(path, problem).arrays
    assert arrays["x"] == pytest.approx(first.x, abs=1e-3 * first.x.max())
    assert arrays["row_duals"] == pytest.approx(first.row_duals, abs=1e-3 * abs(first.row_duals).max())
    monkeypatch.setattr(saved, "LAYOUT", saved.LAYOUT + (change == "layout"))
    result = solve(problem, checkpoint=path, **{} if change == "layout" else {change: False})
    assert result.stage == "warm start" and result.objective == pytest.approx(-power[1].objective)


def test_a_checkpoint_that_leads_nowhere_gives_way_to_a_cold_solve(power, path, monkeypatch):
    solve(power[0], checkpoint=path, max_iterations=5)
    checkpoint = stored(path, power[0])
    checkpoint.fields["stage"] = "elastic problem"
    files.write_checkpoint(checkpoint, path)
    stages = [
        one._replace(run=lambda s: setattr(s.checkpoints, "found", None) or sparselp.Cause.NO_PROGRESS)
        if one.name in ("elastic problem", "retry")
        else one
        for one in sparselp.driver.loop.STAGES
    ]
    monkeypatch.setattr(sparselp.driver.loop, "STAGES", stages)
    assert solve(power[0], checkpoint=path, max_iterations=1).stage == "main"
    assert stored(path, power[0]).fields["is_second_try"]
    assert_same_answer(power[0], solve(power[0], checkpoint=path), power[1])


def test_the_modelling_tools_take_the_option(path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 4))
    model.limit = pyo.Constraint(expr=3 * model.x[0] + 2 * model.x[1] <= 18)
    model.profit = pyo.Objective(expr=model.x[0] + model.x[1], sense=pyo.maximize)
    pyo.SolverFactory("logexp").solve(model, options={"checkpoint": str(path)})
    path.unlink()
    sparselp.linprog([-1, -1], [[3, 2]], [18], bounds=(0, 4), options={"checkpoint": path})
    assert path.exists()


@pytest.mark.parametrize("name", ["SIGTERM", "SIGBREAK" if sys.platform == "win32" else "SIGUSR1"])
def test_the_command_takes_a_schedulers_signal_as_ctrl_c(name, power, path, tmp_path):
    sparselp.write(power[0], model := tmp_path / "model.mps")
    arguments = [
        "solve",
        str(model),
        "--checkpoint",
        str(path),
        "-o",
        str(answer := tmp_path / "answer.json"),
    ]
    # A shell starts a background job with Ctrl-C ignored, and a scheduler may send its signal twice.
    script = f"""
import signal, sys
from sparselp.cli.main import main
from sparselp.driver.monitor import Monitor
signal.signal(signal.SIGINT, signal.SIG_IGN)
report = Monitor.report
def signalled(monitor, *figures):
    for _ in range(2 * (monitor.counts.iterations == 5)):
        signal.raise_signal(signal.{name})
    return report(monitor, *figures)
Monitor.report = signalled
sys.exit(main({arguments!r}))
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (130, "") and f"Interrupted by {name}." in ended.stdout
    assert sparselp.read_solution(answer).iterations == 6
    assert main(arguments) == 0 and sparselp.read_solution(answer).iterations <= power[1].iterations - 4


def test_a_call_that_is_stopped_at_once_answers_with_the_checkpoints_point(power, path):
    solve(power[0], checkpoint=path)
    result = solve(power[0], checkpoint=path, time_limit=0)
    assert result.status == "time_limit" and result.objective == pytest.approx(power[1].objective)
