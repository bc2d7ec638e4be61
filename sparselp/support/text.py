"""Put text that came from the user, such as row names, into messages and logs."""

from collections.abc import Callable, Sequence
from typing import TextIO, TypeVar

Member = TypeVar("Member")


def printable(text: str) -> str:
    """The text with its control characters escaped, so that a terminal does not act on them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def write_escaping(stream: TextIO, text: str) -> None:
    """Write the text, with escapes for what the stream cannot encode, as a pipe in cp1252 cannot much."""
    try:
        stream.write(text)
    except UnicodeEncodeError:
        encoding = getattr(stream, "encoding", None) or "ascii"
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))


def spell_bytes(count: float) -> str:
    return f"{count / 2**30:,.2f} GiB" if count >= 2**30 else f"{max(count / 2**20, 1):.0f} MiB"


def conflict_message(
    members: Sequence[Member], spell: Callable[[Member], str], most: int, separator: str
) -> str:
    """The message of an infeasible result, which names at most `most` members of the conflict."""
    more = [f"and {len(members) - most} more"] if len(members) > most else []
    return f"Infeasible. In conflict: {separator.join([*map(spell, members[:most]), *more])}."
