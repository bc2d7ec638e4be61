import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from platforms import IS_WINDOWS

import sparselp
from sparselp.cli.main import main

SAMPLE = str(Path(__file__).parent.with_name("data") / "sample.mps")


@pytest.mark.parametrize("mode", ["a", "w"])
@pytest.mark.parametrize("name", ["/dev/fd/1", "/dev/stdout", "link", "-"])
def test_a_redirected_output_keeps_what_is_around_it(name, mode, tmp_path):
    if name != "-" and IS_WINDOWS:
        pytest.skip("Windows has no names for open descriptors")
    if name == "link":
        (tmp_path / "link").symlink_to("/dev/stdout")
    with open(path := tmp_path / "log", mode, buffering=1) as log:
        log.write("before\n")
        command = [sys.executable, "-m", "sparselp", "solve", SAMPLE, "-q", "-o", name]
        subprocess.run(command, stdout=log, cwd=tmp_path, check=True)
        log.write("after\n")
    first, *solution, last = path.read_text().splitlines()
    assert (first, json.loads("".join(solution))["objective"], last) == ("before", 34.25, "after")


def test_a_dash_gets_the_file_and_nothing_else(capsys):
    assert main(["solve", SAMPLE, "-o", "-"]) == 0
    output, errors = capsys.readouterr()
    assert json.loads(output)["objective"] == 34.25 and "status:    optimal" in errors
    assert main(["convert", SAMPLE, "-", "--to", "lp"]) == 0
    assert capsys.readouterr().out.endswith("End\n")
    assert main(["solve", SAMPLE, "-o", "-", "--json"]) == main(["batch", SAMPLE, "--out", "-"]) == 1


def test_an_output_that_cannot_be_replaced_fails_before_the_solve(tmp_path, monkeypatch, capsys):
    def refusing(path, flags, *others):
        """Imitate a read-only folder. Permissions would not do, since the superuser ignores them."""
        if flags & os.O_CREAT and Path(path).parent == tmp_path:
            raise OSError(errno.EROFS, "Read-only file system")
        return real_open(path, flags, *others)

    (path := tmp_path / "old.json").write_text("old")
    real_open = os.open
    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setattr(sparselp, "solve", lambda *_, **__: pytest.fail("it solved"))
    assert main(["solve", SAMPLE, "-o", str(path)]) == 1
    assert f"{path}: Read-only" in capsys.readouterr().err and path.read_text() == "old"
