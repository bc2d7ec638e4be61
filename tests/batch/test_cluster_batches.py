"""What batches need on a cluster: shards, summaries, locks, checkpoints, and room in memory."""

import csv
import errno
import json
import math
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

import sparselp
from netlib_runs.generator import production_plan
from netlib_runs.power_system import capacity_expansion
from sparselp import solve_batch
from sparselp.batch import local, locking, supervisor
from sparselp.batch.journal import Journal, read_records
from sparselp.batch.ordering import positions_in_shard
from sparselp.cli.main import main

DATA = Path(__file__).parent.with_name("data")


@pytest.fixture
def models(tmp_path):
    (folder := tmp_path / "models").mkdir()
    return [
        Path(shutil.copy(DATA / "sample.lp", folder / f"{name}.lp")) for name in ("=a", "#b", "c", "d", "e")
    ]


def test_shards_are_disjoint_even_and_independent_of_the_order(tmp_path):
    sizes = [40_000 * (1 + k % 7) for k in range(50)]
    files = [tmp_path / f"{k}.mps" for k in range(50)]
    for file, size in zip(files, sizes, strict=True):
        file.write_bytes(b" " * size)
    shares = [positions_in_shard(files, (k, 4)) for k in range(1, 5)]
    work = [sum(sizes[k] for k in share) for share in shares]
    assert sorted(k for share in shares for k in share) == list(range(50)) and max(work) < 1.05 * min(work)
    assert sorted(49 - k for k in positions_in_shard(files[::-1], (2, 4))) == shares[1]
    assert positions_in_shard(files[:2], (3, 10**9)) == []


@pytest.mark.parametrize("kind", [list, iter])
def test_shards_from_python_keep_their_positions(kind):
    jobs = [sparselp.Problem([1], col_lower=k) for k in range(5)]
    done = [job for k in (1, 2) for job in solve_batch(kind(jobs), shard=(k, 2), workers=1)]
    assert sorted((job.index, job.objective) for job in done) == [(k, k) for k in range(5)]


@pytest.mark.parametrize("shard", ["0/2", "3/2", "2", "a/b"])
def test_a_bad_shard_is_named(shard, models, out, capsys):
    with pytest.raises(SystemExit):
        main(["batch", str(models[0]), "--out", str(out), "--shard", shard])
    assert f"{shard!r} is not a shard" in capsys.readouterr().err
    with pytest.raises(ValueError, match="shard must be"):
        solve_batch([], shard=(0, 2))


def test_shards_merge_into_a_file_that_resumes(models, tmp_path, capsys):
    models[-1].write_text("no model")
    folder, parts = str(models[0].parent), [str(models[0].with_name(f"part{k}.jsonl")) for k in (1, 2)]
    for k, part in enumerate(parts, 1):
        main(["batch", folder, "--shard", f"{k}/2", "--out", part, "--workers", "1", "-q"])
    with open(parts[0], "a") as file:
        file.write('{"format": "sparselp-batch", "vers')
    before = [Path(part).read_bytes() for part in parts]
    merged, table = tmp_path / "all.jsonl", tmp_path / "all.csv"
    for _ in range(2):
        assert main(["summary", *parts, parts[1], "--out", str(merged), "--csv", str(table)]) == 7
    printed = capsys.readouterr().out
    assert "5 jobs: 4 optimal, 1 error" in printed and "e.lp" in printed and "The slowest" in printed
    assert before == [Path(part).read_bytes() for part in parts] and len(list(read_records(merged))) == 5
    assert [job.resumed for job in solve_batch(models, out=merged)] == [True] * 5
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert sorted(row["objective"] for row in rows) == ["", *["34.25"] * 4]


def write_records(path, *records):
    head = {"format": "sparselp-batch", "version": 1, "fingerprint": "f", "options": {}}
    path.write_text("".join(json.dumps(head | {"file": one["job"]} | one) + "\n" for one in records))
    return str(path)


def test_a_merge_keeps_answers_and_text(tmp_path, capsys):
    first = write_records(
        tmp_path / "1", {"job": "a", "status": "optimal"}, {"job": "=b", "status": "crashed"}
    )
    second = write_records(
        tmp_path / "2",
        {"job": "a", "status": "time_limit", "options": {"tol": 1e-9}},
        {"job": "=b", "status": "infeasible", "timings": 3},
    )
    assert main(["summary", first, second, "--csv", "-"]) == 0
    rows = list(csv.reader(capsys.readouterr().out.splitlines()))
    assert [row[:2] for row in rows[1:]] == [["a", "optimal"], ["'=b", "infeasible"]]


