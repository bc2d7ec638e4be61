"""The cores and the memory that this process may use, within the quotas of its container or its job.

Linux keeps those quotas in control groups (cgroups), of version 1 or 2. A group's quota also binds the
groups below it, so the tightest one on the way to the root counts. The scheduler SLURM does not always
enforce a job's share with control groups, but it states that share in environment variables.
"""

import functools
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from sparselp.support.forks import delaying_forks

PROCESS = Path("/proc/self")
# For cgroups of version 2 and then version 1, this table names the file with the memory limit, the file with
# the usage, and the keys in memory.stat for the file cache, which the kernel can reclaim.
MEMORY_FILES = (
    ("memory.max", "memory.current", ("inactive_file", "active_file")),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")),
)


def usable_cores() -> int:
    cores = _cores_in_affinity()
    return min(cores, core_quota() or cores, _count_in("SLURM_CPUS_PER_TASK") or cores)


def _cores_in_affinity() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return _cores_without_affinity_call()


@functools.cache
def _cores_without_affinity_call() -> int:
    """Windows has an affinity too, but only within a group of 64 processors. macOS has none."""
    cores = os.cpu_count() or 1
    if sys.platform == "win32" and cores <= 64:
        with delaying_forks():
            import psutil

        return len(psutil.Process().cpu_affinity()) or cores
    return cores


def requested_threads() -> int | None:
    """The threads for each process that the user has asked for with OMP_NUM_THREADS, if any."""
    return _count_in("OMP_NUM_THREADS")


def default_thread_limit() -> int | None:
    """The most threads for a solve that is given no number, or None if only the machine limits them."""
    limits = core_quota(), _count_in("SLURM_CPUS_PER_TASK"), requested_threads()
    return min(filter(None, limits), default=None)


def memory_of_job() -> float:
    """The bytes that SLURM has granted on this node. Infinite outside a job."""
    mebibytes = _count_in("SLURM_MEM_PER_NODE") or (_count_in("SLURM_MEM_PER_CPU") or 0) * usable_cores()
    return mebibytes * 2**20 or math.inf


def _count_in(variable: str) -> int | None:
    """The positive number in an environment variable, or None. Of a list, as OpenMP allows, the first."""
    text = os.environ.get(variable, "").partition(",")[0].strip()
    return (int(text) or None) if text.isdecimal() and len(text) < 19 else None


@functools.cache
def core_quota() -> int | None:
    """The container's quota of processor time in whole cores, rounded up. None if there is no quota."""
    core_counts = []
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            # Without a quota, version 2 writes "max", which `int` rejects, and version 1 writes -1.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                if quota > 0 and period > 0:
                    core_counts.append(math.ceil(quota / period))
    return min(core_counts, default=None)


def memory_left_in_quota() -> float:
    """The bytes that the container's processes together can still take. Infinite if there is no quota."""
    left = math.inf
    for group in _groups("memory"):
        for limit_file, usage_file, cache_keys in MEMORY_FILES:
            with suppress(OSError, ValueError):
                available = int((group / limit_file).read_text())
                with suppress(OSError, ValueError):
                    available -= int((group / usage_file).read_text())
                    statistics = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
                    available += sum(int(statistics.get(key, 0)) for key in cache_keys)
                left = min(left, max(available, 0))
    return left


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of its visible ancestors."""
    with suppress(OSError, ValueError):
        memberships = [line.split(":", 2) for line in (PROCESS / "cgroup").read_text().splitlines()]
        paths = {name: path for _, names, path in memberships for name in names.split(",")}
        for line in (PROCESS / "mountinfo").read_text().splitlines():
            mount, _, system = line.partition(" - cgroup")
            if not system:
                continue
            root, folder = mount.split()[3:5]
            is_version_2 = system.startswith("2")
            path = paths.get("" if is_version_2 else controller)
            if path is None or not (is_version_2 or controller in system.split()[-1].split(",")):
                continue
            own = PurePosixPath(path)
            below = own.relative_to(root).parts if own.is_relative_to(root) and ".." not in own.parts else ()
            yield from (Path(folder, *below[:depth]) for depth in range(len(below) + 1))
