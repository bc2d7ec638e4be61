"""Proof files, and the check of a proof that came from elsewhere. docs/exact.md has the layout."""

import json
import math
import os
import re
from fractions import Fraction
from typing import Any, get_args

from sparselp.errors import ModelError
from sparselp.exact.big_numbers import as_fraction, as_text, mpz, require_gmpy2
from sparselp.exact.check import faults
from sparselp.exact.proof import PARTS, Numbers, Proof
from sparselp.formats.source import MAX_BYTES, MAX_LINE_LENGTH, load
from sparselp.problem import Problem, check_is_problem
from sparselp.result import Status
from sparselp.support.files import PathLike, replacing

PROOF_FORMAT, PROOF_VERSION = "sparselp-proof", 1
VECTORS = ("x", "row_duals", "ray")
# A proof may have this many entries beyond twice the problem's rows and columns, and still be read.
# `check_proof` then says exactly what does not fit.
SPARE_COMMAS = 10_000
FRACTION = re.compile(r"(-?[0-9]+)(?:/([1-9][0-9]*))?")


def check_proof(problem: Problem, proof: Proof) -> None:
    """Check a proof without solving. Raises `ModelError`, with the first row or column that fails.

    Integrality is ignored, so for a problem with integer columns the proof is one for its relaxation.
    """
    check_is_problem(problem)
    _check_parts(proof)
    require_gmpy2()
    m, n = problem.shape
    for name in VECTORS:
        is_by_rows = name == "row_duals" or proof.status == Status.INFEASIBLE
        if (vector := getattr(proof, name)) is not None and len(vector) != (m if is_by_rows else n):
            size = f"{m} rows" if is_by_rows else f"{n} columns"
            raise ModelError(f"the proof's {name} has {len(vector)} entries, but the problem has {size}")
    if fault := next(faults(problem, proof), None):
        raise ModelError(f"the proof does not hold: {fault}")


def _check_parts(proof: Proof) -> None:
    if not isinstance(proof, Proof):
        raise TypeError(f"expected a Proof, not {type(proof).__name__}")
    if proof.status not in PARTS:
        raise ModelError(f"there is no proof: the status is {proof.status}")
    if proof.numbers not in get_args(Numbers):
        raise ModelError(f'numbers must be "decimal" or "binary", not {proof.numbers!r:.60}')
    for name in ("objective", *VECTORS):
        part, is_needed = getattr(proof, name), name in PARTS[proof.status]
        if part is None:
            # Crossed bounds prove infeasibility without a ray.
            if is_needed and proof.status != Status.INFEASIBLE:
                raise ModelError(f"a proof that a problem is {proof.status} needs {name}")
        elif not is_needed:
            raise ModelError(f"a proof that a problem is {proof.status} has no {name}")
        elif not all(isinstance(one, Fraction | int) for one in (part if name in VECTORS else [part])):
            raise ModelError(f"the proof's {name} must hold only fractions")


def write_proof(proof: Proof, path: PathLike) -> None:
    """Save a proof as JSON, atomically. The file holds only what `check_proof` examines."""
    _check_parts(proof)
    require_gmpy2()
    head = {
        "format": PROOF_FORMAT,
        "version": PROOF_VERSION,
        "status": str(proof.status),
        "numbers": proof.numbers,
    }
    if proof.objective is not None:
        head["objective"] = as_text(proof.objective)
    with replacing(path) as file:
        file.write(json.dumps(head, indent=0).removesuffix("\n}").encode())
        for name in VECTORS:
            if (vector := getattr(proof, name)) is not None:
                file.write(f',\n"{name}": ['.encode())
                for k, one in enumerate(vector):
                    file.write(f'{"," if k else ""}\n  "{as_text(one)}"'.encode())
                file.write(b"\n]")
        file.write(b"\n}\n")


def read_proof(
    path: PathLike,
    *,
    max_bytes: int = MAX_BYTES,
    max_line_length: int = MAX_LINE_LENGTH,
    problem: Problem | None = None,
) -> Proof:
    """Load a file made by `write_proof`, perhaps compressed. Only `check_proof` shows that it is true.

    Each number has a line of its own, so `max_line_length` limits its digits. With the `problem` that the
    proof is for, a file with too many numbers is refused before it is unpacked in full.
    """
    require_gmpy2()
    name = os.fspath(path)
    commas_left = math.inf
    if problem is not None:
        check_is_problem(problem)
        commas_left = 2 * sum(problem.shape) + SPARE_COMMAS

    def count_entries(chunk: bytes) -> None:
        nonlocal commas_left
        if (commas_left := commas_left - chunk.count(b",")) < 0:
            raise ModelError(f"{name}: the proof has far more entries than the problem has rows and columns")

    with open(path, "rb") as file:
        source = load(file, name, "utf-8", max_bytes, max_line_length, count_entries)
    try:
        data = json.loads(source.text)
        if (
            data["format"] != PROOF_FORMAT
            or type(data["version"]) is not int
            or data["version"] != PROOF_VERSION
        ):
            found = f"{data['format']!s:.60} {data['version']!r:.60}"
            raise ValueError(f"this release reads {PROOF_FORMAT} {PROOF_VERSION}, not {found}")
        _check_parts(proof := _proof(data))
        return proof
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"not a proof file ({error.msg})") from None
    except (KeyError, RecursionError, TypeError) as error:
        raise ModelError(f"{name}: not a proof file, or a damaged one ({error!r:.100})") from None
    except ValueError as error:
        raise ModelError(f"{name}: {error!s:.200}") from None


def _proof(data: dict[str, Any]) -> Proof:
    parts: dict[str, Any] = {}
    if "objective" in data:
        parts["objective"] = _fraction("objective", data["objective"])
    for name in filter(data.__contains__, VECTORS):
        if not isinstance(data[name], list):
            raise ValueError(f"{name} must be a list")
        parts[name] = tuple(_fraction(f"{name}[{k}]", text) for k, text in enumerate(data[name]))
    return Proof(Status(data["status"]), "Read from a file, and not checked yet.", data["numbers"], **parts)


def _fraction(label: str, text: Any) -> Fraction:
    if not (match := isinstance(text, str) and FRACTION.fullmatch(text)):
        raise ValueError(f'{label} must be a fraction in quotes, such as "-2/3", not {text!r:.60}')
    return as_fraction(mpz(match[1]), mpz(match[2] or 1))
