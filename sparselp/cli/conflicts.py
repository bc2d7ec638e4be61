"""`--explain`: its flags, and the tables of the bounds that make a model infeasible."""

import argparse
import math
from contextlib import suppress
from typing import Any

import sparselp
from sparselp.cli.arguments import PATTERNS_HELP, matching
from sparselp.cli.display import print_table
from sparselp.formats.writing import output_format

# Each table of `--explain` shows at most this many rows. That is more than other tables show, since a
# conflict makes sense only as a whole.
MOST_EXPLANATION_ROWS = 200
RELATIONS = {"lower": ">=", "upper": "<="}


def add_explanation_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("if the model is infeasible", PATTERNS_HELP).add_argument
    add("--explain", action="store_true", help="find a small conflict and the least relaxation")
    add("--hard-rows", action="append", default=[], metavar="NAME", help="do not relax these rows")
    for kind, default in (("row", "1"), ("column", "inf")):
        add(
            f"--{kind}-weight",
            action="append",
            default=[],
            type=_parse_weight,
            metavar="NAME=WEIGHT",
            help=f"what it costs to move these {kind}s' bounds by one (default {default})",
        )
    add("--write-relaxed", metavar="FILE", help="save the relaxed model, as .mps or .lp")


def _parse_weight(text: str) -> tuple[str, float]:
    pattern, _, number = text.rpartition("=")
    with suppress(ValueError):
        if pattern and float(number) >= 0:
            return pattern, float(number)
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a name and a weight of 0 or more, such as 'demand*=10'"
    )


def check_explanation_flags(args: argparse.Namespace) -> None:
    for flag in ("hard_rows", "row_weight", "column_weight", "write_relaxed"):
        if getattr(args, flag) and not args.explain:
            raise ValueError(f"--{flag.replace('_', '-')} needs --explain")
    if args.write_relaxed:
        output_format(args.write_relaxed, None)


def explanation_keywords(problem: sparselp.Problem, args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `explain`. Where several patterns match a name, the last one counts."""
    keywords: dict[str, Any] = {"hard_rows": matching(problem, "row", args.hard_rows, "--hard-rows")}
    for kind, pairs in (("row", args.row_weight), ("column", args.column_weight)):
        weights = {
            k: weight for name, weight in pairs for k in matching(problem, kind, [name], f"--{kind}-weight")
        }
        keywords[f"{kind}_weights"] = weights or None
    return keywords


def explanation_as_json(explanation: "sparselp.Explanation") -> dict[str, Any]:
    total = explanation.total_relaxation
    return {
        "conflict": [member._asdict() for member in explanation.conflict],
        "irreducible": explanation.irreducible,
        "relaxations": [change._asdict() for change in explanation.relaxations],
        "total_relaxation": None if total == math.inf else total,
    }


def print_conflict(title: str, conflict: tuple[sparselp.ConflictMember, ...], most: int) -> None:
    rows = [
        (one.kind, one.name, f"{RELATIONS[one.side]} {one.bound:.10g}", f"{one.weight:.3g}")
        for one in conflict
    ]
    print_table(title, ("kind", "name", "bound", "weight"), rows, most)


def print_explanation(explanation: "sparselp.Explanation") -> None:
    ending = ", though all but any one can:" if explanation.irreducible else ":"
    print_conflict(f"These cannot all hold{ending}", explanation.conflict, MOST_EXPLANATION_ROWS)
    if explanation.total_relaxation is None:
        print("\nThe least relaxation could not be found.")
        return
    if explanation.total_relaxation == math.inf:
        print("\nNo relaxation of the other rows helps, since the hard rows conflict by themselves.")
        return
    rows = [
        (one.kind, one.name, *(f"{RELATIONS[one.side]} {bound:.10g}" for bound in (one.bound, one.relaxed)))
        for one in explanation.relaxations
    ]
    title = f"The least total relaxation that makes the model feasible is {explanation.total_relaxation:.8g}:"
    print_table(title, ("kind", "name", "from", "to"), rows, MOST_EXPLANATION_ROWS)
