"""The bounds and the domains of a model's variables."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from pyomo_plugin.errors import UnsupportedModelError
from pyomo_plugin.rows import PLAIN_NUMBERS

# A fixed variable, or a constant constraint, may miss its bound by this share of its size.
ROUNDING = 1e-9
PLAIN_BOUNDS = PLAIN_NUMBERS | {type(None)}


def read_columns(variables: Sequence[Any]) -> np.ndarray:
    """A row for each variable: its lower bound, its upper bound, and 1 if it is discrete and not fixed."""
    table, irregular = np.empty((len(variables), 3)), range(len(variables))
    if (plain := _plain_columns(variables)) is not None:
        table, irregular = plain
    for k in irregular:
        variable = variables[k]
        if variable.fixed and variable.value is None:
            raise UnsupportedModelError(f"variable '{variable.name}' is fixed, but has no value")
        table[k] = *bounds_of(variable), not (variable.fixed or variable.is_continuous())
    return table


def bounds_of(variable: Any) -> tuple[float, float]:
    """They cross if the variable is fixed outside its own."""
    lower, upper = variable.bounds
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if variable.fixed and (fixed := variable.value) is not None:
        if lower - ROUNDING * (1 + abs(fixed)) <= fixed <= upper + ROUNDING * (1 + abs(fixed)):
            return fixed, fixed
        return max(lower, fixed), min(upper, fixed)
    return lower, upper


def has_crossed_bounds(variable: Any) -> bool:
    """For a variable that no row uses, where a parameter without a value does no harm."""
    try:
        lower, upper = bounds_of(variable)
    except ValueError:
        return False
    return lower > upper


def _plain_columns(variables: Sequence[Any]) -> tuple[np.ndarray, Any] | None:
    """The table from the variables' slots, which is ten times quicker, and the rows that it leaves wrong.

    Returns None for variables without those slots, such as a kernel model's.
    """
    try:
        lower, upper, domains, fixed = (
            list(map(attrgetter(slot), variables)) for slot in ("_lb", "_ub", "_domain", "_fixed")
        )
    except AttributeError:
        return None
    keys = list(map(id, domains))
    by_domain = {key: _of_domain(one) for key, one in dict(zip(keys, variables, strict=True)).items()}
    table = np.empty((len(variables), 3))
    if len(by_domain) == 1:
        table[:] = by_domain[keys[0]]
    elif keys:
        table[:] = list(map(by_domain.__getitem__, keys))
    irregular = {k for k, is_fixed in enumerate(fixed) if is_fixed} if any(fixed) else set()
    for side, own, tighter in ((0, lower, np.fmax), (1, upper, np.fmin)):
        kinds = set(map(type, own))
        if not kinds <= PLAIN_BOUNDS:
            irregular.update(k for k, bound in enumerate(own) if type(bound) not in PLAIN_BOUNDS)
            own = [bound if type(bound) in PLAIN_BOUNDS else None for bound in own]
        if kinds - {type(None)}:
            numbers = np.array(own, float)  # None becomes NaN, which fmax and fmin pass over.
            if np.count_nonzero(np.isnan(numbers)) != own.count(None):
                return None
            table[:, side] = tighter(table[:, side], numbers)
    return table, sorted(irregular)


def _of_domain(variable: Any) -> tuple[float, float, bool]:
    lower, upper = variable.domain.bounds()
    return (
        -math.inf if lower is None else lower,
        math.inf if upper is None else upper,
        not variable.is_continuous(),
    )
