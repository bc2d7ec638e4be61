"""Tests of the CPU and memory quotas, on imitation control groups (cgroups) in a temporary folder."""

import math
import os
from types import SimpleNamespace

import pytest

from sparselp.batch.local import default_workers
from sparselp.linalg import blas, memory, threads
from sparselp.support import quotas

MIB = 2**20
VERSION_2 = {
    "proc/cgroup": "0::/jobs/mine\n",
    "proc/mountinfo": "30 1 0:26 / {root}/v2 rw - cgroup2 cgroup2 rw\n31 1 0:27 / /tmp rw - tmpfs tmpfs rw\n",
    "v2/jobs/cpu.max": "250000 100000",
    "v2/jobs/memory.max": str(1000 * MIB),
    "v2/jobs/memory.current": str(700 * MIB),
    "v2/jobs/memory.stat": f"anon 5\ninactive_file {100 * MIB}\nactive_file {50 * MIB}\n",
    "v2/jobs/mine/cpu.max": "max 100000",
    "v2/jobs/mine/memory.max": "max",
}
VERSION_1 = {
    "proc/cgroup": "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n",
    "proc/mountinfo": "30 1 0:26 /docker/abc {root}/cpu rw shared:1 - cgroup cgroup rw,cpu,cpuacct\n"
    "31 1 0:27 /docker/abc {root}/memory rw - cgroup cgroup rw,memory\n",
    "cpu/cpu.cfs_quota_us": "250000",
    "cpu/cpu.cfs_period_us": "100000",
    "memory/memory.limit_in_bytes": str(1000 * MIB),
    "memory/memory.usage_in_bytes": str(700 * MIB),
    "memory/memory.stat": f"total_inactive_file {100 * MIB}\ntotal_active_file {50 * MIB}\n",
}


@pytest.fixture
def container(tmp_path, monkeypatch):
    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text.format(root=tmp_path))
        quotas.core_quota.cache_clear()

    monkeypatch.setattr(quotas, "PROCESS", tmp_path / "proc")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    yield lay_out
    quotas.core_quota.cache_clear()


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2], ids=["version 1", "version 2"])
def test_the_defaults_stay_within_the_quotas(container, files):
    container(files)
    assert (quotas.usable_cores(), memory.available_bytes()) == (3, 450 * MIB)
    assert [default_workers(limit) for limit in (None, 100 * MIB, 2000 * MIB)] == [2, 3, 1]


def test_a_solve_takes_no_more_threads_than_the_quota(container, monkeypatch):
    container(VERSION_2 | {"v2/jobs/cpu.max": "50000 100000"})
    with threads.thread_limits(None):
        assert {library.get_num_threads() for library in blas.libraries().blas} <= {1}
        monkeypatch.setattr(threads, "_callers_counts", [64] * len(threads._callers_counts))
        assert (threads.threads_allowed(None), threads.threads_allowed(8)) == (1, 8)
        monkeypatch.undo()


@pytest.mark.parametrize(
    "files", [{}, VERSION_1 | {"cpu/cpu.cfs_quota_us": "-1", "memory/memory.limit_in_bytes": ""}]
)
def test_without_quotas_the_machine_counts(container, files):
    container(files)
    assert (default_workers(None), quotas.memory_left_in_quota()) == (64, math.inf)


@pytest.mark.parametrize(
    "known", [[], [SimpleNamespace(threading_layer="disabled", get_num_threads=lambda: 1)]]
)
def test_without_a_threaded_blas_the_cores_decide(known, monkeypatch):
    monkeypatch.setattr(threads, "libraries", lambda: blas.Libraries(known, known, []))
    monkeypatch.setattr(threads, "usable_cores", lambda: 6)
    monkeypatch.setattr(threads, "default_thread_limit", lambda: None)
    with threads.thread_limits(None, threads.BlasUse.NONE):
        assert [threads.threads_allowed(limit) for limit in (None, 4, 1)] == [6, 4, 1]
