"""`sparselp solve`: solve one model, and print or save its answer, report, explanation or proof."""

import argparse
import json
import math
import os
import sys
from contextlib import redirect_stdout
from typing import Any, NamedTuple

import sparselp
from sparselp.cli import arguments, conflicts
from sparselp.cli.alternatives import Alternatives, add_alternatives_flags, check_alternatives_flags
from sparselp.cli.display import print_diagnostic, print_fields, progress_bar, reporting
from sparselp.cli.dry_run import dry_run
from sparselp.cli.exit_codes import BY_STATUS, ExitCode
from sparselp.cli.plot import check_plot, save_plot
from sparselp.cli.proofs import print_proof, proof_as_json, prove, require_gmpy2
from sparselp.cli.report import Report
from sparselp.exact.proof import PARTS
from sparselp.formats.basis import BASIS_WRITERS
from sparselp.formats.solution import SOLUTION_FORMATS, read_start, summary
from sparselp.options import FILE_OPTIONS, Options, parse_options
from sparselp.solving import WarmStart, solve_with
from sparselp.support.files import STANDARD_OUTPUT, PathLike
from sparselp.support.interrupts import Interrupts

JSON_VERSION = 1


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "solve",
        help="solve one model",
        description="Solve one model.",
        epilog="exit codes: 0 optimal, 1 error, 2 usage, 3 infeasible, 4 unbounded, 5 limit, 6 stalled, "
        "130 interrupted",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("file", metavar="FILE", help="an MPS, LP or emps file, perhaps compressed; - for standard input")
    add(
        "-o", "--solution", metavar="FILE", help="save names, values and duals as JSON; - for standard output"
    )
    add("--solution-format", choices=SOLUTION_FORMATS, default="json", help="of that file (default json)")
    add("--json", action="store_true", help="print the summary as JSON, and no log")
    add("-q", "--quiet", action="store_true", help="print no log and no summary")
    add("--report", action="store_true", help="show values, prices, and the ranges over which they hold")
    add("--csv", metavar="FILE", help="save that report, whole, for a spreadsheet")
    add("--read-basis", metavar="FILE", help="start from this basis, in the MPS .bas format or HiGHS's")
    add("--start", metavar="FILE", help="start from this solution file; from an optimum, only cross over")
    add("--checkpoint", metavar="FILE", help="save the solve's state there, and resume from it")
    add("--log-file", metavar="FILE", help="append the log to this file")
    add("--dry-run", action="store_true", help="only predict the memory, and the time of an iteration")
    add("--write-basis", metavar="FILE", help="save the optimal basis")
    add("--basis-format", choices=BASIS_WRITERS, default="mps", help="of the saved basis (default mps)")
    add("--exact", action="store_true", help="prove the answer in rational arithmetic, and print it")
    add("--proof", metavar="FILE", help="save that proof, for `sparselp verify`; implies --exact")
    add(
        "--numbers",
        choices=("decimal", "binary"),
        help="with --exact: take 0.1 as 1/10 (decimal, the default) or as the nearest double",
    )
    add("--plot", metavar="FILE", help="draw the convergence, as .png, .svg or .pdf")
    add_alternatives_flags(parser)
    conflicts.add_explanation_flags(parser)
    arguments.add_solver_flags(parser)
    arguments.add_reader_flags(parser)


class _Outputs(NamedTuple):
    """Where each output file goes, or None if it was not asked for."""

    solution: PathLike | None
    csv: PathLike | None
    basis: PathLike | None
    proof: PathLike | None


