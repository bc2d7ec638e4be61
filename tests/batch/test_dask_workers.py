"""Dask workers that join late, lack sparselp, or have another release."""

import pickle
import subprocess
import sys
import time
import warnings
from concurrent.futures import Future
from contextlib import ExitStack

import pytest

import sparselp
from sparselp import solve_batch
from sparselp.batch import cluster, supervisor
from sparselp.batch.jobs import Outcome, Settings, failure
from sparselp.batch.ordering import Size

NO_SPARSELP = "import sys; sys.modules['sparselp'] = None"
OTHER_RELEASE = "import sparselp; sparselp.__version__ = '99.0'"


@pytest.fixture
def empty():
    """A client of a cluster without workers, and a function that starts one after some code of its own."""
    from distributed import Client, LocalCluster

    def join(prelude="", threads=1):
        before = len(client.nthreads())
        flags = (
            f"{scheduler.scheduler_address} --nthreads {threads} --no-nanny --no-dashboard --host 127.0.0.1"
        )
        code = f"{prelude}\nfrom distributed.cli.dask_worker import main; main()"
        worker = subprocess.Popen(
            [sys.executable, "-c", code, *flags.split(), "--dashboard-address", "127.0.0.1:0"],
            stderr=subprocess.DEVNULL,
        )
        stack.callback(worker.wait)
        stack.callback(worker.kill)
        deadline = time.monotonic() + 60
        while len(client.nthreads()) == before:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return worker

    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as scheduler,
        Client(scheduler.scheduler_address, set_as_default=False) as client,
        ExitStack() as stack,
    ):
        yield client, join


def test_a_worker_without_sparselp_is_named_and_lives_on(empty, supply_chain):
    client, join = empty
    lacking = join(NO_SPARSELP)
    with pytest.raises(
        ImportError, match=r"no Dask worker can run the jobs: the worker tcp.* cannot import sparselp"
    ):
        list(solve_batch([sparselp.Scenario(supply_chain)], client=client))
    join(OTHER_RELEASE)
    with warnings.catch_warnings(record=True, action="always") as caught:
        jobs = list(solve_batch([supply_chain] * 6, client=client))
    assert [(job.status, job.record["sparselp"]) for job in jobs] == [("optimal", "99.0")] * 6
    messages = " ".join(str(one.message) for one in caught)
    assert messages.count("cannot import sparselp") == messages.count("has sparselp 99.0") == 1
    assert lacking.poll() is None


def test_the_jobs_in_flight_follow_the_clusters_size_and_a_cap_on_bytes(empty, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_COUNT_SECONDS", 0)
    client, join = empty
    executor = cluster.DaskExecutor(client, Settings({}, {}, None, False, False))
    executor._most_bytes, large = 10 * cluster.MOST_BYTES_AHEAD, Size(0, cluster.MOST_BYTES_AHEAD)
    assert executor.capacity() == 4 and not executor.has_room([large] * 2)
    join(threads=16)
    assert executor.capacity() == 64 and executor.has_room([Size(0, 1000)] * 64)
    assert executor.has_room([large] * 10) and not executor.has_room([large] * 11)


@pytest.mark.parametrize(("seconds", "capacity"), [(60, 4), (0.125, 80), (0.001, 1000)])
def test_enough_short_jobs_are_in_flight_for_an_adaptive_cluster_to_grow(empty, seconds, capacity):
    executor = cluster.DaskExecutor(empty[0], Settings({}, {}, None, False, False))
    for outcome in (Outcome({"timings": {"job": seconds}}), failure("bad_input", "It has no timings.")):
        (future := Future()).set_result(("worker", sparselp.__version__, pickle.dumps(outcome)))
        executor.outcome(future)
    assert executor.capacity() == capacity


def test_more_jobs_are_sent_before_any_has_finished(supply_chain, monkeypatch):
    from sparselp.batch.local import LocalExecutor

    futures, capacities = [], iter([1, 1, 1])

    def submit(*_):
        futures.append(Future())
        if len(futures) == 3:
            raise KeyboardInterrupt
        return futures[-1]

    monkeypatch.setattr(LocalExecutor, "submit", submit)
    monkeypatch.setattr(LocalExecutor, "capacity", lambda _: next(capacities, 3))
    with pytest.raises(KeyboardInterrupt):
        list(solve_batch([supply_chain] * 5, workers=1))


def test_a_child_process_does_not_inherit_dasks_heap_setting(monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    environments = []
    monkeypatch.setattr(supervisor, "start_worker", lambda _, environment: environments.append(environment))
    supervisor.WorkerProcess(1)
    assert "MALLOC_TRIM_THRESHOLD_" not in environments[0] and "PATH" in environments[0]
