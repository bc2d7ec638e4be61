"""`sparselp verify`, and the proofs of `sparselp solve --exact`.

Every command imports this module, so gmpy2, which takes milliseconds to load, is imported only where it is
used.
"""

import argparse
from typing import Any

import sparselp
from sparselp.cli import arguments
from sparselp.cli.display import print_fields, progress_line
from sparselp.cli.exit_codes import ExitCode
from sparselp.exact.proof import Numbers, Proof
from sparselp.support.text import printable

# The exact objective is also shown as a decimal with this many digits, about twice what a double holds.
SHOWN_DIGITS = 30


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "verify",
        help="check a saved proof, without solving",
        description="Check a proof that `solve --proof` saved, in exact arithmetic.",
        epilog="exit codes: 0 the proof holds, 1 it does not or cannot be read, 2 usage",
    )
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="FILE", help="the model; - for standard input")
    parser.add_argument("proof", metavar="PROOF", help="the proof file")
    parser.add_argument("--maximize", action="store_true", help="as for solve")
    arguments.add_reader_flags(parser)


def require_gmpy2() -> None:
    """Report a missing gmpy2 before any work is done."""
    from sparselp.exact import big_numbers

    big_numbers.require_gmpy2()


def run(args: argparse.Namespace) -> ExitCode:
    require_gmpy2()
    limits = {
        name: limit for name, limit in arguments.reader_options(args).items() if name.startswith("max_")
    }
    problem = arguments.read_input(args)
    problem = problem.replace(maximize=True) if args.maximize else problem
    with progress_line(is_hidden=False) as show:
        show("Reading the proof")
        proof = sparselp.read_proof(args.proof, problem=problem, **limits)
        show("Checking the proof")
        try:
            sparselp.check_proof(problem, proof)
        except sparselp.ModelError as error:
            raise sparselp.ModelError(f"{args.proof}: {error}") from None
    print("The proof holds for the relaxation." if problem.integer.any() else "The proof holds.")
    print_fields(_fields(proof))
    return ExitCode.OK


def prove(problem: sparselp.Problem, result: sparselp.Result, args: argparse.Namespace) -> Proof:
    """Prove the result in exact arithmetic, in whatever time the solve has left of the time limit."""
    numbers: Numbers = args.numbers or "decimal"
    if result.status in ("interrupted", "time_limit", "iteration_limit"):
        return Proof(result.status, "The solve stopped early, so there is no proof.", numbers)
    left = None if args.time_limit is None else max(0.0, args.time_limit - result.timings["total"])
    with progress_line(is_hidden=args.quiet) as show:
        return sparselp.certify(problem, result, numbers=numbers, time_limit=left, progress=show)


def print_proof(proof: Proof) -> None:
    print(f"\n{printable(proof.message)}")
    print_fields(_fields(proof) | {"exact pivots": proof.pivots})


def proof_as_json(proof: Proof) -> dict[str, Any]:
    from sparselp.exact.big_numbers import as_text

    objective = None if proof.objective is None else as_text(proof.objective)
    fields = {"status": str(proof.status), "message": proof.message, "numbers": proof.numbers}
    return fields | {"objective": objective, "pivots": proof.pivots}


def _fields(proof: Proof) -> dict[str, object]:
    from sparselp.exact.big_numbers import approximately, as_text

    fields: dict[str, object] = {"exact status": proof.status, "numbers": proof.numbers}
    if proof.objective is not None:
        fields["exact objective"] = as_text(proof.objective)
        fields["as a decimal"] = approximately(proof.objective, SHOWN_DIGITS)
    return fields
