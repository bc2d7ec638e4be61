"""`sparselp batch`: find the model files, solve them with `solve_batch`, and print a summary."""

import argparse
import logging
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from time import perf_counter
from typing import Any

import sparselp
from sparselp.batch.ordering import positions_in_shard
from sparselp.batch.resuming import ANSWER_STATUSES
from sparselp.cli import arguments
from sparselp.cli.display import print_diagnostic, print_table, progress_bar
from sparselp.cli.exit_codes import ExitCode

MODEL_NAME = re.compile(r"[^.].*\.(mps|lp|emps|sif)(\.gz|\.bz2|\.xz)?\s*", re.IGNORECASE | re.DOTALL)
# The summary lists at most this many jobs without an answer, to stay short. The results file has them all.
MOST_FAILURES_LISTED = 10
# A Dask scheduler gets this long to answer: enough for one that is starting, while a wrong address fails
# soon.
SCHEDULER_CONNECT_SECONDS = 10


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "batch",
        help="solve many models, resuming an earlier run",
        description="Solve many models. Run the same command again to resume.",
        epilog="exit codes: 0 every job has a verified answer, 7 some have none, "
        "1 error, 2 usage, 130 interrupted",
    )
    parser.set_defaults(run=run)
    add, where = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add(
        "paths",
        nargs="+",
        metavar="FILE_OR_FOLDER",
        help="folders are searched for .mps, .lp, .emps and .sif files",
    )
    add("--out", required=True, metavar="FILE", help="the results, one JSON line per job")
    where("--workers", type=int, metavar="N", help="local processes (default: one for each usable core)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's cluster instead")
    add("--memory-limit", type=_parse_size, metavar="SIZE", help="for each worker, such as 500M or 4G")
    add("--solutions", metavar="FOLDER", help="save a solution file for each job there")
    add("--shard", type=_parse_shard, metavar="K/N", help="solve only the Kth of N shares, for a job array")
    add("--checkpoints", metavar="FOLDER", help="let the next run take up the jobs that were stopped")
    add("-q", "--quiet", action="store_true", help="print no progress and no summary")
    arguments.add_solver_flags(parser)
    arguments.add_reader_flags(parser)


def _parse_size(text: str) -> int:
    if not (match := re.fullmatch(r"(\d+(?:\.\d+)?) *([KMGT])(I?B)?", text.upper())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 4G")
    return int(float(match[1]) * 1024 ** (1 + "KMGT".index(match[2])))


def _parse_shard(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)) or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a shard such as 2/8, where K is from 1 to N")
    return int(match[1]), int(match[2])


def _model_files(paths: list[str]) -> list[str]:
    """The files that are named, and the model files anywhere in the folders that are named, each once."""

    def unreadable(error: OSError) -> None:
        raise error

    found = []
    for path in arguments.with_wildcards_expanded(paths):
        if not os.path.isdir(path):
            found.append(path)
            continue
        walk = sorted(os.walk(path, onerror=unreadable))
        inside = [os.path.join(folder, name) for folder, _, names in walk for name in sorted(names)]
        models = [file for file in inside if MODEL_NAME.fullmatch(os.path.basename(file))]
        if not models:
            raise ValueError(
                f"{path} holds no .mps, .lp, .emps or .sif file; name files with other endings one by one"
            )
        if others := [file for file in inside if "." not in os.path.basename(file)]:
            print_diagnostic(
                "warning",
                f"skipping {len(others)} without an ending, such as {others[0]}; name any that are models",
            )
        below = (os.path.join(folder, name) for folder, names, _ in walk for name in sorted(names))
        for link in filter(os.path.islink, below):
            print_diagnostic("warning", f"skipping {link}, a link to a folder; name it to solve its models")
        found += models
    return list({os.path.abspath(file): file for file in found}.values())


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    """Connect to the Dask scheduler at `address`, and yield the client."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    # Dask's log is silenced, since it would add tracebacks for errors that this command reports itself.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=SCHEDULER_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answers at {address}") from None
    with closing(client):
        yield client


def run(args: argparse.Namespace) -> ExitCode:
    if args.out == "-":
        raise ValueError("--out must name a file, since a later run resumes from it")
    options, files, began = arguments.solver_options(args), _model_files(args.paths), perf_counter()
    if args.shard:
        files = [files[position] for position in positions_in_shard(files, args.shard)]
    counts: Counter[str] = Counter()
    resumed = warned = 0
    failures: list[tuple[str, str, str]] = []
    with ExitStack() as stack:
        results = sparselp.solve_batch(
            files,
            out=args.out,
            workers=args.workers,
            client=args.scheduler and stack.enter_context(_cluster(args.scheduler)),
            memory_limit=args.memory_limit,
            solutions=args.solutions,
            checkpoints=args.checkpoints,
            vectors=False,
            maximize=args.maximize,
            read_options=arguments.reader_options(args),
            **options,
        )
        stack.enter_context(closing(results))
        show = stack.enter_context(progress_bar("Solving", args.quiet))
        show(0, len(files))
        try:
            for job in results:
                counts[job.status] += 1
                show(counts.total(), len(files))
                resumed += job.resumed
                warned += bool(job.record.get("warnings"))
                if job.status not in ANSWER_STATUSES and len(failures) < MOST_FAILURES_LISTED:
                    failures.append((job.file, job.status, job.record.get("message", "")))
        except KeyboardInterrupt:
            print_diagnostic(
                "interrupted",
                f"{counts.total()} of {len(files)} jobs are saved; run the same command to resume",
            )
            return ExitCode.INTERRUPTED
    unanswered = counts.total() - sum(counts[status] for status in ANSWER_STATUSES)
    if not args.quiet:
        print(
            f"{len(files)} job{'s' * (len(files) != 1)} in {perf_counter() - began:.1f} s, "
            f"{resumed} of them from an earlier run: ",
            end="",
        )
        print(", ".join(f"{count} {status}" for status, count in counts.most_common()))
        if warned:
            print(f'{warned} have warnings; see "warnings" in the results file.')
        if failures:
            print_table(
                f"Without an answer ({len(failures)} of {unanswered}):", ("file", "status", "cause"), failures
            )
    return ExitCode.INCOMPLETE if unanswered else ExitCode.OK
