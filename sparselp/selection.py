"""From the rows or columns that a user chooses, by name, position or mask, to their positions."""

from collections.abc import Callable, Iterable
from numbers import Integral

import numpy as np

from sparselp.errors import ModelError
from sparselp.support.arrays import Ints

Choice = Iterable[int | str] | int | str


def positions(kind: str, choice: Choice, count: int, name_of: Callable[[int], str], label: str = "") -> Ints:
    """The positions of the chosen rows or columns, of which the problem has `count`.

    `kind` is "row" or "column". An error message starts with `label`, the name of the user's argument. A name
    that occurs twice means its first position.
    """
    if isinstance(choice, np.ndarray):
        is_list = choice.dtype.kind in "iu" and choice.ndim == 1
        if is_list and (not len(choice) or 0 <= choice.min() <= choice.max() < count):
            return choice.astype(np.int32)
        choice = choice.tolist()
    prefix = f"{label}: " if label else ""
    wanted = list(choice) if isinstance(choice, Iterable) and not isinstance(choice, str) else [choice]
    if len(wanted) == count and all(isinstance(one, bool | np.bool_) for one in wanted):
        return np.flatnonzero(np.array(wanted, bool)).astype(np.int32)
    if len(wanted) > 1 and all(isinstance(one, bool | np.bool_) for one in wanted):
        raise ModelError(f"{prefix}a mask of the {kind}s must have {count} entries, but has {len(wanted)}")
    has_names = any(isinstance(one, str) for one in wanted)
    known = {name_of(index): index for index in reversed(range(count))} if has_names else {}
    for one in wanted:
        is_position = isinstance(one, Integral) and not isinstance(one, bool) and 0 <= int(one) < count
        if not (is_position or (isinstance(one, str) and one in known)):
            raise ModelError(
                f"{prefix}the problem has no {kind} {one!r}; give names, or positions below {count}"
            )
    return np.array([known[one] if isinstance(one, str) else one for one in wanted], np.int32)
