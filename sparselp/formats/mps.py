"""Read MPS, fixed or free. docs/formats.md lists the conventions."""

import re
from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.formats.fractions import exact_sum, rounded, with_fractions
from sparselp.formats.likely_mistakes import warn_of_invisible_differences
from sparselp.formats.lp_solve import recorded_sense
from sparselp.formats.mps_records import MORE_ROWS, Records
from sparselp.formats.source import PREAMBLE_BYTES, LineError, Source
from sparselp.problem import INFINITE_BOUND, Problem
from sparselp.support.arrays import Floats, Mask
from sparselp.support.exact_data import Position

# This is the type of `Records.fractions`.
Fractions = dict[tuple[Any, ...], Fraction]

OBJSENSE_MAXIMIZES = dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM", "-1"), True)
OBJSENSE_MAXIMIZES |= dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE", "MINIMUM", "1", "+1"), False)
DATA_SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
NOT_LINEAR = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "HESSIAN"), "a quadratic objective"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets (SOS)"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
}
# The pattern matches the comment with which PuLP marks a maximization, "*SENSE:Maximize".
PULP_SENSE = re.compile(rb"^\*\s*SENSE\s*:\s*MAX", re.IGNORECASE | re.MULTILINE)
# The pattern matches CMPL's header comment, "* CMPL - MPS - Export" or "* CMPL - Free-MPS - Export".
CMPL_HEADER = re.compile(rb"^\*\s*CMPL\s*-\s*(?:Free-)?MPS", re.IGNORECASE | re.MULTILINE)
# The pattern matches two successive lines of GLPK's header comment, such as "* Non-zeros: 10" and "* Format:
# Free MPS".
GLPK_HEADER = re.compile(
    rb"^\*\s*Non-zeros:\s*\d+\s*\*\s*Format:\s*(?:Free|Fixed)\s+MPS", re.IGNORECASE | re.MULTILINE
)


class _Outline:
    """What an MPS file says outside its records: the name, the objective's sense and row, the sections."""

    def __init__(self) -> None:
        self.name = self.section = ""
        self.maximize: bool | None = None
        self.objective_name: str | None = None
        self.has_columns = False
        # While the value of OBJSENSE or OBJNAME is still to come, `_awaited` holds that keyword.
        self._awaited = ""

    def read_line(self, text: str, is_header: bool) -> bool:
        """Interpret a line that is not a data record, and return whether ENDATA has been reached.

        `is_header` says that the text starts in the first column.
        """
        first, *others = text.split(None, 1) or [""]
        word, rest = first.upper().rstrip(":"), others[0].strip() if others else ""
        if word in NOT_LINEAR:
            raise LineError(f"the {word} section holds {NOT_LINEAR[word]}: this is not a linear program")
        if self.section == "ENDATA":
            if word in ("NAME", *DATA_SECTIONS) and is_header:
                raise LineError("another model follows ENDATA; a file must hold one")
            return True
        if self._awaited:
            self._take_value(text.strip())
        elif word == "NAME":
            self.name = rest
        elif word in ("OBJSENSE", "OBJSENS", "OBJSEN", "OBJNAME"):
            self._awaited = word
            if rest:
                self._take_value(rest)
        elif word in MORE_ROWS:
            if self.section != "ROWS":
                raise LineError(f"the {word} section must stand between ROWS and COLUMNS")
        elif word == "ENDATA" or (word in DATA_SECTIONS and not rest):
            self.section = word
            self.has_columns |= word == "COLUMNS"
        else:
            raise LineError(
                f"expected an MPS section such as ROWS or COLUMNS, but found {text.strip()[:60]!r}"
            )
        return self.section == "ENDATA"

    def _take_value(self, text: str) -> None:
        if self._awaited == "OBJNAME":
            self.objective_name = text
        elif (sense := text.split("$")[0].strip().upper()) in OBJSENSE_MAXIMIZES:
            self.maximize = OBJSENSE_MAXIMIZES[sense]
        else:
            raise LineError(f"OBJSENSE must be MAX or MIN, not {text[:60]!r}")
        self._awaited = ""


def read_mps(source: Source) -> Problem:
    """Read the file as free MPS, or failing that as fixed MPS.

    If both fail, the error comes from the attempt that got further, which is more likely the intended format.
    """
    failures, readings = [], []
    for fixed in (False, True):
        records, outline = Records(source.text, fixed), _Outline()
        try:
            records.read(outline.read_line)
        except LineError as error:
            failures.append((records.line, error))
            continue
        readings.append((records, outline))
        # A bound on a column that is not in COLUMNS may come from splitting a fixed-format name at a space.
        # Then the fixed format is tried too, and the reading with fewer such columns is kept.
        if not records.unlisted:
            break
    if not readings:
        line, cause = max(failures, key=lambda failure: failure[0])
        is_cut = line > source.text.count(b"\n") and outline.section in DATA_SECTIONS
        raise source.error(line, f"{cause}; the file may be cut short" if is_cut else cause)
    records, outline = min(readings, key=lambda reading: len(reading[0].unlisted))
    if outline.section != "ENDATA":
        raise source.error(max(records.line, 1), "the file ends without ENDATA; it may be cut short")
    if not outline.has_columns:
        raise source.error(records.line, "the file has no COLUMNS section")
    return _problem(source, records, outline)


