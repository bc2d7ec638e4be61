"""Fractions such as 1/3 in model files, as SoPlex and QSopt_ex read them. Their exact values are kept."""

import re
from fractions import Fraction

import numpy as np

from sparselp.formats.source import LineError
from sparselp.problem import Problem, with_exact_data
from sparselp.support.exact_data import ExactData, Position, joined

FRACTION = re.compile(r"([-+]?[0-9]+)/([0-9]+)")
# Reducing a fraction takes quadratic time, so its text may have at most this many characters. Python may be
# set to refuse an integer of over 640 digits.
LONGEST_FRACTION_TEXT = 640
# A sum of fractions is refused if its denominator has more bits than this, so that adding stays quick.
LONGEST_DENOMINATOR_BITS = 20_000

Number = tuple[float, int]


def parse_fraction(text: str) -> Fraction | None:
    """The value of a text such as -2/3, or None if it is not of that form."""
    if not (match := FRACTION.fullmatch(text)):
        return None
    if len(text) > LONGEST_FRACTION_TEXT:
        raise LineError(f"a fraction may have at most {LONGEST_FRACTION_TEXT} characters")
    if not int(match[2]):
        raise LineError(f"{text[:60]!r} divides by zero")
    return Fraction(int(match[1]), int(match[2]))


def rounded(value: Fraction) -> float:
    """The nearest double, which is infinite if the fraction is too large."""
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf


def exact_sum(first: Fraction | float, second: Fraction | float) -> Fraction:
    """The sum of two finite numbers. A double counts as its shortest decimal, which is how a file has it."""
    total = sum(
        (Fraction(repr(float(one))) if isinstance(one, float) else one for one in (first, second)), Fraction()
    )
    if total.denominator.bit_length() > LONGEST_DENOMINATOR_BITS:
        raise LineError("the fractions add up to one that is too long")
    return total


class FractionTable:
    """The fractions that the compiled parsers have met, each of which they hold by its position here.

    A number comes and goes as a pair of its double and that position, which is 0 if it has no exact value.
    """

    def __init__(self) -> None:
        self._values = [Fraction()]

    def __getitem__(self, position: int) -> Fraction:
        return self._values[position]

    def enter(self, value: Fraction) -> Number:
        self._values.append(value)
        return rounded(value), len(self._values) - 1

    def parse(self, text: str) -> Number:
        """The double is NaN if the text is no fraction."""
        value = parse_fraction(text)
        return (np.nan, 0) if value is None else self.enter(value)

    def negate(self, position: int) -> Number:
        return self.enter(-self[position])

    def add(self, first: Number, second: Number) -> Number:
        return self.enter(exact_sum(*(self[at] if at else double for double, at in (first, second))))


def with_fractions(problem: Problem, fractions: dict[str, dict[Position, Fraction]]) -> Problem:
    """The problem with these exact values, but for those whose doubles it no longer has.

    A bound may have been cut for a binary column, or be so large that it is infinite.
    """

    def is_kept(field: str, at: Position, value: Fraction) -> bool:
        return bool(value) and (field == "A" or np.asarray(getattr(problem, field))[at] == rounded(value))

    exact: ExactData = {
        field: {at: one for at, one in entries.items() if is_kept(field, at, one)}
        for field, entries in fractions.items()
    }
    return with_exact_data(problem, joined({}, exact))
