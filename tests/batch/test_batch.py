import json
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest
from platforms import IS_WINDOWS, needs_windows

import sparselp
from netlib_runs.generator import production_plan
from sparselp import Scenario, solve_batch
from sparselp.batch import supervisor
from sparselp.batch.launching import Connection
from sparselp.batch.local import LocalExecutor
from sparselp.cli.main import main

JOBS = 24
DATA = Path(__file__).parent.with_name("data")


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """A folder of models, and each file's optimum."""
    folder, optima = tmp_path_factory.mktemp("models"), {}
    for seed in range(JOBS):
        sparselp.write(
            problem := production_plan(8000 + 100 * seed, seed), path := folder / f"plan{seed}.mps"
        )
        optima[str(path)] = sparselp.solve(problem).objective
    return folder, optima


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results.jsonl"


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        patch.dict(os.environ),  # Dask would leave its heap and BLAS settings in the environment.
        LocalCluster(
            **options, scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def records(out):
    return [json.loads(line) for line in out.read_text().splitlines()]


def assert_one_right_record_each(out, optima):
    assert sorted(record["file"] for record in records(out)) == sorted(optima)
    assert {record["file"]: record["objective"] for record in records(out)} == pytest.approx(optima)


def workers_of(parent=None):
    found = []
    for child in psutil.Process(parent).children(recursive=True):
        with suppress(psutil.Error, ProcessLookupError):
            # A worker's own child has the worker's command line until it calls exec, but leads no session.
            if "sparselp.batch.worker" in child.cmdline() and (
                IS_WINDOWS or os.getsid(child.pid) == child.pid
            ):
                found.append(child)
    return found


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_the_command_solves_largest_first_and_saves_solutions(models, out, tmp_path, capsys):
    folder, optima = models
    assert (
        main(["batch", str(folder), "--out", str(out), "--workers", "1", "--solutions", str(tmp_path / "s")])
        == 0
    )
    assert f"{JOBS} optimal" in capsys.readouterr().out and not workers_of()
    assert_one_right_record_each(out, optima)
    sizes = [Path(record["file"]).stat().st_size for record in records(out)]
    assert sizes == sorted(sizes, reverse=True)
    assert all(sparselp.read_solution(one["solution"]).objective == one["objective"] for one in records(out))


def test_resuming(tmp_path, out):
    files = [shutil.copy(DATA / "sample.lp", tmp_path / f"{name}.lp") for name in "abc"]

    def solved(**options):
        return sorted(
            Path(job.file).stem
            for job in solve_batch(files, out=out, workers=1, **options)
            if not job.resumed
        )

    assert solved() == ["a", "b", "c"] and solved() == solved(tol=1e-8) == []
    out.write_bytes(out.read_bytes()[:-20])
    assert solved() == ["c"]
    files[0].write_text(files[0].read_text().replace("+ 10", "+ 11"))
    assert solved() == ["a"] and solved(tol=1e-9) == ["a", "b", "c"]
    assert_one_right_record_each(out, dict(zip(map(str, files), (35.25, 34.25, 34.25), strict=True)))


def test_version_1_results_are_still_resumed(tmp_path):
    out, model = (shutil.copy(DATA / name, tmp_path) for name in ("results-v1.jsonl", "sample.lp"))
    assert [(job.resumed, round(job.objective, 5)) for job in solve_batch([model], out=out)] == [
        (True, 34.25)
    ]


def test_bad_jobs_get_their_own_records(tmp_path, out, capsys):
    (tmp_path / "bad.mps").write_text("ROWS\n X oops\n")
    files = [str(path) for path in (tmp_path / "bad.mps", tmp_path / "absent.mps", DATA / "sample.lp")]
    assert main(["batch", *files, "--out", str(out)]) == 7
    assert [{record["file"]: record["status"] for record in records(out)}[file] for file in files] == [
        "error",
        "error",
        "optimal",
    ]
    assert "bad.mps, line 2" in capsys.readouterr().out


def test_the_memory_limit_costs_only_its_job(supply_chain):
    jobs = solve_batch([production_plan(10**6), supply_chain], workers=1, memory_limit=200 * 2**20)
    assert [job.status for job in jobs] == ["memory_limit", "optimal"]


def test_a_worker_stuck_past_its_time_limit_is_replaced(monkeypatch):
    monkeypatch.setattr(supervisor, "LEAST_OVERRUN_SECONDS", 0)
    run, stuck = supervisor.WorkerProcess.run, []

    def freeze_the_second(worker, *arguments):
        stuck.append(worker)
        if len(stuck) == 2:
            psutil.Process(worker._process.pid).suspend()
        return run(worker, *arguments)

    monkeypatch.setattr(supervisor.WorkerProcess, "run", freeze_the_second)
    jobs = solve_batch([sparselp.Problem([1.0])] * 3, workers=1, time_limit=1)
    assert [job.status for job in jobs] == ["optimal", "time_limit", "optimal"]


def test_a_job_that_always_kills_its_worker_is_retried_a_bounded_number_of_times(
    supply_chain, out, monkeypatch
):
    run, attempts = supervisor.WorkerProcess.run, []

    def fatal(worker, *arguments):
        attempts.append(worker._process.kill())
        return run(worker, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(supervisor.WorkerProcess, "run", fatal)
        assert [job.status for job in solve_batch([supply_chain], out=out)] == ["crashed"]
    assert len(attempts) == 3
    assert (
        [job.status for job in solve_batch([supply_chain], out=out)]
        == [record["status"] for record in records(out)]
        == ["optimal"]
    )


@pytest.mark.parametrize("victim", ["local worker", "dask worker", "dask worker's helper"])
def test_a_killed_worker_loses_nothing(models, out, victim, request):
    where = {"workers": 2} if victim == "local worker" else {"client": request.getfixturevalue("client")}
    for done, _ in enumerate(solve_batch(list(models[1]), out=out, **where)):
        if done == 4:
            (workers_of()[0].parent() if victim == "dask worker" else workers_of()[0]).kill()
    assert_one_right_record_each(out, models[1])
    assert all(job.resumed for job in solve_batch(list(models[1]), out=out, **where))
    wait_until(lambda: not workers_of())


# This runs the command. Once the file in its first argument exists, it presses the key in the second on
# its own console, as a user of Windows would: the event goes to every process there.
COMMAND_WITH_KEYS = """
import ctypes, os, runpy, signal, sys, threading, time
def press(cue, key):
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    while not os.path.exists(cue):
        time.sleep(0.01)
    os.kill(0, getattr(signal, key))
signal.signal(signal.SIGINT, signal.default_int_handler)
cue, key = sys.argv.pop(1), sys.argv.pop(1)
if key.startswith("CTRL"):
    threading.Thread(target=press, args=(cue, key), daemon=True).start()
runpy.run_module("sparselp", run_name="__main__")
"""


def start_command(arguments, cue="", how=""):
    return subprocess.Popen(
        [sys.executable, "-c", COMMAND_WITH_KEYS, cue, how, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


@pytest.mark.parametrize("how", ["kill", *(["CTRL_C_EVENT"] if IS_WINDOWS else ["SIGINT", "SIGTERM"])])
def test_a_stopped_coordinator_leaves_no_process_and_resumes(models, out, how):
    arguments, cue = ["batch", str(models[0]), "--out", str(out), "--workers", "2"], out.with_name("cue")
    with start_command(arguments, cue, how) as process:
        wait_until(lambda: out.exists() and out.read_bytes().count(b"\n") >= 3)
        workers = workers_of(process.pid)
        if how == "kill":
            process.kill()
        elif IS_WINDOWS:
            cue.touch()
        else:
            process.send_signal(getattr(signal, how))
        assert "Traceback" not in process.communicate()[1]
    assert (process.returncode == 130) == (how != "kill") and len(workers) == 2
    wait_until(lambda: all(map(is_gone, workers)))
    assert 3 <= out.read_bytes().count(b"\n") < JOBS
    assert main(arguments) == 0
    assert_one_right_record_each(out, models[1])


@needs_windows
def test_a_worker_that_cannot_act_still_ends_with_its_coordinator(models, out):
    with start_command(["batch", str(models[0]), "--out", str(out), "--workers", "1"]) as process:
        wait_until(lambda: out.exists() and out.stat().st_size)
        (worker,) = workers_of(process.pid)
        worker.suspend()
        process.kill()
    wait_until(lambda: is_gone(worker))
    assert len(records(out)) < JOBS


def test_a_second_run_on_one_file_is_refused(supply_chain, out):
    first = solve_batch([supply_chain] * 2, out=out, workers=1)
    next(first)
    with pytest.raises(OSError, match="another run"):
        next(solve_batch([supply_chain], out=out))
    assert len(list(first)) == 1 and len(records(out)) == 2


def test_jobs_are_taken_lazily(supply_chain):
    taken = count()
    results = solve_batch((supply_chain for _ in taken), workers=1)
    assert [len(job.result.x) for job in islice(results, 3)] == [supply_chain.shape[1]] * 3
    results.close()
    assert next(taken) <= 6 and not workers_of()


def scenarios(base):
    return [Scenario(base, f"s{k}", row_lower=base.row_lower * (1 + k / 1000)) for k in range(10)]


@pytest.mark.parametrize("on_dask", [False, True])
def test_scenarios_start_warm(supply_chain, on_dask, request):
    where = {"client": request.getfixturevalue("client")} if on_dask else {"workers": 2}
    jobs = scenarios(supply_chain)
    done = sorted(solve_batch(jobs, **where), key=lambda job: job.index)
    cold = [sparselp.solve(supply_chain.replace(**job.changes)) for job in jobs]
    assert [job.objective for job in done] == pytest.approx([result.objective for result in cold])
    assert sum(job.result.factorizations for job in done) < 0.8 * sum(
        result.factorizations for result in cold
    )


def test_the_matrix_goes_to_a_worker_once(supply_chain, monkeypatch):
    send, bases = Connection.send, []
    monkeypatch.setattr(
        Connection, "send", lambda self, message: (bases.append(message[2]), send(self, message))
    )
    assert len(list(solve_batch(scenarios(supply_chain), workers=1))) == 10
    assert bases == [supply_chain] + [None] * 9


def test_the_scheduler_flag_needs_no_shared_files(client, out, tmp_path, monkeypatch):
    shutil.copy(DATA / "sample.lp", tmp_path)
    # The Dask workers run in another folder, so they could not open the relative path themselves.
    monkeypatch.chdir(tmp_path)
    assert (
        main(
            [
                "batch",
                "sample.lp",
                "--out",
                str(out),
                "--scheduler",
                client.scheduler.address,
                "--solutions",
                "s",
            ]
        )
        == 0
    )
    assert sparselp.read_solution(records(out)[0]["solution"]).objective == pytest.approx(34.25)


def test_stopping_early_keeps_what_has_finished(supply_chain, out, monkeypatch):
    submit, futures = LocalExecutor.submit, []
    monkeypatch.setattr(LocalExecutor, "submit", lambda *given: futures.append(submit(*given)) or futures[-1])

    def slow_to_produce():
        yield supply_chain
        futures[0].result()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(solve_batch(slow_to_produce(), out=out, workers=1))
    assert [record["status"] for record in records(out)] == ["optimal"]


def test_batches_that_share_a_solutions_folder_do_not_mix(tmp_path):
    def run(cost):
        jobs = [sparselp.Problem([cost], col_lower=1)]
        return next(solve_batch(jobs, out=tmp_path / f"{cost}.jsonl", solutions=tmp_path / "s"))

    jobs = [run(cost) for cost in (1, 2, 1)]
    assert jobs[2].resumed and [sparselp.read_solution(job.record["solution"]).objective for job in jobs] == [
        1,
        2,
        1,
    ]


def test_maximize_is_part_of_the_job_and_odd_names_are_found(out, tmp_path):
    (folder := tmp_path / "models").mkdir()
    name = "two\u2028lines.lp" if IS_WINDOWS else "two\nlines.lp"  # Windows forbids control characters.
    (folder / name).write_text("min\n x\nbounds\n 1 <= x <= 4\nend")
    for flags, objective in (([], 1), (["--maximize"], 4), ([], 1)):
        assert main(["batch", str(folder), "--out", str(out), *flags]) == 0
        assert [record["objective"] for record in records(out)] == [objective]


def test_an_exception_in_the_callers_loop_does_not_wait_for_the_running_job(out):
    script = f"""
import psutil, sparselp, threading
from sparselp.batch import supervisor
start, has_started = supervisor.start_worker, threading.Event()
def start_suspended(*arguments):  # Its job never ends.
    psutil.Process((worker := start(*arguments)).pid).suspend()
    has_started.set()
    return worker
supervisor.start_worker = start_suspended
def jobs():
    yield sparselp.Problem([1])
    has_started.wait()
    yield "missing.mps"
batch = sparselp.solve_batch(jobs(), workers=1, out={str(out)!r})
for job in batch:
    raise KeyError("the caller's fault")
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert ended.stderr.endswith("the caller's fault\"\n") and ended.stderr.count("Traceback") == 1


@pytest.mark.parametrize("jobs_before", [0, 1])
def test_a_lost_scheduler_is_a_connection_error(jobs_before, supply_chain):
    from distributed import Client, LocalCluster

    def jobs():
        yield from [supply_chain] * jobs_before
        cluster.close()
        wait_until(lambda: lost.status != "running")
        yield supply_chain

    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster.scheduler_address, timeout=1, set_as_default=False) as lost,
        pytest.raises(ConnectionError, match="scheduler was lost"),
    ):
        list(solve_batch(jobs(), client=lost))


def test_a_cluster_without_workers_says_what_it_waits_for(supply_chain):
    from distributed import Client, LocalCluster

    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster.scheduler_address, set_as_default=False) as empty,
        warnings.catch_warnings(),
        pytest.raises(UserWarning, match="has no workers; waiting for one"),
    ):
        warnings.filterwarnings("error", "the Dask scheduler")
        list(solve_batch([supply_chain], client=empty))
