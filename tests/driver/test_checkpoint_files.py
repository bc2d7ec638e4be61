import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from checkpointing import assert_same_answer, save_always, stored

import sparselp
from sparselp import CheckpointWarning, solve
from sparselp.formats import checkpoint as files

DATA = Path(__file__).parent.with_name("data")

pytestmark = pytest.mark.filterwarnings("error::sparselp.CheckpointWarning")


def test_version_1_is_still_a_start(path):
    path.write_bytes((DATA / "checkpoint-v1.bin").read_bytes())
    seen, problem = [], sparselp.read(DATA / "sample.lp")
    cold = solve(problem, presolve=False, vertex=False)
    result = solve(problem, presolve=False, vertex=False, checkpoint=path, callback=seen.append)
    assert result.objective == pytest.approx(cold.objective) and result.iterations < cold.iterations


@pytest.mark.parametrize("seed", range(60))
def test_forged_contents_change_no_answer(seed, supply_chain, path):
    rng, cold = np.random.default_rng(seed), solve(supply_chain)
    solve(supply_chain, checkpoint=path, max_iterations=int(rng.choice([2, 4, 100])))
    _, fields, arrays = checkpoint = stored(path, supply_chain)
    for place in (arrays, fields, fields.get("numbers", {})):
        for name in [name for name in place if name not in ("x", "row_duals") and rng.random() < 0.15]:
            value = place.pop(name)
            if place is arrays:
                place[name] = [value[::-1], value[1:], -value, value * 0, value.astype(float) * 1e200][
                    rng.integers(5)
                ]
            elif rng.random() < 0.8:
                place[name] = [None, -1, 0, 1e300, "retry", [], True][rng.integers(7)]
    arrays["x"] *= rng.choice([1, -1, 1e100])
    files.write_checkpoint(checkpoint, path)
    assert_same_answer(supply_chain, solve(supply_chain, checkpoint=path), cold)


def test_any_damage_gives_a_warning_and_a_cold_start(supply_chain, path):
    cold = solve(supply_chain)
    solve(supply_chain, checkpoint=path, max_iterations=4)
    whole = path.read_bytes()
    places = [1, 21, 22, 23, *range(30, len(whole), len(whole) // 15), len(whole) - 1]
    flipped = [whole[:k] + bytes([whole[k] ^ 16]) + whole[k + 1 :] for k in places[1:]]
    for damaged in (*(whole[:k] for k in places), *flipped, whole + b"\0"):
        path.write_bytes(damaged)
        with pytest.warns(CheckpointWarning, match="is damaged|another problem"):
            assert solve(supply_chain, checkpoint=path).iterations == cold.iterations
    assert solve(supply_chain, checkpoint=path).iterations == 0


def test_a_huge_length_allocates_nothing(supply_chain, path):
    solve(supply_chain, checkpoint=path, max_iterations=4)
    length = b'"<f8", %d]' % supply_chain.shape[1]
    path.write_bytes(path.read_bytes().replace(length, b'"<f8", %d]' % 10**15, 1))
    with pytest.warns(CheckpointWarning, match="is damaged"):
        assert solve(supply_chain, checkpoint=path).status == "optimal"


def test_another_problems_checkpoint_is_no_surprise_only_to_its_solver(supply_chain, path):
    solver = sparselp.Solver(supply_chain, checkpoint=path)
    solver.solve()
    assert solver.solve(c=2 * supply_chain.c, warm_start=False).status == "optimal"
    with pytest.warns(CheckpointWarning, match="state.checkpoint belongs to another problem"):
        assert solve(supply_chain, checkpoint=path).iterations == solve(supply_chain).iterations


@pytest.mark.parametrize("text", [b"NAME model\n", b"sparselp-checkpoint 2\n{}", b"\0" * 100])
def test_any_other_file_is_left_alone(text, supply_chain, path):
    path.write_bytes(text)
    with pytest.warns(CheckpointWarning, match="leaving it alone"):
        assert solve(supply_chain, checkpoint=path).status == "optimal"
    files.remove_checkpoint(path)
    assert path.read_bytes() == text


def test_a_path_that_cannot_be_written_is_refused_at_once(supply_chain, tmp_path):
    for path in (tmp_path, tmp_path / "absent/state"):
        with pytest.raises(OSError, match=tmp_path.name):
            solve(supply_chain, checkpoint=path, callback=pytest.fail)


def test_a_full_disk_costs_one_warning_and_keeps_the_last_checkpoint(power, path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    solve(power[0], checkpoint=path, max_iterations=4)
    before = path.read_bytes()
    save_always(monkeypatch)
    monkeypatch.setattr(os, "fsync", full)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert solve(power[0], checkpoint=path).status == "optimal"
    assert ["No space" in str(one.message) for one in caught] == [True]
    assert path.read_bytes() == before and os.listdir(path.parent) == [path.name]


def test_a_kill_during_a_save_leaves_nothing_behind(supply_chain, path):
    other = sparselp.support.files._temporary(path.with_name("other"))
    for leftover in (sparselp.support.files._temporary(path), other):
        leftover.touch()
    solve(supply_chain, checkpoint=path)
    assert set(path.parent.iterdir()) == {path, other}
