import json
import os
import shutil
from pathlib import Path

import pytest
from batches import records
from forking import succeeds_in_a_child
from platforms import IS_WINDOWS, needs_fork

import sparselp
from sparselp import Problem, Scenario, solve_batch

DATA = Path(__file__).parent.with_name("data")


def run(jobs, out, **options):
    return sorted(solve_batch(jobs, out=out, workers=1, **options), key=lambda job: job.index)


def at_least(bound, name="", entry=1):
    return Problem([1], [[entry]], bound, name=name)


def test_a_limit_is_no_part_of_a_jobs_identity(supply_chain, out, tmp_path):
    def outcomes(**limits):
        done = run([at_least(1), supply_chain], out, solutions=tmp_path / "s", **limits)
        assert all(sparselp.read_solution(job.record["solution"]).status == job.status for job in done)
        return [(job.status, job.resumed) for job in done]

    kept = ("optimal", True)
    assert outcomes(max_iterations=2) == [("optimal", False), ("iteration_limit", False)]
    assert outcomes(max_iterations=2) == outcomes(max_iterations=1) == [kept, ("iteration_limit", True)]
    assert outcomes(max_iterations=3, time_limit=0) == [kept, ("time_limit", False)]
    assert outcomes(time_limit=60) == [kept, ("optimal", False)]
    assert outcomes(time_limit=0, memory_limit=1) == [kept, kept]
    assert [record["status"] for record in records(out)] == ["optimal"] * 2


def test_a_failed_re_solve_for_a_solution_file_keeps_the_answer(supply_chain, out, tmp_path):
    run([supply_chain], out)
    before = out.read_bytes()
    assert run([supply_chain], out, solutions=tmp_path / "s", time_limit=0)[0].status == "time_limit"
    assert out.read_bytes() == before


@pytest.mark.parametrize(
    ("status", "message", "is_retried"),
    [
        ("memory_limit", "The worker ran out of memory.", True),
        ("stalled", "Not enough memory: an allocation failed.", True),
        ("stalled", "Stalled: no progress. More memory would help: the factor does not fit.", True),
        ("stalled", "Stalled: no progress.", False),
        ("memory_limit", "Stopped at 300 MiB, over the memory limit.", False),
    ],
)
def test_an_earlier_releases_shortage_of_memory_is_not_final(status, message, is_retried, out):
    run([at_least(1)], out)
    record = {key: value for key, value in records(out)[0].items() if key != "cause"}
    out.write_text(json.dumps(record | {"status": status, "message": message}) + "\n")
    assert run([at_least(1)], out)[0].status == ("optimal" if is_retried else status)


@pytest.mark.parametrize(
    ("status", "cause"),
    [("memory_limit", "memory"), ("stalled", "memory"), ("stalled", "no_progress"), ("memory_limit",) * 2],
)
def test_the_cause_decides_on_a_retry_whatever_the_message_says(status, cause, out):
    run([at_least(1)], out)
    misleading = "Stalled: over the memory limit" if cause == "memory" else "row Not enough memory is broken"
    out.write_text(
        json.dumps(records(out)[0] | {"status": status, "cause": cause, "message": misleading}) + "\n"
    )
    assert run([at_least(1)], out)[0].status == ("optimal" if cause == "memory" else status)


def test_every_record_has_a_cause(out, tmp_path):
    run([at_least(1), tmp_path / "absent.mps"], out, vertex=False)
    found = {(one["status"], one["cause"], one["stage"], one["no_basis_cause"]) for one in records(out)}
    assert found == {
        ("optimal", "verified", "presolve", "not_requested"),
        ("error", "bad_input", "", "no_optimum"),
    }


@pytest.mark.parametrize("make", [at_least, lambda bound: Scenario(at_least(0), row_lower=bound)])
def test_jobs_from_python_are_known_by_content(make, out):
    run([make(bound) for bound in (1, 2, 2)], out)
    done = run([make(bound) for bound in (7, 2, 1, 2, 2)], out)
    assert [(job.objective, job.resumed) for job in done[:4]] == [(7, False), (2, True), (1, True), (2, True)]
    assert sorted((one["file"], one["objective"]) for one in records(out)) == [
        (f"job-{position}", bound) for position, bound in enumerate((7, 2, 1, 2, 2))
    ]


def test_a_renamed_job_is_not_solved_again_and_keeps_both_records(out):
    run([at_least(1, "January")], out)
    run([at_least(1, "rough")], out, tol=1e-4)
    assert run([at_least(1, "February")], out)[0].resumed
    assert [record["file"] for record in records(out)] == ["January", "rough", "February"]


def test_an_answer_outlasts_a_tighter_limit_on_the_files_size(out):
    run([DATA / "sample.lp"], out)
    assert run([DATA / "sample.lp"], out, read_options={"max_bytes": 10})[0].status == "optimal"


def test_another_entry_in_the_matrix_makes_another_job(out):
    for make in (lambda entry: at_least(6, entry=entry), lambda entry: Scenario(at_least(6, entry=entry))):
        assert [run([make(entry)], out)[0].objective for entry in (1, 2)] == [6, 3]


def test_an_earlier_releases_jobs_from_python_resume_unchanged(tmp_path, monkeypatch):
    shutil.copytree(DATA / "batch-by-position", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    before = (out := Path("results.jsonl")).read_bytes()
    jobs = [at_least(1), at_least(2, "two"), Scenario(at_least(1), "three", row_lower=3)]
    done = run(jobs, out, solutions="solutions", time_limit=5)
    assert [sparselp.read_solution(job.record["solution"]).objective for job in done] == [1, 2, 3]
    assert all(job.resumed for job in done) and out.read_bytes() == before
    assert [job.resumed for job in run([at_least(9), *jobs], out)] == [False, True, True, True]
    assert len(records(out)) == 4


def replace_file(out, text):
    out.with_name("copy").write_bytes(text)
    os.replace(out.with_name("copy"), out)


@pytest.mark.parametrize("save", [replace_file, Path.write_bytes, lambda out, text: out.unlink()])
@pytest.mark.parametrize("saved_at", [6, 11])
def test_an_editor_that_saves_an_old_copy_loses_nothing(save, saved_at, out):
    if IS_WINDOWS and save is not Path.write_bytes:
        pytest.skip("Windows cannot replace or remove a file that is open")
    for done, _ in enumerate(solve_batch(map(at_least, range(12)), out=out, workers=1)):
        if done == 2:
            loaded = out.read_bytes().replace(b"\n", b"\r\n")
        if done == saved_at:
            save(out, loaded)
    assert sorted(record["objective"] for record in records(out)) == list(range(12))


def test_a_note_typed_in_during_a_run_is_kept(out):
    for done, _ in enumerate(solve_batch(map(at_least, range(6)), out=out, workers=1)):
        if done == 2:
            (Path.write_bytes if IS_WINDOWS else replace_file)(out, out.read_bytes() + b"a note")
    lines = out.read_text().splitlines()
    assert len(lines) == 7 and "a note" in lines


@needs_fork
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_leaves_its_parents_batch_alone(out):
    def close():
        os.fsync = lambda _: os._exit(1)  # Closing the results file would call this.
        batch.close()
        return True

    next(batch := solve_batch(map(at_least, range(6)), out=out, workers=1))
    assert succeeds_in_a_child(close)
    with pytest.raises(OSError, match="another run"):
        run([at_least(1)], out)
    assert [job.status for job in batch] == ["optimal"] * 5 and len(records(out)) == 6
