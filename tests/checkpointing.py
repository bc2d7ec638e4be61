import json

import pytest
from judge import assert_proved

from sparselp.driver import checkpoints
from sparselp.formats import checkpoint as files


def stored(path, problem):
    fingerprint = json.loads(path.read_bytes().split(b"\n")[1])["problem"]
    return files.read_checkpoint(path, fingerprint, *problem.shape)


def save_always(monkeypatch):
    monkeypatch.setattr(checkpoints.Checkpoints, "is_due", lambda self: self.is_on)


def assert_same_answer(problem, result, cold):
    assert result.status == cold.status and result.objective == pytest.approx(
        cold.objective, rel=1e-7, abs=1e-7
    )
    assert_proved(problem, result)
