"""Read Netlib's compressed MPS, the format of David Gay's `emps`, by expanding it to fixed MPS.

After the NAME line and two lines of counts come a table of numbers, the rows, and then the entries of
COLUMNS, RHS, RANGES and BOUNDS, packed in base 92. A line of checksums follows every 71 lines.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

from sparselp.formats.mps import read_mps
from sparselp.formats.source import LineError, Source
from sparselp.problem import Problem

ALPHABET = [chr(code) for code in range(33, 127) if chr(code) not in ":\\"]
DIGITS = {character: value for value, character in enumerate(ALPHABET)}
HEADER = re.compile(rb"^NAME.*\n *\d+(?: +\d+){7} *\n *\d+(?: +\d+){2} *\n", re.MULTILINE)
LINES_PER_CHECK = 71
BOUND_KINDS = ("UP", "LO", "FX", "FR", "MI", "PL")


def is_emps(source: Source) -> bool:
    return HEADER.search(source.text, 0, 4096) is not None


def read_emps(source: Source) -> Problem:
    header = HEADER.search(source.text)
    if header is None:
        raise source.error(
            1, "expected a NAME line and two lines of counts, as in Netlib's compressed format"
        )
    reader = _Unpacker(source.text[header.end() :].decode(), source.text.count(b"\n", 0, header.end()))
    name_line, counts = header.group().decode().split("\n", 1)
    try:
        expanded = "\n".join([name_line, *reader.expand(*map(int, counts.split()))])
    except LineError as error:
        raise source.error(reader.line, error) from None
    return read_mps(Source(f"{source.name} (expanded)", expanded.encode()))


class _Unpacker:
    def __init__(self, body: str, line: int) -> None:
        self.line = line
        self._lines = iter(body.split("\n"))
        self._checksums = ""
        self._unread: list[str] = []  # of the present line, last character first
        self._table: list[str] = []
        self._rows: list[str] = []
        self._columns: list[str] = []

    def expand(self, *counts: int) -> Iterator[str]:
        rows, _, _, entries, _, sides, _, ranges, _, bounds, numbers = counts
        for _ in range(numbers):
            self._table.append(self._number())
        yield "ROWS"
        for _ in range(rows):
            text = self._next_line()
            self._rows.append(text[1:])
            yield f" {text[:1]}  {text[1:]}"
        for section, count in (("COLUMNS", entries), ("RHS", sides), ("RANGES", ranges), ("BOUNDS", bounds)):
            yield section
            yield from self._section(section, count)
        if self._checksums:
            self._check()
        yield "ENDATA"

    def _section(self, section: str, count: int) -> Iterator[str]:
        self._unread, owner = [], ""
        for _ in range(count):
            while (index := self._index()) == 0:  # the rest of the line names a new column or set
                owner, self._unread = "".join(reversed(self._unread)), []
                if section == "COLUMNS":
                    self._columns.append(owner)
            if section == "BOUNDS":
                kind, name = _item(BOUND_KINDS, index), _item(self._columns, self._index())
            else:
                kind, name = "", _item(self._rows, index)
            value = "" if kind in BOUND_KINDS[3:] else self._number()
            yield f" {kind:2} {owner:8}  {name:8}  {value}"

    def _raw_line(self) -> str:
        text = next(self._lines, "")
        self.line += 1
        if not text:
            raise LineError("the data end early; the file may be cut short")
        return text

    def _next_line(self) -> str:
        text, total = self._raw_line(), 0
        for character in text:
            total = (total >> 1) + DIGITS.get(character, 92) + (16384 if total & 1 else 0)
        self._checksums += ALPHABET[total % 92]
        if len(self._checksums) == LINES_PER_CHECK:
            self._check()
        if text.startswith(":"):
            raise LineError("extension lines (starting with ':') are not supported")
        return text

    def _check(self) -> None:
        if self._raw_line().rstrip() != " " + self._checksums:
            raise LineError(f"the checksums of the {len(self._checksums)} lines before this one do not match")
        self._checksums = ""

    def _digit(self) -> int:
        if not self._unread or self._unread[-1] not in DIGITS:
            raise LineError("a packed number is damaged")
        return DIGITS[self._unread.pop()]

    def _first_digit(self) -> int:
        self._unread = self._unread or list(reversed(self._next_line()))
        return self._digit()

    def _continued(self, value: int) -> int:
        """Append base-46 digits to `value`. The last is marked by 46 more."""
        for _ in range(16):
            more, digit = divmod(self._digit(), 46)
            value = 46 * value + digit
            if more:
                return value
        raise LineError("a packed number is damaged")

    def _index(self, first: int | None = None) -> int:
        first = self._first_digit() if first is None else first
        if first >= 46:
            raise LineError("a packed index is damaged")
        return first - 23 if first >= 23 else self._continued(first)

    def _number(self) -> str:
        first = self._first_digit()
        if first < 46:
            return _item(self._table, self._index(first))
        negative, code = divmod(first - 46, 23)
        if code >= 11:  # an integer: small ones are in the code itself
            return _shortest(negative, code - 17 if code >= 17 else self._continued(code - 11), 0)
        exponent, high, low = self._digit() - 50, "", self._digit()
        for _ in range(code):
            if low >= 10**8:  # a long mantissa comes in two parts, the second led by a 1 that is dropped
                high, low = str(low), self._digit()
            else:
                low = 92 * low + self._digit()
        return _shortest(negative, int(high + str(low)[1:]) if high else low, exponent)


def _item(items: list[str] | tuple[str, ...], number: int) -> str:
    if not 1 <= number <= len(items):
        raise LineError(f"index {number} is out of range")
    return items[number - 1]


def _shortest(negative: int, mantissa: int, exponent: int) -> str:
    """The number in as few characters as it takes, since a fixed field has only twelve."""
    plain = f"{Decimal(f'{mantissa}e{exponent}'):f}"
    plain = plain[1:] if plain.startswith("0.") else plain
    digits = str(mantissa)
    pointed = [f"{digits[:k]}.{digits[k:]}e{exponent + len(digits) - k}" for k in range(len(digits))]
    return "-" * negative + min(plain, f"{digits}e{exponent}", *pointed, key=len)
