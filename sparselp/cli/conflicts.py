"""Tables of the bounds that make a model infeasible."""

import sparselp
from sparselp.cli.display import print_table

MOST_EXPLAINED = 200
RELATIONS = {"lower": ">=", "upper": "<="}


def print_conflict(title: str, conflict: tuple[sparselp.ConflictMember, ...], most: int) -> None:
    rows = [
        (one.kind, one.name, f"{RELATIONS[one.side]} {one.bound:.10g}", f"{one.weight:.3g}")
        for one in conflict
    ]
    print_table(title, ("kind", "name", "bound", "weight"), rows, most)


def print_explanation(explanation: "sparselp.Explanation") -> None:
    ending = ", though all but any one can:" if explanation.irreducible else ":"
    print_conflict(f"These cannot all hold{ending}", explanation.conflict, MOST_EXPLAINED)
    if explanation.total_relaxation is None:
        print("\nThe least relaxation could not be found.")
        return
    rows = [
        (one.kind, one.name, *(f"{RELATIONS[one.side]} {bound:.10g}" for bound in (one.bound, one.relaxed)))
        for one in explanation.relaxations
    ]
    title = f"The least total relaxation that makes the model feasible is {explanation.total_relaxation:.8g}:"
    print_table(title, ("kind", "name", "from", "to"), rows, MOST_EXPLAINED)
