"""Solution files: versioned JSON with names, values and duals. docs/formats.md has the layout."""

import json
import math
import os
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from sparselp.errors import ModelError
from sparselp.formats.highs import highs_solution_lines
from sparselp.problem import Problem, check_is_problem
from sparselp.result import (
    Basis,
    BasisStatus,
    Cause,
    ConflictMember,
    Errors,
    Result,
    Status,
    check_result_size,
)
from sparselp.support.files import PathLike, replacing, write_lines

SOLUTION_FILE_FORMAT, SOLUTION_FILE_VERSION = "sparselp-solution", 1
SOLUTION_FORMATS = ("json", "highs")
BASIS_WORDS = {int(status): status.name.lower() for status in BasisStatus}
BASIS_CODES = {word: code for code, word in BASIS_WORDS.items()}

Value = TypeVar("Value")


def finite(value: float) -> float | None:
    """The value as a float, or None if it is infinite or NaN, which JSON cannot hold."""
    return float(value) if math.isfinite(value) else None


def summary(result: Result) -> dict[str, Any]:
    """The result's scalars, ready for JSON."""
    return {
        "status": str(result.status),
        "cause": result.cause and str(result.cause),
        "stage": result.stage,
        "message": result.message,
        "objective": finite(result.objective),
        "errors": {name: finite(error) for name, error in result.errors._asdict().items()},
        "iterations": result.iterations,
        "factorizations": result.factorizations,
        "vertex": result.basis is not None,
        "no_basis_cause": result.no_basis_cause and str(result.no_basis_cause),
        "pushes": result.pushes,
        "pivots": result.pivots,
        "integral": result.integral,
        "timings": {phase: round(seconds, 6) for phase, seconds in result.timings.items()},
    }


def write_solution(problem: Problem, result: Result, path: PathLike, *, format: str = "json") -> None:
    """Save a result with the problem's names, atomically. `format` is "json", or "highs" for HiGHS's."""
    check_is_problem(problem)
    if format not in SOLUTION_FORMATS:
        raise ValueError(f"format must be one of {', '.join(SOLUTION_FORMATS)}, not {format!r}")
    check_result_size(result, *problem.shape)
    if format == "highs":
        write_lines(path, highs_solution_lines(problem, result))
        return
    text = solution_text(problem, result)
    with replacing(path) as file:
        file.write(text)


def solution_text(problem: Problem, result: Result) -> bytes:
    """The contents of a JSON solution file."""
    m, n = problem.shape
    head = {
        "format": SOLUTION_FILE_FORMAT,
        "version": SOLUTION_FILE_VERSION,
        "name": problem.name,
        "maximize": problem.maximize,
    }
    columns = {
        "name": map(problem.col_name, range(n)),
        "value": result.x,
        "reduced_cost": result.reduced_costs,
    }
    rows = {
        "name": map(problem.row_name, range(m)),
        "activity": problem.A @ result.x,
        "dual": result.row_duals,
    }
    if result.basis is not None:
        for table, codes in ((columns, result.basis.columns), (rows, result.basis.rows)):
            table["basis"] = map(BASIS_WORDS.__getitem__, codes.tolist())
    if result.ray is not None:
        (rows if result.status is Status.INFEASIBLE else columns)["ray"] = result.ray
    tables = {
        "conflict": [member._asdict() for member in result.conflict],
        "columns": [
            dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
        ],
        "rows": [dict(zip(rows, values, strict=True)) for values in zip(*rows.values(), strict=True)],
    }
    # Each row and column gets a line of its own, so that the file can be read and searched as text.
    parts = [f'"{key}": {json.dumps(value)}' for key, value in (head | summary(result)).items()]
    parts += [
        f'"{key}": [\n  ' + ",\n  ".join(map(json.dumps, table)) + "\n]" for key, table in tables.items()
    ]
    return ("{\n" + ",\n".join(parts) + "\n}\n").encode()


def read_solution(path: PathLike) -> Result:
    """Load a file made by `write_solution`, in this release or an earlier one."""
    return _read(path, _result)


