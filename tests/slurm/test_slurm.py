"""The scripts of docs/cluster.md, on the real SLURM that `make test-slurm` starts."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sparselp
from netlib_runs.generator import production_plan
from netlib_runs.power_system import capacity_expansion
from sparselp.cli.main import main

SCRIPTS = Path(__file__).parents[2] / "examples/cluster"
SMALL_JOB = ("--cpus-per-task=1", "--mem=2G")

pytestmark = pytest.mark.skipif(
    "SPARSELP_TEST_SLURM" not in os.environ, reason="make test-slurm starts SLURM"
)


@pytest.fixture(autouse=True)
def as_a_user(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def models(tmp_path):
    """Netlib if the public data are there, and otherwise generated models."""
    if data := os.environ.get("SPARSELP_DATA"):
        return Path(data, "netlib")
    (folder := tmp_path / "models").mkdir()
    for seed in range(60):
        sparselp.write(production_plan(60_000 + 500 * seed, seed), folder / f"plan{seed}.mps")
    return folder


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def is_queue_empty():
    return not run("squeue", "--noheader")


def test_a_long_solve_requeues_itself():
    sparselp.write(problem := capacity_expansion(10, 1000), "model.mps")
    job = run("sbatch", "--parsable", *SMALL_JOB, SCRIPTS / "long_solve.sbatch", "model.mps")
    log = Path(f"slurm-{job}.out")
    wait_until(lambda: log.exists() and re.search(r"^ +8 ", log.read_text(), re.M))
    run("scancel", "--signal=USR1", job)
    wait_until(is_queue_empty)
    text, answer, cold = log.read_text(), sparselp.read_solution("model.mps.json"), sparselp.solve(problem)
    assert "Interrupted by SIGUSR1" in text and "Resuming from the checkpoint" in text
    assert answer.status == "optimal" and answer.objective == pytest.approx(cold.objective, rel=1e-8)
    assert answer.iterations <= cold.iterations - 8 + 2


def test_a_cancelled_array_goes_on(models, capsys):
    def results():
        return sorted(map(str, Path().glob("results-*.jsonl")))

    def recorded():
        return [line for name in results() for line in Path(name).read_text().splitlines()]

    count, submit = len(list(models.iterdir())), ("sbatch", "--parsable", *SMALL_JOB)
    job = run(*submit, SCRIPTS / "job_array.sbatch", models)
    wait_until(lambda: len(recorded()) >= count // 2)
    run("scancel", job)
    wait_until(is_queue_empty)
    assert len(recorded()) < count
    run(*submit, SCRIPTS / "job_array.sbatch", models)
    wait_until(is_queue_empty)
    assert main(["summary", *results()]) == 0 and f"{count} jobs: {count} optimal" in capsys.readouterr().out
    assert sorted(json.loads(line)["file"] for line in recorded()) == sorted(map(str, models.iterdir()))
    assert not list(Path("checkpoints").iterdir())


def test_dask_jobqueue(models, monkeypatch):
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__INTERFACE", "lo")
    files = list(models.iterdir())
    printed = run(sys.executable, SCRIPTS / "with_jobqueue.py", *files)
    assert printed.count(" optimal ") == len(files)
    assert len(list(Path().glob("slurm-*.out"))) > 1
