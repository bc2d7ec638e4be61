import pytest

from netlib_runs.power_system import capacity_expansion
from sparselp import solve


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.checkpoint"


@pytest.fixture(scope="module")
def power():
    problem = capacity_expansion(4, 48)
    return problem, solve(problem)