def run(args: argparse.Namespace) -> ExitCode:
    options = _options(args)
    outputs = _checked_outputs(args, parse_options(options))
    history: list[sparselp.Progress] = []
    if args.plot:
        options["callback"] = history.append
    # If an output file goes to standard output, the log and the summary go to standard error instead.
    terminal = sys.stderr if STANDARD_OUTPUT in outputs else sys.stdout
    options["verbose"] = not (args.quiet or args.json) and terminal
    parsed = parse_options(options)
    with reporting("reading", parsed):
        problem = arguments.read_input(args)
        problem = problem.replace(maximize=True) if args.maximize else problem
        start, alternatives = _read_start(problem, args), Alternatives(problem, args)
        for_explain = conflicts.explanation_keywords(problem, args)
    if args.dry_run:
        return dry_run(problem, options, args)
    # A signal that comes once the solve has ended must not keep its answer from being written.
    with Interrupts() as interrupts:
        result = solve_with(problem, parsed, start, interrupts=interrupts)
        with reporting("writing", parsed):
            if outputs.solution:
                sparselp.write_solution(problem, result, outputs.solution, format=args.solution_format)
        if not (args.quiet or args.json):
            with redirect_stdout(terminal):
                _print_result(result, with_conflict=not args.explain)
        if args.plot:
            title = f"{problem.name or os.path.basename(args.file)}: {result.status}"
            save_plot(args.plot, history, title, parsed.tol)
        report = _use_basis(args, outputs, problem, result)
    is_stopped = interrupts.is_pending or result.status == "interrupted"
    if interrupts.is_pending and result.status != "interrupted":
        print_diagnostic("stopped", f"{interrupts.describe()} after the solve, whose answer stands.")
    elif is_stopped and args.quiet:
        print_diagnostic("stopped", result.message)
    explanation = None if is_stopped else _explain(problem, result, for_explain, args)
    if not is_stopped:
        alternatives.find(result, parsed)
        is_stopped = alternatives.status == "interrupted"
    proof = prove(problem, result, args) if (args.exact or args.proof) and not is_stopped else None
    if proof and outputs.proof:
        if proof.status in PARTS:
            sparselp.write_proof(proof, outputs.proof)
        else:
            print_diagnostic("warning", f"there is no proof to save in {args.proof}")
    with redirect_stdout(terminal):
        if args.json:
            fields = _as_json(args.file, result, explanation, report) | alternatives.as_json()
            json.dump(fields | ({"exact": proof_as_json(proof)} if proof else {}), sys.stdout, indent=2)
            print()
        elif explanation:
            conflicts.print_explanation(explanation)
        elif report and args.report:
            report.print()
        if not args.json:
            alternatives.print()
        if proof and not (args.json or args.quiet):
            print_proof(proof)
    status = (proof or result).status
    return (
        ExitCode.INTERRUPTED
        if is_stopped
        else BY_STATUS[alternatives.status if status == "optimal" else status]
    )


def _read_start(problem: sparselp.Problem, args: argparse.Namespace) -> WarmStart | None:
    if args.start:
        return read_start(problem, args.start)
    reading = {name: value for name, value in arguments.reader_options(args).items() if name != "format"}
    return sparselp.read_basis(problem, args.read_basis, **reading) if args.read_basis else None


def _options(args: argparse.Namespace) -> dict[str, Any]:
    """The solver's options, with vertex=True if an output needs it. Flags that conflict are refused."""
    options = arguments.solver_options(args, *FILE_OPTIONS)
    needs_vertex = args.report or args.csv or args.write_basis
    if args.vertex is False and (needs_vertex or args.read_basis):
        raise ValueError("a report or a basis file needs a vertex, so leave out --no-vertex")
    conflicts.check_explanation_flags(args)
    check_alternatives_flags(args)
    if args.exact or args.proof:
        require_gmpy2()
        needs_vertex = args.vertex is not False
    elif args.numbers:
        raise ValueError("--numbers needs --exact")
    if args.read_basis and args.start:
        raise ValueError("give --start or --read-basis, not both")
    if (args.read_basis or args.start) and parse_options(options).method != "path":
        raise ValueError(f"{'--start' if args.start else '--read-basis'} needs the method path")
    return options | {"vertex": True} if needs_vertex else options


