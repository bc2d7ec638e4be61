"""The bounds and the domains of a model's variables."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from pyomo_plugin.errors import UnsupportedModelError
from pyomo_plugin.rows import widened
from pyomo_plugin.sums import PLAIN_NUMBERS

# A fixed variable, or a constraint without variables, may violate a bound by this fraction of 1 + |its
# value|. Rounding errors in the user's data then do not make the model infeasible.
CONSTANT_VIOLATION_TOLERANCE = 1e-9
PLAIN_BOUNDS = PLAIN_NUMBERS | {type(None)}


def read_columns(variables: Sequence[Any]) -> np.ndarray:
    """A table with a row for each variable: lower bound, upper bound, and 1 if it is a discrete choice."""
    table, irregular = np.empty((len(variables), 3)), range(len(variables))
    if (plain := _plain_columns(variables)) is not None:
        table, irregular = plain
    for k in irregular:
        variable = variables[k]
        if variable.fixed and variable.value is None:
            raise UnsupportedModelError(f"variable '{variable.name}' is fixed, but has no value")
        lower, upper = bounds_of(variable)
        is_settled = variable.fixed or (lower == upper and admits_whole_numbers(variable))
        table[k] = lower, upper, not (is_settled or variable.is_continuous())
    return table


def bounds_of(variable: Any) -> tuple[float, float]:
    """The bounds of a variable's column. Both equal its value if the variable is fixed.

    If it is fixed outside its own bounds, the result has lower > upper, which the solver takes for rounding
    or for infeasibility.
    """
    lower, upper = map(widened, variable.bounds)
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if variable.fixed and (fixed := widened(variable.value)) is not None:
        if (
            lower - CONSTANT_VIOLATION_TOLERANCE * (1 + abs(fixed))
            <= fixed
            <= upper + CONSTANT_VIOLATION_TOLERANCE * (1 + abs(fixed))
        ):
            return fixed, fixed
        return max(lower, fixed), min(upper, fixed)
    return lower, upper


def admits_whole_numbers(variable: Any) -> bool:
    """Whether the variable is continuous, or else can take the whole numbers in its bounds, and has some.

    That rules out a domain such as {1, 5}, and an integer variable that is fixed at 2.5.
    """
    if variable.is_continuous():
        return True
    try:
        lower, upper = bounds_of(variable)
    except ValueError:  # A bound has a parameter without a value.
        return False
    return variable.is_integer() and bool(np.ceil(lower) <= np.floor(upper))


def has_crossed_bounds(variable: Any) -> bool:
    """Whether a variable that no row uses has a lower bound above its upper bound.

    A bound that cannot be evaluated, such as a parameter without a value, does no harm there and is ignored.
    """
    try:
        lower, upper = bounds_of(variable)
    except ValueError:
        return False
    return lower > upper


def _plain_columns(variables: Sequence[Any]) -> tuple[np.ndarray, Any] | None:
    """Build the table of `read_columns` from Pyomo's private slots, which is ten times quicker.

    Also returns the positions that must still be read the slow way: fixed variables, discrete ones with
    equal bounds, and those with a bound that is not a plain number. Returns None if a bound is NaN, or if the
    variables lack those slots, as a kernel model's do.
    """
    try:
        lower, upper, domains, fixed = (
            list(map(attrgetter(slot), variables)) for slot in ("_lb", "_ub", "_domain", "_fixed")
        )
    except AttributeError:
        return None
    keys = list(map(id, domains))
    by_domain = {key: _domain_numbers(one) for key, one in dict(zip(keys, variables, strict=True)).items()}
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
    if any(numbers[2] for numbers in by_domain.values()):
        irregular.update(np.flatnonzero((table[:, 2] != 0) & (table[:, 0] == table[:, 1])).tolist())
    return table, sorted(irregular)


def _domain_numbers(variable: Any) -> tuple[float, float, bool]:
    lower, upper = variable.domain.bounds()
    return (
        -math.inf if lower is None else lower,
        math.inf if upper is None else upper,
        not variable.is_continuous(),
    )
