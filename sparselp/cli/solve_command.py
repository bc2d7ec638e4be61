"""`sparselp solve`."""

import argparse
import json
import os
import sys
from contextlib import redirect_stdout
from typing import Any

import sparselp
from sparselp.cli import arguments
from sparselp.cli.display import print_fields, print_table
from sparselp.cli.exit_codes import BY_STATUS, ExitCode
from sparselp.cli.plot import check_plot, save_plot
from sparselp.formats.solution import summary
from sparselp.options import Options
from sparselp.support.files import STANDARD_OUTPUT

JSON_VERSION = 1
MOST_EXPLAINED = 200
RELATIONS = {"lower": ">=", "upper": "<="}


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
    add("--json", action="store_true", help="print the summary as JSON, and no log")
    add("-q", "--quiet", action="store_true", help="print no log and no summary")
    add(
        "--explain", action="store_true", help="if infeasible, find a small conflict and the least relaxation"
    )
    add("--plot", metavar="FILE", help="draw the convergence, as .png, .svg or .pdf")
    arguments.add_solver_flags(parser)
    arguments.add_reader_flags(parser)


def run(args: argparse.Namespace) -> ExitCode:
    options = arguments.solver_options(args)
    solution = args.solution and arguments.checked_output(args.solution, args.file)
    if solution is STANDARD_OUTPUT and args.json:
        raise ValueError("--json and -o - both write to standard output; choose one")
    # A solution on standard output must be all that is there.
    report = sys.stderr if solution is STANDARD_OUTPUT else sys.stdout
    if os.path.splitext(args.solution or "")[1].lower() in (".csv", ".xlsx", ".xml", ".mps", ".lp"):
        raise ValueError(f"{args.solution}: solution files are JSON; end the name in .json")
    history: list[sparselp.Progress] = []
    if args.plot:
        check_plot(args.plot)
        arguments.checked_output(args.plot, args.file)
        options["callback"] = history.append
    problem = arguments.read_input(args)
    problem = problem.replace(maximize=True) if args.maximize else problem
    with redirect_stdout(report):
        result = sparselp.solve(problem, verbose=not (args.quiet or args.json), **options)
        if not (args.quiet or args.json):
            _print_result(result, with_conflict=not args.explain)
    if solution:
        sparselp.write_solution(problem, result, solution)
    if args.plot:
        title = f"{problem.name or os.path.basename(args.file)}: {result.status}"
        save_plot(args.plot, history, title, options.get("tol", Options.tol))
    explanation = None
    if args.explain and result.status == "infeasible":
        explanation = sparselp.explain(problem, result, time_limit=args.time_limit)
    if args.json:
        json.dump(_as_json(args.file, result, explanation), sys.stdout, indent=2)
        print()
    elif explanation:
        with redirect_stdout(report):
            _print_explanation(explanation)
    return BY_STATUS[result.status]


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
        _print_conflict("In conflict (--explain finds a small set, and a remedy):", result.conflict, 20)


def _print_conflict(title: str, conflict: tuple[sparselp.ConflictMember, ...], most: int) -> None:
    rows = [
        (one.kind, one.name, f"{RELATIONS[one.side]} {one.bound:.10g}", f"{one.weight:.3g}")
        for one in conflict
    ]
    print_table(title, ("kind", "name", "bound", "weight"), rows, most)


def _print_explanation(explanation: "sparselp.Explanation") -> None:
    ending = ", though all but any one can:" if explanation.irreducible else ":"
    _print_conflict(f"These cannot all hold{ending}", explanation.conflict, MOST_EXPLAINED)
    if explanation.total_relaxation is None:
        print("\nThe least relaxation could not be found.")
        return
    rows = [
        (one.kind, one.name, *(f"{RELATIONS[one.side]} {bound:.10g}" for bound in (one.bound, one.relaxed)))
        for one in explanation.relaxations
    ]
    title = f"The least total relaxation that makes the model feasible is {explanation.total_relaxation:.8g}:"
    print_table(title, ("kind", "name", "from", "to"), rows, MOST_EXPLAINED)


def _as_json(
    file: str, result: sparselp.Result, explanation: "sparselp.Explanation | None"
) -> dict[str, Any]:
    report = {"version": JSON_VERSION, "file": file, **summary(result)}
    report["conflict"] = [member._asdict() for member in result.conflict]
    if explanation:
        report["explanation"] = vars(explanation) | {
            "conflict": [member._asdict() for member in explanation.conflict],
            "relaxations": [change._asdict() for change in explanation.relaxations],
        }
    return report