def test_jobs_that_earlier_releases_knew_by_position_do_not_collide(tmp_path, out):
    parts = [
        write_records(
            tmp_path / name, {"job": "#0", "file": "job-0", "status": "optimal", "fingerprint": name}
        )
        for name in "ab"
    ]
    assert (
        main(["summary", *parts, "--out", str(out), "-q"])
        == main(["summary", *parts, "--out", str(out), "-q"])
        == 0
    )
    assert sorted(record["fingerprint"] for record in read_records(out)) == ["a", "b"]


def test_an_earlier_releases_file_merges_and_resumes(tmp_path, out):
    (old := tmp_path / "old").mkdir()
    results, model = (shutil.copy(DATA / name, old) for name in ("results-v1.jsonl", "sample.lp"))
    assert main(["summary", results, "--out", str(out)]) == 0
    assert [job.resumed for job in solve_batch([model], out=out)] == [True]


def test_a_summary_overwrites_no_other_file(models, out, capsys):
    part, model = write_records(out, {"job": "a", "status": "optimal"}), str(models[0])
    for flags, cause in (
        (["--csv", part], "is the input"),
        (["--out", model], "line 1"),
        ([model], "line 1"),
    ):
        assert main(["summary", part, *flags]) == 1 and cause in capsys.readouterr().err
    assert models[0].read_bytes() == (DATA / "sample.lp").read_bytes()


