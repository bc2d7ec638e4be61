"""CSV files for spreadsheets, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable

from sparselp.support.files import PathLike, replacing
from sparselp.support.text import printable

# This pattern matches a name that a spreadsheet might run as a formula, or turn into a number, a date or a
# truth value.
NOT_TEXT = re.compile(
    r"[^\w]|\d|(?:true|false)$|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/. ]?\d+$",
    re.IGNORECASE,
)
# This pattern matches a semicolon that is followed by the start of a formula. Where the list separator is a
# semicolon, a spreadsheet starts a new cell there, even inside a quoted name.
LATER_FORMULA = re.compile(r';(?=[\s"]*[-=+@＝＋－＠])')


def spreadsheet_text(name: str) -> str:
    """The name, with an apostrophe wherever a spreadsheet would otherwise not read it as text."""
    name = LATER_FORMULA.sub(";'", printable(name))
    return f"'{name}" if NOT_TEXT.match(name) else name


def write_csv(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    csv.writer(buffer := io.StringIO()).writerows(rows)
    text = buffer.getvalue()
    # Text that is not ASCII gets a byte order mark, without which Excel assumes a legacy code page.
    with replacing(path) as file:
        file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace"))
