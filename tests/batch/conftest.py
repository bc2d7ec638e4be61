import os
from unittest.mock import patch

import pytest
from batches import JOBS

import sparselp
from netlib_runs.generator import production_plan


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
