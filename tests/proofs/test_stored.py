import gzip
import json
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp import ModelError, Problem, certify, check_proof, read_proof, write_proof
from sparselp.cli.main import main

pytest.importorskip("gmpy2")
DATA = Path(__file__).parent.with_name("data")
NAMES = {"row_names": ["iron", "coal"], "col_names": ["north", "south"]}
# Every number in these problems' proofs is forced, so no changed digit leaves a valid proof.
PROBLEMS = {
    "optimal": Problem([1.1, 2.3], [[3, 7], [0.9, -0.4]], [2, 0.1], [2, 0.1], offset=0.25, **NAMES),
    "infeasible": Problem([0, 0], [[3, 7], [0.39, 0.91]], [1, 2], [1, 2], -np.inf, **NAMES),
    "unbounded": Problem([-1, 0], [[3, -7], [0.3, -0.7]], [2, 0.2], [2, 0.2], [0, 0.11], **NAMES),
}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("status", PROBLEMS)
def test_no_digit_of_a_proof_file_can_change(status):
    problem, path = PROBLEMS[status], Path("proof.json")
    write_proof(proof := certify(problem), path)
    assert replace(read_proof(path), message=proof.message) == proof and proof.status == status
    check_proof(problem, read_proof(path))
    digits = list(re.finditer(r"\d", text := path.read_text()))
    for digit in digits:
        path.write_text(text[: digit.start()] + str((int(digit[0]) + 1) % 10) + text[digit.end() :])
        with pytest.raises(ModelError):
            check_proof(problem, read_proof(path))
    assert len(digits) > 5


TINY = Fraction(1, 10**40)
BOX = Problem([1, -1], [[1, 1], [1, -1]], [1, -9], [5, 9], 0, 3, **NAMES)


@pytest.mark.parametrize(
    ("problem", "changes", "fault"),
    [
        (BOX, {"x": (-TINY, 3)}, "column 'north' is below its lower bound"),
        (BOX, {"x": (3, 3)}, "row 'iron' is above its upper bound"),
        (BOX, {"x": (TINY, 3), "objective": TINY - 3}, "column 'north' has a multiplier"),
        (BOX, {"row_duals": (0, TINY)}, "row 'coal' has a multiplier"),
        (BOX, {"objective": TINY - 3}, "the objective is not"),
        (BOX, {"x": (0,)}, "x has 1 entries, but the problem has 2 columns"),
        (BOX, {"x": (0.0, 3.0)}, "only fractions"),
        (BOX, {"row_duals": None}, "needs row_duals"),
        (BOX, {"status": sparselp.Status.INFEASIBLE}, "has no objective"),
        (BOX, {"status": sparselp.Status.TIME_LIMIT}, "there is no proof"),
        (PROBLEMS["optimal"], {"numbers": "binary"}, "row 'iron'|row 'coal'"),
        (PROBLEMS["infeasible"], {"ray": (0, 0)}, "do not contradict"),
        (PROBLEMS["infeasible"], {"ray": (1, 0)}, "a bound that column 'north' does not have"),
        (PROBLEMS["infeasible"], {"ray": None}, "no row or column has crossed bounds"),
        (PROBLEMS["unbounded"], {"ray": (0, 0)}, "does not improve"),
        (PROBLEMS["unbounded"], {"ray": (1, 0)}, "row 'iron' stops the ray"),
    ],
)
def test_each_condition_is_checked(problem, changes, fault):
    with pytest.raises(ModelError, match=fault):
        check_proof(problem, replace(certify(problem), **changes))


def test_numbers_of_many_thousand_digits(capsys):
    """Each row divides by 1.000000000000001 once more."""
    size = 400
    A = sp.diags_array([1.000000000000001, -1.0], offsets=[0, -1], shape=(size, size))
    sparselp.write(problem := Problem(np.eye(size)[-1], A, np.eye(size)[0], np.eye(size)[0]), "chain.mps")
    proof = certify(problem)
    assert proof.objective == Fraction(10**15, 10**15 + 1) ** size and "optimal" in repr(proof)
    assert (
        main(["solve", "chain.mps", "--proof", "proof.json"])
        == main(["verify", "chain.mps", "proof.json"])
        == 0
    )
    assert capsys.readouterr().out.count(f"exact objective: 1{'0' * 15 * size}/1") == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "reads sparselp-proof 1, not sparselp-proof 2"),
        ({"objective": "1/0"}, "objective must be a fraction"),
        ({"objective": "1e999999999"}, "objective must be a fraction"),
        ({"x": ["1", 0.5]}, r"x\[1\] must be a fraction"),
        ({"x": "12"}, "x must be a list"),
        ({"numbers": []}, "numbers must be"),
        ({"status": "best"}, "best"),
    ],
)
def test_a_damaged_file_is_named(change, cause):
    Path("bad.json").write_text(json.dumps(json.loads((DATA / "proof-v1.json").read_text()) | change))
    with pytest.raises(ModelError, match=f"bad.json: .*{cause}"):
        read_proof("bad.json")


def test_a_file_has_limits():
    for limit in ({"max_bytes": 50}, {"max_line_length": 10}):
        with pytest.raises(ModelError, match=r"proof-v1\.json"):
            read_proof(DATA / "proof-v1.json", **limit)


def test_the_commands(capsys):
    model = str(DATA / "sample.mps")
    assert main(["verify", model, str(DATA / "proof-v1.json")]) == 0
    assert "exact objective: 137/4" in capsys.readouterr().out
    assert main(["solve", model, "--exact", "--json", "--numbers", "binary"]) == 0
    assert json.loads(capsys.readouterr().out)["exact"]["objective"] == "137/4"
    Path("bad.json").write_text((DATA / "proof-v1.json").read_text().replace('"4"', '"400"', 1))
    assert main(["verify", model, "bad.json"]) == 1
    assert "bad.json: the proof does not hold: column 'CAFE'" in capsys.readouterr().err
    assert main(["solve", model, "--proof", "none.json", "--time-limit", "0"]) == 5
    assert not Path("none.json").exists()


def test_the_exit_code_is_that_of_the_exact_status(capsys):
    sparselp.write(Problem([1, 1], [[1, 1], [1, 1]], [1 + 1e-13, -np.inf], [np.inf, 1]), "narrow.lp")
    assert (main(["solve", "narrow.lp"]), main(["solve", "narrow.lp", "--exact"])) == (0, 3)
    assert "The floating-point status is optimal" in capsys.readouterr().out


def test_a_proof_with_far_too_many_entries_is_refused_before_it_is_parsed(monkeypatch, capsys):
    sparselp.write(PROBLEMS["optimal"], "model.lp")
    head = (
        b'{"format": "sparselp-proof", "version": 1, "status": "infeasible", "numbers": "decimal", "ray": ['
    )
    Path("proof.json").write_bytes(gzip.compress(head + b'"1",\n' * 10**6 + b'"1"]}'))
    monkeypatch.setattr(json, "loads", lambda _: pytest.fail("the file was parsed"))
    assert main(["verify", "model.lp", "proof.json"]) == 1
    assert "far more entries" in capsys.readouterr().err
