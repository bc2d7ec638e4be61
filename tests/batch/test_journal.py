import codecs
import json

import pytest

from sparselp import ModelError
from sparselp.batch.journal import Journal


def record(job, status="optimal"):
    details = {"objective": -1.5e-07, "vertex": True, "solution": None, "warnings": ['é "x" \\']}
    return {"format": "sparselp-batch", "version": 1, "file": job, "job": job, "status": status, **details}


A, B = (json.dumps(record(job)).encode() for job in "ab")


def jobs_after_a_run(path):
    journal = Journal(path)
    assert journal.find("a") == record("a")
    journal.append(record("c", "crashed"))
    journal.append(record("c"))
    journal.close()
    return [json.loads(line)["job"] for line in path.read_text().splitlines()]


@pytest.mark.parametrize("opening", [b"", codecs.BOM_UTF8])
@pytest.mark.parametrize("has_last_end", [False, True])
@pytest.mark.parametrize("end", [b"\r", b"\r\n", b"\n\n"])
def test_any_line_ends(end, has_last_end, opening, tmp_path):
    (path := tmp_path / "out").write_bytes(opening + A + end + B + end * has_last_end)
    assert jobs_after_a_run(path) == ["a", "b", "c"]


@pytest.mark.parametrize("padding", [b"", b"\0\0"])
def test_a_line_torn_anywhere_is_dropped(padding, tmp_path):
    for length in range(len(B)):
        (path := tmp_path / "out").write_bytes(A + b"\r" + B[:length] + padding)
        assert jobs_after_a_run(path) == ["a", "c"]


@pytest.mark.parametrize(
    "text",
    [
        A + B,
        A + b" " + B[:20],
        A[:60] + B,
        A + b" a note",
        A.replace(b', "job"', b' "job"'),
        A.decode().encode("utf-16"),
    ],
    ids=["joined", "joined and torn", "torn and joined", "annotated", "mistyped", "utf-16"],
)
def test_anything_else_is_refused_and_kept(text, tmp_path):
    (path := tmp_path / "out").write_bytes(text)
    with pytest.raises(ModelError, match="out, line 1"):
        Journal(path)
    assert path.read_bytes() == text


def test_a_failed_write_names_the_file(tmp_path):
    resource = pytest.importorskip("resource", reason="Windows cannot limit the size of a file")
    journal, limits = Journal(path := tmp_path / "out"), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
    try:
        with pytest.raises(OSError) as appending:
            journal.append(record("a"))
        with pytest.raises(OSError) as closing:
            journal.close()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert appending.value.filename == closing.value.filename == str(path)
