"""The rational numbers that a problem stands for."""

from decimal import Decimal
from typing import Any

import numpy as np

from sparselp.errors import ModelError
from sparselp.exact.big_numbers import Poll, mpq
from sparselp.exact.proof import Numbers
from sparselp.problem import Problem, exact_data
from sparselp.support.exact_data import Position


def rationals(problem: Problem, *fields: str, numbers: Numbers, poll: Poll) -> list[Any]:
    """These fields' numbers, one field after another, with None for an infinity. Those of A are its `data`.

    A number that was given exactly is that. Any other is what `numbers` makes of its double.
    """
    found = []
    for field in fields:
        doubles = problem.A.data if field == "A" else np.atleast_1d(getattr(problem, field))
        distinct, places = np.unique(doubles, return_inverse=True)
        meant = [_of_double(value, numbers, poll) for value in distinct.tolist()]
        values = [meant[place] for place in places.tolist()]
        for position, number in exact_data(problem).get(field, {}).items():
            poll()
            if not float(number):
                where = f"{field}{list(position) if position else ''}"
                raise ModelError(f"{where} is too small for a double, so no proof can start from one")
            values[_place(problem, position)] = mpq(*number.as_integer_ratio())
        found += values
    return found


def _of_double(value: float, numbers: Numbers, poll: Poll) -> Any:
    poll()
    meant = Decimal(repr(value)) if numbers == "decimal" else value
    return mpq(*meant.as_integer_ratio()) if abs(value) < np.inf else None


def _place(problem: Problem, position: Position) -> int:
    if len(position) < 2:
        return position[0] if position else 0
    (i, j), A = position, problem.A
    return int(A.indptr[i] + np.searchsorted(A.indices[A.indptr[i] : A.indptr[i + 1]], j))
