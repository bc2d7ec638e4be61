"""Find names that are legal, but were probably meant as arithmetic or as another name."""

import re
import unicodedata
from collections.abc import Container
from itertools import filterfalse

from sparselp.formats.source import Source

# These patterns match a decimal number such as 3, 2.5, .5 or 1e-3. The second also allows a sign, as in -3.
UNSIGNED_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
SIGNED_NUMBER = re.compile(f"[-+]?{UNSIGNED_NUMBER.pattern}")
# The pattern matches a name that begins with a slash or a parenthesis, as in "(x)", that ends with a slash
# and digits, as in "x/2", or that ends with a semicolon, as in "y;".
BRACKET_OR_FRACTION = re.compile(r"^[/(]|/\d+$|;$")
# Word processors put these dashes, dots, crosses and other symbols in place of ASCII operators.
TYPESET_OPERATORS = "±·×÷˗\u2010-\u2015•⁃⁄⁻∓∕∗∙⋅✕✖➕➖⨯・﹘﹢﹣＊＋－／＜＝＞⩽⩾≦≧"
# These characters have no width: the soft hyphen, zero-width spaces, direction marks and the like.
INVISIBLE = "\u00ad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f"
# The pattern matches one typeset operator or invisible character, such as the en dash in "x–y".
LOOKALIKES = re.compile(f"[{TYPESET_OPERATORS}{INVISIBLE}]")


def is_arithmetic(name: str, operators: re.Pattern[str], known: Container[str]) -> bool:
    """Whether a name consists of other `known` variables joined by `operators`, perhaps with numbers.

    For example, x-2y does if x and y are known. Any text up to a colon is taken for a row's label, and
    ignored.
    """
    terms = operators.split(name.rpartition(":")[2])
    variables = [term[number.end() :] if (number := UNSIGNED_NUMBER.match(term)) else term for term in terms]
    return any(variables) and all(not one or (one != name and one in known) for one in variables)


def is_unbalanced(name: str) -> bool:
    return name.count("(") != name.count(")") or name.count("[") != name.count("]")


def warn_of_brackets(source: Source, names: list[str]) -> None:
    """Warn of the first name that looks like part of an expression, such as "(x", "x/2" or "y;"."""
    for name in filterfalse(str.isidentifier, names):
        may_match = name[0] == "(" or name[-1] == ";" or "/" in name
        if is_unbalanced(name) or (may_match and BRACKET_OR_FRACTION.search(name)):
            source.warn(
                f"{name!r} is read as one variable's name; "
                "LP has no brackets or separators, and divides only integers"
            )
            return


def check_lookalikes(source: Source, names: list[str], is_written_by_program: bool) -> None:
    """Raise or warn if a name in an LP file holds a typeset operator or an invisible character.

    A name that joins other variables in that way, as in x–y, is an error, and any other gives a warning. A
    file that a program wrote is unlikely to hold typing mistakes, so there the first kind warns and the
    second passes.
    """
    odd = [] if source.text.isascii() else list(filter(LOOKALIKES.search, names))
    known = set(names) if odd else ()
    evident = next((name for name in odd if is_arithmetic(name, LOOKALIKES, known)), None)
    if evident and not is_written_by_program:
        cause = "type operators as + - * <= >= and =, with nothing invisible in between"
        raise source.error(source.line_of(evident), f"{_describe(evident)}; {cause}")
    for name in [evident] if evident else [] if is_written_by_program else odd[:1]:
        source.warn(f"{_describe(name)}, and is read as one variable's name", source.line_of(name))


def warn_of_invisible_differences(source: Source, names: list[str]) -> None:
    """Warn if two column names differ only by invisible characters, and so look like one column.

    The MPS reader uses this instead of `check_lookalikes`, since operators mean nothing in MPS.
    """
    if source.text.isascii():
        return
    invisible, known = re.compile(f"[{INVISIBLE}]"), set(names)
    for name in filter(invisible.search, names):
        if (twin := invisible.sub("", name)) in known:
            source.warn(f"{_describe(name)}, so it is another column than {twin!r}", source.line_of(name))
            return


def _describe(name: str) -> str:
    character = LOOKALIKES.findall(name)[0]
    return f"{name[:60]!r} holds the character U+{ord(character):04X} ({unicodedata.name(character).lower()})"
