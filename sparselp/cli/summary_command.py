"""`sparselp summary`: merge results files, and show or save what they hold."""

import argparse
import math
import os
import sys
from collections import Counter
from contextlib import redirect_stdout
from typing import Any

from sparselp.batch.journal import Record
from sparselp.batch.merging import merge_into, merged_records
from sparselp.batch.resuming import ANSWER_STATUSES
from sparselp.cli import arguments
from sparselp.cli.display import MOST_TABLE_ROWS, print_table
from sparselp.cli.exit_codes import ExitCode
from sparselp.cli.spreadsheet import spreadsheet_text, write_csv
from sparselp.support.files import STANDARD_OUTPUT
from sparselp.support.text import printable

SLOWEST_JOBS_LISTED = 5
# The CSV file has these columns. A dot leads to a value inside another.
CSV_COLUMNS = {
    **{key: key for key in ("file", "status", "objective")},
    "seconds": "timings.total",
    **{key: key for key in ("iterations", "factorizations", "pushes", "pivots", "vertex")},
    **{f"{key}_error": f"errors.{key}" for key in ("primal", "dual", "gap")},
    **{key: key for key in ("cause", "message", "solution")},
}


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "summary",
        help="merge and summarize the results files of batches",
        description="Merge results files. Where several have a record for one job, the later file's counts, "
        "unless it is for outdated data, or would replace an answer by a failure.",
        epilog="exit codes: 0 every job has a verified answer, 7 some have none, 1 error, 2 usage",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="results files of sparselp batch, finished or not")
    add("--csv", metavar="FILE", help="save a row for each job, for a spreadsheet; - for standard output")
    add("--out", metavar="FILE", help="add the records to this results file, which a later run resumes from")
    add("-q", "--quiet", action="store_true", help="print no summary")


def run(args: argparse.Namespace) -> ExitCode:
    if args.out == "-":
        raise ValueError("--out must name a file, since a later run resumes from it")
    if args.csv and args.out and os.path.realpath(args.csv) == os.path.realpath(args.out):
        raise ValueError("--csv and --out would go to the same file")
    args.files = arguments.with_wildcards_expanded(args.files)
    table = args.csv and [arguments.checked_output(args.csv, file) for file in args.files].pop()
    if args.out:
        merge_into(args.out, args.files)
    records = merged_records([args.out] if args.out else args.files, os.curdir)
    if table:
        cells = ([_cell(record, place) for place in CSV_COLUMNS.values()] for record in records)
        write_csv(table, [CSV_COLUMNS, *cells])
    failures = [record for record in records if record["status"] not in ANSWER_STATUSES]
    if not args.quiet:
        with redirect_stdout(sys.stderr if table is STANDARD_OUTPUT else sys.stdout):
            _print_summary(records, failures)
    return ExitCode.INCOMPLETE if failures else ExitCode.OK


def _print_summary(records: list[Record], failures: list[Record]) -> None:
    counts = Counter(record["status"] for record in records).most_common()
    by_status = ", ".join(f"{count} {status}" for status, count in counts)
    print(printable(f"{len(records)} job{'s' * (len(records) != 1)}{': ' * bool(records)}{by_status}"))
    if failures:
        rows = [(one["file"], one["status"], one.get("message", "")) for one in failures[:MOST_TABLE_ROWS]]
        print_table(f"Without an answer ({len(rows)} of {len(failures)}):", ("file", "status", "cause"), rows)
    if timed := sorted(filter(_seconds, records), key=_seconds, reverse=True):
        rows = [(one["file"], one["status"], f"{_seconds(one):.3f}") for one in timed[:SLOWEST_JOBS_LISTED]]
        title = f"The slowest, of {sum(map(_seconds, timed)):.1f} s in all:"
        print_table(title, ("file", "status", "seconds"), rows, numbers_from=2)


def _seconds(record: Record) -> float:
    """The time of a job's solve, or zero if its record has none."""
    seconds = _cell(record, "timings.total")
    return seconds if isinstance(seconds, float) and math.isfinite(seconds) else 0.0


def _cell(record: Record, place: str) -> object:
    """The value at a dotted place, as a CSV cell. In an old or edited record, any may be absent."""
    value: Any = record
    for key in place.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value if value is None or isinstance(value, int | float) else spreadsheet_text(str(value))