def _checked_outputs(args: argparse.Namespace, options: Options) -> _Outputs:
    """The outputs' destinations, checked before the solve so that a bad name does not waste it."""
    if args.plot:
        check_plot(args.plot)
        arguments.checked_output(args.plot, args.file)
    if args.write_relaxed:
        arguments.checked_output(args.write_relaxed, args.file)
    kept = [os.fspath(path) for path in (options.checkpoint, options.log_file) if path]
    for path in kept:
        for source in filter(None, (args.file, args.start, args.read_basis)):
            arguments.checked_output(os.path.abspath(path) if path == "-" else path, source)
    names = args.solution, args.csv, args.write_basis, args.proof
    places = [
        name if name == "-" else os.path.realpath(name)
        for name in (*names, *kept, args.plot, args.write_relaxed, args.json and "-")
        if name
    ]
    if len(set(places)) < len(places):
        raise ValueError("two outputs would go to the same file, or both to standard output")
    outputs = _Outputs(*(name and arguments.checked_output(name, args.file) for name in names))
    if os.path.splitext(args.solution or "")[1].lower() in (".csv", ".xlsx", ".xml", ".mps", ".lp"):
        raise ValueError(f"{args.solution}: solution files are JSON; end the name in .json, or use --csv")
    return outputs


def _use_basis(
    args: argparse.Namespace, outputs: _Outputs, problem: sparselp.Problem, result: sparselp.Result
) -> Report | None:
    """Write the basis file and the CSV report, and return the report, as far as the flags ask for them."""
    wants_report = args.report or args.csv
    if result.basis is None:
        if wants_report or outputs.basis:
            print_diagnostic(
                "warning", "the solve found no optimal vertex, so there is no report and no basis file"
            )
        return None
    if outputs.basis:
        sparselp.write_basis(problem, result, outputs.basis, format=args.basis_format)
    report = (
        Report(problem, result, result.basis, is_whole=bool(args.json or args.csv)) if wants_report else None
    )
    if report and outputs.csv:
        report.write_csv(outputs.csv)
    return report


def _explain(
    problem: sparselp.Problem, result: sparselp.Result, keywords: dict[str, Any], args: argparse.Namespace
) -> "sparselp.Explanation | None":
    if not args.explain or result.status != "infeasible":
        if args.write_relaxed:
            print_diagnostic(
                "warning", f"the status is {result.status}, so there is no relaxed model to save"
            )
        return None
    with progress_bar("Testing the conflict", is_hidden=args.quiet) as show:
        explanation = sparselp.explain(problem, result, time_limit=args.time_limit, progress=show, **keywords)
    if args.write_relaxed and explanation.total_relaxation in (None, math.inf):
        print_diagnostic("warning", f"there is no relaxed model to save in {args.write_relaxed}")
    elif args.write_relaxed:
        sparselp.write(explanation.relaxed_problem(), args.write_relaxed)
    return explanation


def _print_result(result: sparselp.Result, with_conflict: bool) -> None:
    fields: dict[str, object] = {"status": result.status}
    if result.status not in ("infeasible", "unbounded"):
        fields["objective"] = f"{result.objective:.10g}"
        if result.status == "optimal":
            fields["answer"] = "interior" if result.basis is None else "a vertex"
        fields["errors"] = ", ".join(f"{name} {error:.1e}" for name, error in result.errors._asdict().items())
    fields["work"] = f"{result.iterations} iterations, {result.factorizations} factorizations"
    if result.basis is not None or result.pushes or result.pivots:
        fields["work"] = f"{fields['work']}, {result.pushes} pushes, {result.pivots} pivots"
    fields["time"] = f"{result.timings['total']:.3f} s"
    print()
    print_fields(fields)
    if result.conflict and with_conflict:
        conflicts.print_conflict(
            "In conflict (--explain finds a small set, and a remedy):", result.conflict, 20
        )


def _as_json(
    file: str, result: sparselp.Result, explanation: "sparselp.Explanation | None", report: Report | None
) -> dict[str, Any]:
    fields = {"version": JSON_VERSION, "file": file, **summary(result)}
    fields["conflict"] = [member._asdict() for member in result.conflict]
    if explanation:
        fields["explanation"] = conflicts.explanation_as_json(explanation)
    if report:
        fields["report"] = report.as_json()
    return fields
