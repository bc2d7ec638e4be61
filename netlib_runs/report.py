"""Tables as CSV and Markdown, with the versions and the hardware."""

import csv
import io
import os
import platform
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import sparselp

Row = dict[str, Any]
# Times are shifted by this much in a geometric mean, so that the very quickest solves do not dominate it.
MEAN_SHIFT_SECONDS = 0.01


class Report(NamedTuple):
    """An experiment's results, and whether they passed its checks."""

    rows: list[Row]
    """The measurements, which go to the CSV file."""
    summary: str
    """The Markdown text that is printed, and saved above the appendix."""
    passed: bool = True
    appendix: str = ""


def shifted_mean(values: Iterable[float], shift: float = MEAN_SHIFT_SECONDS) -> float:
    """The shifted geometric mean: the geometric mean of the values plus `shift`, minus `shift`."""
    return float(np.exp(np.mean(np.log(np.array(list(values)) + shift))) - shift)


def write_atomically(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        temporary.write_bytes(data)
        try:
            temporary.replace(path)
        except PermissionError as error:  # Windows cannot replace a file that Excel has open.
            spare = temporary.rename(path.with_stem(f"{path.stem}-new-{os.getpid()}"))
            raise OSError(f"{path} is in use or protected, so its new contents are in {spare}") from error
    finally:
        temporary.unlink(missing_ok=True)


def markdown(rows: Sequence[Row]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.0f}" if 1000 <= value < 1e6 else f"{value:.3g}"
        return re.sub(r"([\\`*_|<>\[\]&])", r"\\\1", " ".join(str("" if value is None else value).split()))

    header = list(dict.fromkeys(key for row in rows for key in row))
    lines = [header, ["---"] * len(header), *([cell(row.get(key)) for key in header] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def as_csv(rows: Sequence[Row]) -> str:
    def cell(key: str, value: Any) -> Any:
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return f"'{value}"  # The apostrophe stops a spreadsheet from running the text as a formula.
        return f"{value:.4g}" if isinstance(value, float) and key != "objective" else value

    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: cell(key, value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def machine() -> str:
    processor, versions = platform.processor(), sparselp.info()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    for package in ("highspy", "clarabel", "pyomo"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    memory = psutil.virtual_memory().total / 2**30
    hardware = f"{processor or 'unknown processor'}, {os.cpu_count()} cores, {memory:.0f} GiB"
    software = ", ".join(f"{name} {value}" for name, value in versions.items())
    return f"Hardware: {hardware}.\nSoftware: {software}.\n"


def save(report: Report, prefix: Path, command: str) -> None:
    text = f"Made by `{command}`.\n\n{machine()}\n{report.summary}\n{report.appendix}"
    write_atomically(Path(f"{prefix}.csv"), as_csv(report.rows).encode())
    write_atomically(Path(f"{prefix}.md"), (text.rstrip() + "\n").encode())
