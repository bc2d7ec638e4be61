"""gmpy2's integers and rationals, and the conversions to and from them.

A rational vector is held as integer numerators over one denominator. Adding fractions of 50,000 digits
would need a greatest common divisor each time, which costs a thousand times as much as adding integers.
"""

import numbers
from collections.abc import Callable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sparselp.linalg.memory import BYTES_ASSUMED_TO_FIT, available_bytes

try:
    from gmpy2 import lcm, mpq, mpz, next_prime
except ImportError:

    def _missing(*_: Any) -> Any:
        raise ImportError(
            "Exact proofs need gmpy2, which is sparselp's extra 'exact'. Run: pip install gmpy2"
        )

    lcm = mpq = mpz = next_prime = _missing

Integer = Any
"""An `mpz` or an `int`."""
Integers = np.ndarray
"""An array of `Integer` objects."""
Poll = Callable[[], None]
"""Long loops call this often. It raises when the time is up."""

# The memory check allows for this many vectors of big numbers at once: values, distances to bounds and so on.
LIVE_VECTORS = 8


class RationalVector(NamedTuple):
    """A vector of fractions over one denominator, which is positive and need not be the least."""

    numerators: Integers
    denominator: Integer


def require_gmpy2() -> None:
    mpz(0)


def require_memory_for(count: int, bits: int) -> None:
    """Raise MemoryError if the vector may not fit, since GMP ends the process when an allocation fails."""
    needed = LIVE_VECTORS * count * bits / 8
    if needed > BYTES_ASSUMED_TO_FIT and needed > available_bytes():
        raise MemoryError(f"{count} numbers of {bits} bits would need {needed / 2**30:.3g} GiB")


def over_common_denominator(fractions: Sequence[Any], poll: Poll = lambda: None) -> RationalVector:
    common = mpz(1)
    for denominator in {fraction.denominator for fraction in fractions}:
        poll()
        if common % denominator:
            common = lcm(common, denominator)
            require_memory_for(len(fractions), common.bit_length())
    numerators = np.zeros(len(fractions), object)
    for k, fraction in enumerate(fractions):
        if fraction:
            poll()
            numerators[k] = common // fraction.denominator * fraction.numerator
    return RationalVector(numerators, common)


@numbers.Rational.register
class _Reduced(NamedTuple):
    """A fraction in lowest terms, which `Fraction` takes as it is because it counts as a `Rational`.

    Given two integers instead, `Fraction` would reduce them again, in quadratic time.
    """

    numerator: int
    denominator: int


def as_fraction(numerator: Integer, denominator: Integer) -> Fraction:
    reduced = mpq(numerator, denominator)
    return Fraction(_Reduced(int(reduced.numerator), int(reduced.denominator)))  # type: ignore[call-overload]


def as_text(fraction: Fraction) -> str:
    """`str(fraction)`, without Python's limit on the number of digits."""
    numerator = str(mpz(fraction.numerator))
    return numerator if fraction.denominator == 1 else f"{numerator}/{mpz(fraction.denominator)}"


def approximately(fraction: Fraction, digits: int) -> str:
    """The fraction as decimal text with this many digits. Unlike a float, that cannot overflow."""
    context = Context(prec=digits, Emin=-(10**9), Emax=10**9, traps=[])
    return f"{context.divide(Decimal(fraction.numerator), Decimal(fraction.denominator)):g}"
