"""What Windows does differently: open files, paths, encodings and wildcards. Most of these run anywhere."""

import io
import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from platforms import needs_windows

import sparselp
from sparselp.batch import resuming
from sparselp.cli.main import main
from sparselp.support import files

DATA = Path(__file__).with_name("data")
SAMPLE = str(DATA / "sample.mps")
GREEK = "Minimize\n cost: Δx + é\nSubject To\n 需要: Δx + é >= 3\n 上限: Δx + é <= 2\nEnd\n"


@pytest.fixture(autouse=True)
def short_wait(monkeypatch):
    monkeypatch.setattr(files, "FILE_IN_USE_SECONDS", 0.1)


@needs_windows
def test_an_output_that_is_open_fails_before_the_solve(tmp_path, capsys):
    (path := tmp_path / "report.csv").write_text("old")
    with open(path):
        assert main(["solve", SAMPLE, "--csv", str(path)]) == 1
    output, errors = capsys.readouterr()
    assert f"{path}: another program" in errors and not output
    assert path.read_text() == "old" and os.listdir(tmp_path) == [path.name]


@needs_windows
def test_a_file_that_is_open_keeps_its_contents_and_the_new_ones_go_beside_it(tmp_path, supply_chain):
    (path := tmp_path / "answer.json").write_text("old")
    result = sparselp.solve(supply_chain)
    with open(path), pytest.raises(PermissionError, match="another program") as caught:
        sparselp.write_solution(supply_chain, result, path)
    (spare,) = set(tmp_path.iterdir()) - {path}
    assert spare.name in str(caught.value) and path.read_text() == "old"
    assert sparselp.read_solution(spare).objective == result.objective


@needs_windows
def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "FILE_IN_USE_SECONDS", 60)
    (path := tmp_path / "lines").write_text("old")
    threading.Timer(0.2, open(path).close).start()  # noqa: SIM115
    files.write_lines(path, ["new"])
    assert path.read_text() == "new\n"


@needs_windows
def test_a_scanner_that_holds_the_new_file_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "FILE_IN_USE_SECONDS", 60)
    with files.replacing(path := tmp_path / "lines") as file:
        file.write(b"new")
        threading.Timer(0.2, open(file.name).close).start()  # noqa: SIM115
    assert path.read_text() == "new"


@needs_windows
def test_a_batch_ends_well_while_a_viewer_has_its_results_open(tmp_path):
    list(
        sparselp.solve_batch([SAMPLE], out=(out := tmp_path / "out.jsonl"), max_iterations=0, presolve=False)
    )
    with open(out):
        assert [job.status for job in sparselp.solve_batch([SAMPLE], out=out)] == ["optimal"]
    assert [job.resumed for job in sparselp.solve_batch([SAMPLE], out=out)] == [True]
    assert len(out.read_text().splitlines()) == 1 and not list(tmp_path.glob("*new*"))


@needs_windows
def test_wildcards_are_expanded(tmp_path, capsys):
    for name in ("a[1].mps", "b[1].mps", "c.mps"):
        shutil.copy(SAMPLE, tmp_path / name)
    assert main(["batch", str(tmp_path / "*[1].mps"), "--out", str(tmp_path / "out.jsonl")]) == 0
    assert main(["summary", str(tmp_path / "*.jsonl")]) == 0 and "2 jobs in" in capsys.readouterr().out


@needs_windows
def test_a_model_on_another_drive_has_a_key():
    assert resuming.key_of_path("D:\\models\\a.mps", "C:\\results") == "D:/models/a.mps"


@pytest.mark.parametrize("separator", ["/", "\\"], ids=["from Linux", "from Windows"])
def test_results_resume_on_another_system(separator, tmp_path):
    (folder := tmp_path / "mes modèles" / "été 2").mkdir(parents=True)
    model, out, solutions = shutil.copy(SAMPLE, folder / "ä b.mps"), tmp_path / "out.jsonl", tmp_path / "é s"
    list(sparselp.solve_batch([model], out=out, solutions=solutions))
    record = json.loads(out.read_text())
    assert record["job"] == "mes modèles/été 2/ä b.mps"
    for key in ("file", "solution"):
        record[key] = separator.join(("elsewhere", *Path(record[key]).parts[-2:]))
    out.write_text(json.dumps(record) + "\n")
    (job,) = sparselp.solve_batch([model], out=out, solutions=solutions)
    assert job.resumed and sparselp.read_solution(job.record["solution"]).objective == 34.25


@pytest.mark.parametrize("flags", [["--explain"], ["--json"], ["--help"]])
def test_a_pipe_in_cp1252_gets_escapes(flags, tmp_path):
    (model := tmp_path / "Δ é.lp").write_text(GREEK, encoding="utf-8")
    command = [sys.executable, "-m", "sparselp", "solve", model, *flags]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert not done.stderr and (b"usage" if "--help" in flags else rb"\u9700") in done.stdout


def test_a_log_in_cp1252_does_not_cost_the_solve(tmp_path):
    (model := tmp_path / "model.lp").write_text(GREEK, encoding="utf-8")
    log = io.TextIOWrapper(io.BytesIO(), "cp1252")
    assert sparselp.solve(sparselp.read(model), verbose=log).status == "infeasible"
    assert rb"\u9700" in log.buffer.getvalue()


def test_a_reader_that_has_gone_ends_the_command_quietly():
    command = [sys.executable, "-m", "sparselp", "solve", SAMPLE]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)
