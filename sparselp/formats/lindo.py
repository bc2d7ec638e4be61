"""Recognize LINDO's format, which is so like CPLEX's that its rows' labels would pass for variables."""

import re
from itertools import filterfalse

from sparselp.errors import ModelError
from sparselp.formats.source import Source

# The pattern matches a label that opens a line, such as "ROW1)" or "2)", and captures it. A name in a bound
# is none.
ROW_LABEL = re.compile(rb"^[ \t]*([^\s()\\*!:<>=+]+[ \t]*\))(?![ \t]*(?:[<>=]|free\b))", re.MULTILINE)
# The pattern matches the line that opens the objective, such as "MAX 3 X".
OBJECTIVE = re.compile(rb"^[ \t]*(?:max|min)(?:imi[sz]e)?\s", re.IGNORECASE | re.MULTILINE)


def refuse_labels_among(source: Source, names: list[str]) -> None:
    """Raise if one of an LP file's variables is really a label."""
    may_be_label = (")" in name and "(" not in name for name in filterfalse(str.isidentifier, names))
    if any(may_be_label) and (error := as_lindo_error(source)):
        raise error


def as_lindo_error(source: Source) -> ModelError | None:
    """The error that names LINDO's format, or None if the file does not look like it."""
    objective = OBJECTIVE.search(source.text)
    if not (label := objective and ROW_LABEL.search(source.text, objective.end())):
        return None
    return source.error(
        source.text.count(b"\n", 0, label.start()) + 1,
        f"{label[1].decode()[:60]!r} is a row's label in LINDO's format, which sparselp does not read; "
        "have LINDO save the model as MPS",
    )
