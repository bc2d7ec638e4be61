"""Workers, coordinators and schedulers that are stopped, die or never come."""

import signal
import subprocess
import sys
import warnings

import psutil
import pytest
from batches import JOBS, assert_one_right_record_each, is_gone, records, wait_until, workers_of
from platforms import IS_WINDOWS, needs_windows

import sparselp
from netlib_runs.generator import production_plan
from sparselp import solve_batch
from sparselp.batch import supervisor
from sparselp.cli.main import main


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