def read_start(problem: Problem, path: PathLike) -> Result:
    """Load a solution file as a start for `problem`, whose rows and columns may be in another order."""

    def in_order(data: dict[str, Any]) -> Result:
        for key, name_of in (("rows", problem.row_name), ("columns", problem.col_name)):
            by_name = {entry["name"]: entry for entry in data[key]}
            if (len(data["rows"]), len(data["columns"])) == problem.shape and len(by_name) == len(data[key]):
                names = list(map(name_of, range(len(by_name))))
                data[key] = list(map(by_name.get, names)) if by_name.keys() == set(names) else data[key]
        return _result(data)

    result = _read(path, in_order)
    if (shape := (len(result.row_duals), len(result.x))) != problem.shape:
        raise ModelError(
            f"{os.fspath(path)}: the solution has {shape[0]} rows and {shape[1]} columns, "
            f"but the model has {problem.shape[0]} and {problem.shape[1]}"
        )
    return result


def _read(path: PathLike, interpret: Callable[[dict[str, Any]], Result]) -> Result:
    name = os.fspath(path)
    with open(path, "rb") as file:
        text = file.read()
    try:
        data = json.loads(text)
        if data["format"] == SOLUTION_FILE_FORMAT and data["version"] <= SOLUTION_FILE_VERSION:
            return interpret(data)
    except json.JSONDecodeError as error:
        raise ModelError(f"{name}, line {error.lineno}: not a solution file ({error.msg})") from None
    except RecursionError:
        raise ModelError(f"{name}: not a solution file (it is nested too deeply)") from None
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise ModelError(f"{name}: not a sparselp solution file, or a damaged one ({error!r})") from None
    raise ModelError(
        f"{name}: this release reads {SOLUTION_FILE_FORMAT} up to version {SOLUTION_FILE_VERSION}, "
        f"not {data['format']} {data['version']}"
    )


def _number(label: str, value: Any, if_null: float | None = None) -> float:
    """Check that a JSON value is a finite number, and return it. A null becomes `if_null`, if given."""
    if value is None and if_null is not None:
        return if_null
    if type(value) not in (int, float) or not math.isfinite(value):
        raise ValueError(f"{label} must be a finite number, not {value!r:.60}")
    return float(value)


def _of_type(kind: type[Value], label: str, value: Any) -> Value:
    if type(value) is not kind:
        raise ValueError(f"{label} must be of type {kind.__name__}, not {value!r:.60}")
    return value


def _result(data: dict[str, Any]) -> Result:
    def vector(table: str, key: str) -> np.ndarray:
        return np.array([_number(key, entry[key]) for entry in data[table]], float)

    def codes(table: str) -> np.ndarray:
        return np.array([BASIS_CODES[entry["basis"]] for entry in data[table]], np.int8)

    def cause(key: str) -> Cause | None:
        """None if an earlier release stored no cause, or a later one stored one that is unknown here."""
        return next((one for one in Cause if one == data.get(key)), None)

    status = Status(data["status"])
    infeasible = status is Status.INFEASIBLE
    with_ray = "rows" if infeasible else "columns"
    # A null objective stands for an infinity: the worst value if the LP is infeasible, and otherwise the
    # best.
    no_objective = math.inf if infeasible != data["maximize"] else -math.inf
    return Result(
        status=status,
        message=_of_type(str, "message", data["message"]),
        objective=_number("objective", data["objective"], None if status is Status.OPTIMAL else no_objective),
        x=vector("columns", "value"),
        row_duals=vector("rows", "dual"),
        reduced_costs=vector("columns", "reduced_cost"),
        ray=vector(with_ray, "ray") if any("ray" in entry for entry in data[with_ray][:1]) else None,
        errors=Errors(**{name: _number(name, error, math.inf) for name, error in data["errors"].items()}),
        iterations=_of_type(int, "iterations", data["iterations"]),
        factorizations=_of_type(int, "factorizations", data["factorizations"]),
        conflict=tuple(
            ConflictMember(**member | {key: _number(key, member[key]) for key in ("bound", "weight")})
            for member in data["conflict"]
        ),
        timings={phase: _number(phase, seconds) for phase, seconds in data["timings"].items()},
        basis=Basis(codes("columns"), codes("rows")) if data.get("vertex") else None,
        pushes=_of_type(int, "pushes", data.get("pushes", 0)),
        pivots=_of_type(int, "pivots", data.get("pivots", 0)),
        integral=_of_type(bool, "integral", data.get("integral", False)),
        cause=cause("cause"),
        stage=_of_type(str, "stage", data.get("stage", "")),
        no_basis_cause=cause("no_basis_cause"),
    )