def _problem(source: Source, records: Records, outline: _Outline) -> Problem:
    """Build the `Problem` from the parsed records, with MPS's defaults for all that the file leaves out."""
    row_names, kinds, rhs, ranges = records.rows()
    col_names, integer, lower, upper = records.columns()
    for name, line in records.ignored_sets.items():
        source.warn(f"set {name!r} is ignored: only a section's first set is read", line)
    for name, line in list(records.unlisted.items())[:1]:
        cause = "has a bound but is not in COLUMNS, so it is added with no entries; is it misspelt?"
        source.warn(f"column {name!r}{_and_more(len(records.unlisted))} {cause}", line)
    for name, line in list(records.disputed.items())[:1]:
        cause = "has bounds that overlap, which readers resolve in different ways"
        rule = "here the later one counts, and BV cuts the others to 0 and 1"
        source.warn(f"column {name!r}{_and_more(len(records.disputed))} {cause}; {rule}", line)
    rhs[np.isnan(rhs)] = 0.0
    matrix = sp.csc_array(records.entries(), shape=(len(row_names), len(col_names))).tocsr()
    is_row = kinds != b"N"
    candidates = [int(i) for i in np.flatnonzero(~is_row) if outline.objective_name in (None, row_names[i])]
    if outline.objective_name and not candidates:
        line = source.text.upper().count(b"\n", 0, source.text.upper().find(b"OBJNAME")) + 1
        raise source.error(line, f"OBJNAME gives {outline.objective_name!r}, which is not an N row")
    named = _cmpl_comment(source, b"OBJNAME")
    objective = ([i for i in candidates if named and row_names[i] == named[1].decode()] or candidates)[:1]
    row_lower, row_upper = _row_bounds(kinds, rhs, ranges, records.long_ranges)
    fractions = _row_fractions(records.fractions, kinds, rhs, ranges, row_lower, row_upper)
    # By convention, an integer column with no bounds is binary.
    upper[integer & np.isnan(lower) & np.isnan(upper)] = 1.0
    warn_of_invisible_differences(source, col_names)
    cost = matrix[objective].toarray()[0] if objective else np.zeros(len(col_names))
    sign, offset, maximize = _objective(source, outline, rhs[objective].sum())
    problem = Problem(
        sign * cost + 0.0,
        matrix[is_row],
        row_lower[is_row],
        row_upper[is_row],
        *_column_bounds(source, col_names, lower, upper),
        offset=offset,
        maximize=maximize,
        integer=integer,
        name=outline.name,
        row_names=[name for name, kept in zip(row_names, is_row.tolist(), strict=True) if kept],
        col_names=col_names,
    )
    return (
        with_fractions(problem, _by_field(fractions, problem, is_row, objective, sign))
        if fractions
        else problem
    )


def _row_fractions(
    given: Fractions, kinds: np.ndarray, rhs: Floats, ranges: Floats, lower: Floats, upper: Floats
) -> Fractions:
    """The file's fractions, and the rows' bounds that follow from them, whose doubles are corrected too."""
    found = dict(given)
    for i in {key[1] for key in given if key[0] in ("rhs", "range") and abs(rhs[key[1]]) < INFINITE_BOUND}:
        side, width = given.get(("rhs", i), rhs[i]), abs(given.get(("range", i), np.nan_to_num(ranges[i])))
        is_downward = kinds[i] == b"L" or (kinds[i] == b"E" and ranges[i] < 0)
        for field, bounds, step in (
            ("row_lower", lower, -width if is_downward else 0.0),
            ("row_upper", upper, 0.0 if is_downward else width),
        ):
            if np.isfinite(bounds[i]):
                found[field, i] = exact_sum(side, step)
                bounds[i] = rounded(found[field, i])
    return found


def _by_field(
    fractions: Fractions, problem: Problem, is_row: Mask, objective: list[int], sign: int
) -> dict[str, dict[Position, Fraction]]:
    """The fractions at their positions in the problem, which lacks the N rows. `sign` is its costs'."""
    place, found = (np.cumsum(is_row) - 1).tolist(), defaultdict[str, dict[Position, Fraction]](dict)
    for (kind, first, *rest), value in fractions.items():
        if kind in ("col_lower", "col_upper"):
            found[kind][first,] = value
        elif is_row[first] and kind not in ("rhs", "range"):
            found["A" if kind == "entry" else kind][place[first], *rest] = value
        elif first in objective and kind == "entry":
            found["c"][*rest,] = sign * value
        elif first in objective and kind == "rhs":
            found["offset"][()] = value if rounded(value) == problem.offset else -value
    return found


