"""A sparselp Problem with the Pyomo components that its rows and columns stand for."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

import sparselp
from sparselp.adapters.naming import Names
from sparselp.support.text import printable

DEFAULT_NAME = re.compile(r"\b([RC])(\d+)\b")


@dataclass(frozen=True)
class Translation:
    """An LP, with the constraint of each row and the variable of each column."""

    problem: sparselp.Problem
    constraints: list[Any]
    variables: list[Any]
    objective: Any | None
    constants: np.ndarray
    """The constant term of each constraint's body, which has been subtracted from the row's bounds."""
    integer: np.ndarray | None = None
    """A mask of the integer variables that were relaxed, if there are any."""
    folded: frozenset[int] = frozenset()
    """The ids of the fixed variables whose values are part of some row's numbers."""

    def component(self, member: "sparselp.ConflictMember | sparselp.Relaxation") -> Any:
        return (self.constraints if member.kind == "row" else self.variables)[member.position]

    def message(self, result: sparselp.Result) -> str:
        """The result's message, in the model's own names."""
        if not result.conflict:
            return with_names(result.message, self.constraints, self.variables)
        names = Names(lambda i: self.constraints[i].name, lambda j: self.variables[j].name)
        return names.describe(result.conflict)


def with_names(text: str, constraints: list[Any], variables: list[Any]) -> str:
    """Replace the default names R0, C0 and so on in the text by the names of the model's components.

    The problem itself has no names, because Pyomo is slow to make them all.
    """

    def name(match: re.Match[str]) -> str:
        components, index = constraints if match[1] == "R" else variables, int(match[2])
        return printable(components[index].name) if index < len(components) else match[0]

    return DEFAULT_NAME.sub(name, text)
