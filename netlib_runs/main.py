"""The harness's command line."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import sparselp
from netlib_runs import (
    alternatives,
    barrier,
    benchmark,
    comparison,
    growth,
    instances,
    loops,
    overheads,
    proofs,
    rescaling,
    throughput,
)
from netlib_runs.isolation import with_progress
from netlib_runs.report import Report, save
from netlib_runs.solvers import PEERS, VERTEX_SUFFIX, installed_peers

SPARSELP_METHODS = ("path", "newton", "damped")
CAN_CROSS_OVER = (*SPARSELP_METHODS, "ipx", "hipo")
# These experiments generate their own models, and take no options from the command line.
GENERATED_EXPERIMENTS = {
    "growth": growth.run,
    "batch": throughput.run_batches,
    "overheads": overheads.run,
    "loops": loops.run,
}
# These flags only say where files are, so the command that is recorded with the results leaves them out.
LOCATION_FLAGS = ("--data", "--cache", "--mirror", "--out")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m netlib_runs",
        description="Run sparselp on public test problems, and compare with the published answers.",
        epilog="exit codes: 0 all of sparselp's answers are ok, 1 some are not, 2 the run could not be made. "
        "The experiment rescaling expects misses, so it gives 1 only for a false status, or for an inexact "
        "optimum of the default method on an unscaled problem.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "selectors",
        nargs="*",
        default=["netlib"],
        metavar="SET_OR_NAME",
        help="such as netlib (the default), afiro or infeasible/greenbea",
    )
    add(
        "--data",
        type=Path,
        metavar="DIR",
        help="a folder of MPS files, or of one folder per set; else they are downloaded",
    )
    add(
        "--cache",
        type=Path,
        default=instances.default_cache(),
        metavar="DIR",
        help="where downloads are kept",
    )
    add("--mirror", default=instances.MIRROR, metavar="URL", help="where they come from")
    add(
        "--out",
        type=Path,
        default=Path("results/run"),
        metavar="PREFIX",
        help="writes PREFIX.csv and PREFIX.md (default results/run)",
    )
    add("--method", action="append", choices=SPARSELP_METHODS, help="may be repeated (default path)")
    add("--compare", action="store_true", help=f"also run those installed of {', '.join(PEERS)}")
    add("--peer", action="append", choices=PEERS, help="compare with this one only; may be repeated")
    add("--tol", type=float, default=1e-8, help="sparselp's tolerance (default 1e-8)")
    add("--accept", type=float, default=1e-7, help="the largest error of an ok answer (default 1e-7)")
    add("--time-limit", type=float, default=300.0, metavar="SECONDS", help="for each solve (default 300)")
    add("--vertex", action="store_true", help="every solver returns a vertex (default: none has to)")
    add("--both", action="store_true", help="run the interior-point solvers both without and with a vertex")
    add("--no-presolve", action="store_true")
    add(
        "--experiment",
        choices=(
            "rescaling",
            "warm",
            "energy",
            "trades",
            "exact",
            "barrier",
            "uniqueness",
            "variability",
            *GENERATED_EXPERIMENTS,
        ),
        help="run this instead; see docs/benchmarks.md",
    )
    return parser


def _files(args: argparse.Namespace) -> dict[instances.Instance, Path]:
    chosen = instances.select(args.selectors)
    if args.data:
        return {one: instances.find(one, args.data) for one in chosen}
    fetching = with_progress(chosen, (f"fetching {one.name}" for one in chosen))
    return {one: instances.fetch(one, args.cache, args.mirror) for one in fetching}


def _run(args: argparse.Namespace) -> Report:
    options = {"tol": args.tol, "time_limit": args.time_limit, "presolve": not args.no_presolve}
    options["vertex"] = args.vertex
    # Solving an empty problem checks the options, so that bad ones are refused before any work.
    sparselp.solve(sparselp.Problem([]), **options)
    args.out.parent.mkdir(parents=True, exist_ok=True)
    if args.experiment in GENERATED_EXPERIMENTS:
        return GENERATED_EXPERIMENTS[args.experiment]()  # type: ignore[operator]
    if args.experiment == "rescaling":
        return rescaling.run(_files(args), options, args.accept)
    if args.experiment == "barrier":
        return barrier.run(_files(args), args.tol)
    if args.experiment == "energy":
        return comparison.compare(options, comparison.power_systems())
    if args.experiment == "trades":
        return comparison.compare(options, comparison.other_trades(), ("ipx", "hipo", "simplex"))
    if args.experiment == "exact":
        return proofs.run(_files(args), args.time_limit, args.compare)
    if args.experiment == "uniqueness":
        return alternatives.run_uniqueness(_files(args), args.time_limit, args.accept)
    if args.experiment == "variability":
        return alternatives.run_variability(args.data)
    if args.experiment == "warm":
        return throughput.run_warm_starts(_files(args), args.accept)
    peers = args.peer or (list(PEERS) if args.compare else [])
    if absent := [peer for peer in peers if peer not in installed_peers()]:
        print(
            f'Not installed, so left out: {", ".join(absent)}. The extra "compare" has them.', file=sys.stderr
        )
    solvers = dict.fromkeys([*(args.method or ["path"]), *(peer for peer in peers if peer not in absent)])
    names = [
        name + way
        for name in solvers
        for way in ("", VERTEX_SUFFIX)[: 1 + (args.both and name in CAN_CROSS_OVER)]
    ]
    return benchmark.run(_files(args), names, options, args.accept, args.out)


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    args = _parser().parse_intermixed_args(words)
    kept = [
        w
        for before, w in zip(["", *words], words, strict=False)
        if before not in LOCATION_FLAGS and w.split("=")[0] not in LOCATION_FLAGS
    ]
    try:
        report = _run(args)
        save(report, args.out, " ".join(["python -m netlib_runs", *kept]))
    except (ImportError, OSError, ValueError) as error:
        print(f"netlib_runs: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(f"{report.summary}\nSaved {args.out}.csv and {args.out}.md")
    return int(not report.passed)
