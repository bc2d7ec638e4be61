"""What a batch solves and records."""

import shutil
from itertools import count, islice
from pathlib import Path

import pytest
from batches import JOBS, assert_one_right_record_each, records, workers_of
from platforms import IS_WINDOWS

import sparselp
from sparselp import Scenario, solve_batch
from sparselp.batch.launching import Connection
from sparselp.batch.local import LocalExecutor
from sparselp.cli.main import main

DATA = Path(__file__).parent.with_name("data")


def test_the_command_solves_largest_first_and_saves_solutions(models, out, tmp_path, capsys):
    folder, optima = models
    assert (
        main(["batch", str(folder), "--out", str(out), "--workers", "1", "--solutions", str(tmp_path / "s")])
        == 0
    )
    assert f"{JOBS} optimal" in capsys.readouterr().out and not workers_of()
    assert_one_right_record_each(out, optima)
    sizes = [Path(record["file"]).stat().st_size for record in records(out)]
    assert sizes == sorted(sizes, reverse=True)
    assert all(sparselp.read_solution(one["solution"]).objective == one["objective"] for one in records(out))


def test_resuming(tmp_path, out):
    files = [shutil.copy(DATA / "sample.lp", tmp_path / f"{name}.lp") for name in "abc"]

    def solved(**options):
        return sorted(
            Path(job.file).stem
            for job in solve_batch(files, out=out, workers=1, **options)
            if not job.resumed
        )

    assert solved() == ["a", "b", "c"] and solved() == solved(tol=1e-8) == []
    out.write_bytes(out.read_bytes()[:-20])
    assert solved() == ["c"]
    files[0].write_text(files[0].read_text().replace("+ 10", "+ 11"))
    assert solved() == ["a"] and solved(tol=1e-9) == ["a", "b", "c"]
    assert_one_right_record_each(out, dict(zip(map(str, files), (35.25, 34.25, 34.25), strict=True)))


def test_version_1_results_are_still_resumed(tmp_path):
    out, model = (shutil.copy(DATA / name, tmp_path) for name in ("results-v1.jsonl", "sample.lp"))
    assert [(job.resumed, round(job.objective, 5)) for job in solve_batch([model], out=out)] == [
        (True, 34.25)
    ]


def test_bad_jobs_get_their_own_records(tmp_path, out, capsys):
    (tmp_path / "bad.mps").write_text("ROWS\n X oops\n")
    files = [str(path) for path in (tmp_path / "bad.mps", tmp_path / "absent.mps", DATA / "sample.lp")]
    assert main(["batch", *files, "--out", str(out)]) == 7
    assert [{record["file"]: record["status"] for record in records(out)}[file] for file in files] == [
        "error",
        "error",
        "optimal",
    ]
    assert "bad.mps, line 2" in capsys.readouterr().out


def test_a_second_run_on_one_file_is_refused(supply_chain, out):
    first = solve_batch([supply_chain] * 2, out=out, workers=1)
    next(first)
    with pytest.raises(OSError, match="another run"):
        next(solve_batch([supply_chain], out=out))
    assert len(list(first)) == 1 and len(records(out)) == 2


def test_jobs_are_taken_lazily(supply_chain):
    taken = count()
    results = solve_batch((supply_chain for _ in taken), workers=1)
    assert [len(job.result.x) for job in islice(results, 3)] == [supply_chain.shape[1]] * 3
    results.close()
    assert next(taken) <= 6 and not workers_of()


def scenarios(base):
    return [Scenario(base, f"s{k}", row_lower=base.row_lower * (1 + k / 1000)) for k in range(10)]


@pytest.mark.parametrize("on_dask", [False, True])
def test_scenarios_start_warm(supply_chain, on_dask, request):
    where = {"client": request.getfixturevalue("client")} if on_dask else {"workers": 2}
    jobs = scenarios(supply_chain)
    done = sorted(solve_batch(jobs, **where), key=lambda job: job.index)
    cold = [sparselp.solve(supply_chain.replace(**job.changes)) for job in jobs]
    assert [job.objective for job in done] == pytest.approx([result.objective for result in cold])
    assert sum(job.result.factorizations for job in done) < 0.8 * sum(
        result.factorizations for result in cold
    )


def test_the_matrix_goes_to_a_worker_once(supply_chain, monkeypatch):
    send, bases = Connection.send, []
    monkeypatch.setattr(
        Connection, "send", lambda self, message: (bases.append(message[2]), send(self, message))
    )
    assert len(list(solve_batch(scenarios(supply_chain), workers=1))) == 10
    assert bases == [supply_chain] + [None] * 9


def test_the_scheduler_flag_needs_no_shared_files(client, out, tmp_path, monkeypatch):
    shutil.copy(DATA / "sample.lp", tmp_path)
    # The Dask workers run in another folder, so they could not open the relative path themselves.
    monkeypatch.chdir(tmp_path)
    assert (
        main(
            [
                "batch",
                "sample.lp",
                "--out",
                str(out),
                "--scheduler",
                client.scheduler.address,
                "--solutions",
                "s",
            ]
        )
        == 0
    )
    assert sparselp.read_solution(records(out)[0]["solution"]).objective == pytest.approx(34.25)


def test_stopping_early_keeps_what_has_finished(supply_chain, out, monkeypatch):
    submit, futures = LocalExecutor.submit, []
    monkeypatch.setattr(LocalExecutor, "submit", lambda *given: futures.append(submit(*given)) or futures[-1])

    def slow_to_produce():
        yield supply_chain
        futures[0].result()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(solve_batch(slow_to_produce(), out=out, workers=1))
    assert [record["status"] for record in records(out)] == ["optimal"]


def test_batches_that_share_a_solutions_folder_do_not_mix(tmp_path):
    def run(cost):
        jobs = [sparselp.Problem([cost], col_lower=1)]
        return next(solve_batch(jobs, out=tmp_path / f"{cost}.jsonl", solutions=tmp_path / "s"))

    jobs = [run(cost) for cost in (1, 2, 1)]
    assert jobs[2].resumed and [sparselp.read_solution(job.record["solution"]).objective for job in jobs] == [
        1,
        2,
        1,
    ]


def test_maximize_is_part_of_the_job_and_odd_names_are_found(out, tmp_path):
    (folder := tmp_path / "models").mkdir()
    name = "two\u2028lines.lp" if IS_WINDOWS else "two\nlines.lp"  # Windows forbids control characters.
    (folder / name).write_text("min\n x\nbounds\n 1 <= x <= 4\nend")
    for flags, objective in (([], 1), (["--maximize"], 4), ([], 1)):
        assert main(["batch", str(folder), "--out", str(out), *flags]) == 0
        assert [record["objective"] for record in records(out)] == [objective]