def _objective(source: Source, outline: _Outline, rhs: float) -> tuple[int, float, bool]:
    """The costs' sign, the constant and whether to maximize, as the file's writer means them."""
    was_maximized, sign = recorded_sense(source), 1
    if was_maximized is None or outline.maximize not in (None, was_maximized):
        return sign, _constant(source, rhs), _maximizes(source, outline)
    # lp_solve turns a maximization into a minimization by negating it, and writes that problem's constant
    # as the RHS. Unless the file has OBJSENSE, the costs are the negated ones too.
    if was_maximized and outline.maximize is None:
        source.warn(
            "maximizing, with the objective's signs turned back, as lp_solve's origsense comment says; "
            "most solvers minimize the negated objective"
        )
        sign = -1
    elif rhs and not was_maximized:
        source.warn(_other_sign(rhs, "lp_solve"))
    return sign, 0.0 - rhs if was_maximized else rhs, was_maximized


def _other_sign(constant: float, writer: str) -> str:
    return (
        f"the objective's constant is {constant:+g}, as {writer}, which wrote this file, means it; "
        "most solvers give it the other sign"
    )


def _constant(source: Source, objective_rhs: float) -> float:
    """The objective's constant: minus the RHS of its row, or the RHS itself in a file that GLPK wrote."""
    if objective_rhs and GLPK_HEADER.search(source.text, 0, PREAMBLE_BYTES):
        source.warn(_other_sign(objective_rhs, "GLPK"))
        return objective_rhs
    return 0.0 - objective_rhs


def _and_more(count: int) -> str:
    return f" (and {count - 1} more)" if count > 1 else ""


def _maximizes(source: Source, outline: _Outline) -> bool:
    if outline.maximize is not None:
        return outline.maximize
    writer, comment = "PuLP's *SENSE", PULP_SENSE.search(source.text, 0, PREAMBLE_BYTES)
    if (sense := _cmpl_comment(source, b"OBJSENSE")) and OBJSENSE_MAXIMIZES.get(sense[1].decode().upper()):
        writer, comment = "CMPL's OBJSENSE", sense
    if comment:
        line = source.text.count(b"\n", 0, comment.start()) + 1
        source.warn(f"maximizing, as {writer} comment says; most solvers ignore it", line)
    return comment is not None


def _cmpl_comment(source: Source, keyword: bytes) -> re.Match[bytes] | None:
    """The comment, such as "* OBJSENSE max", in which a file from CMPL gives a keyword's value.

    In any other file, such a line is more likely one that was switched off.
    """
    if not CMPL_HEADER.search(source.text, 0, PREAMBLE_BYTES):
        return None
    comment = re.compile(rb"^\*[ \t]*" + keyword + rb"[ \t]+(\S+)", re.IGNORECASE | re.MULTILINE)
    return comment.search(source.text, 0, PREAMBLE_BYTES)


def _row_bounds(
    kinds: np.ndarray, rhs: Floats, ranges: Floats, long_ranges: dict[int, str]
) -> tuple[Floats, Floats]:
    """The rows' lower and upper bounds, from their types, right-hand sides and ranges.

    One bound is the right-hand side. The other lies |range| below it for an L row, or for an E row with a
    negative range, and otherwise above it.
    """
    width = np.where(np.isnan(ranges), np.where(kinds == b"E", 0.0, np.inf), np.abs(ranges))
    downward: Mask = (kinds == b"L") | ((kinds == b"E") & (ranges < 0))
    sign = np.where(downward, -1.0, 1.0)
    bounded = (width < INFINITE_BOUND) & (np.abs(rhs) < INFINITE_BOUND)
    other_side = sign * np.inf
    other_side[bounded] = rhs[bounded] + (sign * width)[bounded]
    # A range with more digits than a double holds is added in rational arithmetic, so that the other bound is
    # rounded only once. The limit on its length keeps that arithmetic cheap.
    for i, text in long_ranges.items():
        if bounded[i] and width[i] > 0 and len(text) < 2000:
            other_side[i] = Fraction(rhs[i]) + int(sign[i]) * abs(Fraction(text.lower().replace("d", "e")))
    return np.where(downward, other_side, rhs), np.where(downward, rhs, other_side)


def _column_bounds(source: Source, names: list[str], lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Fill in the bounds that the file leaves out (NaN), with 0 below and infinity above.

    By convention, a column with a negative upper bound gets minus infinity below instead.
    """
    freed = np.flatnonzero(np.isnan(lower) & (upper < 0))
    if len(freed):
        source.warn(
            f"column {names[freed[0]]!r}{_and_more(len(freed))} has a negative upper bound and no lower "
            "bound, so its lower bound is taken as minus infinity"
        )
        lower[freed] = -np.inf
    return np.where(np.isnan(lower), 0.0, lower), np.where(np.isnan(upper), np.inf, upper)