@pytest.fixture(params=[errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS, 524, None])
def without_flock(request, monkeypatch):
    """`flock` fails with an error, or succeeds for everyone, as a lock that is local to each node does."""

    def flock(*_):
        if request.param:
            raise OSError(request.param, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    monkeypatch.setattr(locking, "LEASE_RENEWAL_SECONDS", 0.02)


def test_without_flock_two_runs_still_do_not_share_a_file(without_flock, out):
    with closing(Journal(out)), pytest.raises(OSError, match="another run"):
        Journal(out)
    Journal(out).close()


def test_a_run_that_was_killed_on_another_node_blocks_no_other(out, monkeypatch):
    script = f"""
import os, socket
socket.gethostname = lambda: {socket.gethostname() + "-other"!r}
from sparselp.batch import journal, locking
locking.LEASE_SECONDS, locking.LEASE_RENEWAL_SECONDS = 0.5, 0.1
held = journal.Journal({str(out)!r})
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    monkeypatch.setattr(locking, "LEASE_SECONDS", 0.5)
    monkeypatch.setattr(locking, "LEASE_RENEWAL_SECONDS", 0.1)
    assert "-other" in Path(f"{out}.lease").read_text()
    Journal(out).close()
    assert not Path(f"{out}.lease").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot replace a file that is open")
def test_a_run_whose_lease_was_taken_over_writes_no_more(out, monkeypatch):
    monkeypatch.setattr(locking, "LEASE_RENEWAL_SECONDS", 0.01)
    journal, deadline = Journal(out), time.monotonic() + 60
    out.with_name("new").touch()
    os.replace(out.with_name("new"), f"{out}.lease")
    with pytest.raises(OSError, match="taken this file over"), closing(journal):
        while time.monotonic() < deadline:
            journal.find("job")


@pytest.mark.parametrize(
    ("variables", "workers", "threads"),
    [
        ({}, 16, 1),
        ({"SLURM_CPUS_PER_TASK": "6"}, 6, 1),
        ({"SLURM_CPUS_PER_TASK": "6", "OMP_NUM_THREADS": "3,1"}, 2, 3),
        ({"SLURM_MEM_PER_NODE": "850"}, 4, 4),
        ({"SLURM_MEM_PER_NODE": "850", "OMP_NUM_THREADS": "1"}, 4, 1),
        ({"SLURM_CPUS_PER_TASK": "many", "OMP_NUM_THREADS": "0", "SLURM_MEM_PER_NODE": "0"}, 16, 1),
    ],
)
def test_the_defaults_follow_the_job(variables, workers, threads, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(sparselp.support.quotas, "core_quota", lambda: None)
    monkeypatch.setattr(local, "memory_left_in_quota", lambda: math.inf)
    monkeypatch.setattr(os, "environ", variables)
    executor = local.LocalExecutor(
        local.default_workers(None), sparselp.batch.jobs.Settings({}, {}, None, False, False)
    )
    assert (executor._workers, executor._blas_threads) == (workers, threads)
    limits = [int(text[0]) for name, text in variables.items() if "MEM" not in name and text[0] in "136"]
    assert sparselp.support.quotas.default_thread_limit() == min(limits, default=None)


def watch_overlaps(monkeypatch):
    """A list that gets the names of the jobs in flight each time that one is submitted."""
    submit, futures, seen = local.LocalExecutor.submit, {}, []

    def watched(executor, task, base):
        seen.append({task.name, *(name for future, name in futures.items() if not future.done())})
        futures[future := submit(executor, task, base)] = task.name
        return future

    monkeypatch.setattr(local.LocalExecutor, "submit", watched)
    monkeypatch.setattr(local, "IDLE_WORKER_BYTES", 0)
    return seen


def test_large_jobs_wait_for_memory_while_small_ones_pass(monkeypatch):
    seen, large = watch_overlaps(monkeypatch), production_plan(20_000)
    monkeypatch.setattr(local, "available_bytes", lambda: 1.5 * 600 * large.A.nnz)
    jobs = [large.replace(name="a"), large.replace(name="b"), production_plan(500).replace(name="small")]
    assert [job.status for job in solve_batch(jobs, workers=2)] == ["optimal"] * 3
    assert seen[:2] == [{"a"}, {"a", "small"}] and not any({"a", "b"} <= names for names in seen)


def test_a_job_whose_factor_is_large_is_handed_back_until_it_fits(monkeypatch):
    seen, problem = watch_overlaps(monkeypatch), production_plan(2000)
    monkeypatch.setattr(local, "available_bytes", lambda: 2 * 600 * problem.A.nnz + 1)
    monkeypatch.setattr(local.LocalExecutor, "factor_allowance", lambda *_: 1)
    jobs = list(solve_batch([problem.replace(name=name) for name in "ab"], workers=2))
    assert [job.status for job in jobs] == ["optimal"] * 2
    assert seen[1] == {"a", "b"} and sorted(map(sorted, seen[2:])) == [["a"], ["b"]]


def test_a_job_that_reached_its_limit_goes_on_in_the_next_run(supply_chain, out, tmp_path):
    cold, folder, runs = sparselp.solve(supply_chain), tmp_path / "checkpoints", []
    for _ in range(3):
        runs += solve_batch([supply_chain], out=out, checkpoints=folder, max_iterations=cold.iterations - 2)
        assert len(os.listdir(folder)) == (len(runs) == 1)
    assert [(job.status, job.resumed) for job in runs] == [
        ("iteration_limit", False),
        ("optimal", False),
        ("optimal", True),
    ]
    assert runs[1].record["iterations"] == 2


def test_a_batch_that_is_stopped_lets_its_jobs_save(tmp_path, monkeypatch):
    folder, problem = tmp_path / "checkpoints", capacity_expansion(8, 400)

    def jobs():
        yield problem
        deadline = time.monotonic() + 60
        while not any(folder.glob("*.checkpoint")):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        raise KeyboardInterrupt

    replies, kill = [], supervisor.WorkerProcess.kill
    monkeypatch.setattr(
        supervisor.WorkerProcess, "kill", lambda one: replies.append(one._connection.recv()) or kill(one)
    )
    with pytest.raises(KeyboardInterrupt):
        list(solve_batch(jobs(), workers=1, checkpoints=folder))
    assert "Interrupted by SIGTERM" in replies[0].fields["message"]


def test_a_merge_prefers_the_record_for_the_model_as_it_now_is(models, tmp_path, capsys):
    old, new = (str(tmp_path / name) for name in ("old.jsonl", "new.jsonl"))
    list(solve_batch(models[:1], out=old))
    models[0].write_text(models[0].read_text().replace("+ 10", "+ 11"))
    list(solve_batch(models[:1], out=new))
    assert main(["summary", new, old, "--csv", "-"]) == 0 and ",35.25," in capsys.readouterr().out
    models[0].unlink()
    assert main(["summary", new, old]) == 0 and "records for different data" in capsys.readouterr().err
