"""Read the CPLEX LP format. docs/formats.md lists the conventions."""

import math
import re
from array import array
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from sparselp.formats.source import LineError, Source
from sparselp.problem import INFINITE_BOUND, Problem

SECTION_WORDS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.|st|lazy\s+constraints",
    "bounds": r"bounds?",
    "integers": r"generals?|gen|integers?",
    "binaries": r"binary|binaries|bin",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos[12]?",
    "end": r"end",
}
NAME_CHARACTER = r"[^\s\x00-\x1f:+\-*^<>=\\≤≥]"
# A section's word opens a line, and is not a label or the start of a longer name. Followed by a
# comparison or `free`, it is a variable that happens to have that name.
SECTION = "|".join(f"(?P<{kind}>{words})" for kind, words in SECTION_WORDS.items())
TOKEN = re.compile(
    rf"""^[ \t]*(?:{SECTION})(?!{NAME_CHARACTER})(?![ \t]*(?:[<>=]|free\b))(?P<colon>[ \t]*:)?
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+|d[+-][0-9]+)?)
    | (?P<name>(?![\[\]])(?:(?<=\w)\[[^\s\[\]:*^<>=]*\]|{NAME_CHARACTER})+)(?P<label>[ \t]*:)?
    | (?P<sign>[+]|-(?!>)) | (?P<comparison><=?|>=?|=[<>=]?|[≤≥]) | (?P<other>->|\S)""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
COMMENT = re.compile(r"\\\*(?:(?!\\\*).){0,10000}?\*\\|\\[^\n]*", re.DOTALL)
OPENING = re.compile(rf"\s*(?:{SECTION_WORDS['min']}|{SECTION_WORDS['max']})\b", re.IGNORECASE)
INFINITIES = ("inf", "infinity")
RANGE_SUFFIX = "~upper"  # marks a row that is the upper side of the row before it
PROBLEM_NAME = re.compile(rb"\A\\ ?Problem name: *(.*)")
GLPK_CONSTANT = re.compile(rb"^\\\* constant term = ([-+]?\d+\.?\d*(?:e[-+]?\d\d?)?) \*\\", re.MULTILINE)
ARITHMETIC = re.compile(r"^[/(]|/\d+$|;$")
LOOKAHEAD = 6
Token = tuple[str, str]


def _without_comments(text: str) -> str:
    return COMMENT.sub(lambda comment: "\n" * comment.group().count("\n"), text)


def is_lp(source: Source) -> bool:
    head = source.text[:65536].decode(errors="ignore")
    return head.lstrip().startswith("\\") or OPENING.match(head) is not None


def read_lp(source: Source) -> Problem:
    text = _without_comments(source.text.decode())
    parser = _Parser(text)
    try:
        problem = parser.parse()
    except LineError as error:
        raise source.error(parser.line(), error) from None
    for name in parser.crossed_by_default():
        source.warn(f"{name!r} has a negative upper bound, and its lower bound is still 0")
    for name in parser.suspicious_names():
        source.warn(f"{name!r} is read as one variable's name; LP has no brackets, fractions or separators")
    for name in parser.only_bounded[:1]:
        source.warn(f"{name!r} has a bound but appears in no row and not in the objective; is it misspelt?")
    if constant := GLPK_CONSTANT.search(source.text):
        source.warn("adding the objective constant from GLPK's comment; most solvers ignore it")
        problem = problem.replace(offset=problem.offset + float(constant[1]))
    named = PROBLEM_NAME.match(source.text)
    return problem.replace(name=named[1].decode().strip()) if named else problem


def _token(match: re.Match[str], first: bool) -> Token:
    kind = match.lastgroup or ""
    if kind == "label":
        return kind, match["name"]
    if kind == "colon":
        word = match.group().rstrip(":").strip()
        opens_objective = first and (match["min"] or match["max"])
        if not (opens_objective or (match["rows"] and (" " in word or "." in word))):
            return "label", word
        return next(kind for kind in ("min", "max", "rows") if match[kind]), word
    return kind, match[kind]


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0
        self.tokens: list[Token] = []
        self.offsets = array("q")
        for match in TOKEN.finditer(text):
            self.tokens.append(_token(match, first=not self.tokens))
            self.offsets.append(match.start())
        self.tokens += [("eof", "")] * LOOKAHEAD
        self.offsets.extend([len(text.rstrip())] * LOOKAHEAD)
        self.columns: dict[str, int] = {}
        self.row_names: list[str | None] = []
        self.row_bounds: list[tuple[float, float]] = []
        self.indptr = [0]
        self.indices: list[int] = []
        self.data: list[float] = []
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: set[int] = set()
        self.binaries: set[int] = set()
        self.only_bounded: list[str] = []
        self._labels: set[str] = set()

    def parse(self) -> Problem:
        maximize = self._expect(("min", "max"), "Minimize or Maximize")[0] == "max"
        if self._peek()[1].lower() == "multi" and self._peek(2)[1].lower() == "objectives":
            self._refuse("the model has several objectives")
        self._accept("label")
        cost, offset = self._expression()
        readers: dict[str, Callable[[], None]] = {
            "rows": self._row,
            "bounds": self._bound,
            "integers": lambda: self.integers.add(self._column()),
            "binaries": lambda: self.binaries.add(self._column()),
            "semi": lambda: self._refuse(f"{self._peek()[1]!r} is semi-continuous"),
            "sos": lambda: self._refuse("special ordered sets (SOS) are not supported"),
        }
        while (
            section := self._expect((*readers, "end"), "a sign or a section such as Subject To")[0]
        ) != "end":
            while self._peek()[0] not in (*SECTION_WORDS, "eof"):
                readers[section]()
        self._expect(("eof",), "nothing after End")
        return self._problem(cost, offset, maximize)

    def line(self) -> int:
        return self.text.count("\n", 0, self.offsets[self.position]) + 1

    def _continues_line(self) -> bool:
        return self.text.find("\n", self.offsets[self.position - 1], self.offsets[self.position]) < 0

    def suspicious_names(self) -> list[str]:
        """The first legal name that is more likely to be arithmetic, or part of another name."""

        def is_unbalanced(name: str) -> bool:
            return name.count("(") != name.count(")") or name.count("[") != name.count("]")

        return [name for name in self.columns if is_unbalanced(name) or ARITHMETIC.search(name)][:1]

    def crossed_by_default(self) -> list[str]:
        names = list(self.columns)
        return [names[j] for j, upper in self.upper.items() if upper < 0 and j not in self.lower][:1]

    def _peek(self, ahead: int = 0) -> Token:
        return self.tokens[self.position + ahead]

    def _accept(self, kind: str) -> str | None:
        if self.tokens[self.position][0] != kind:
            return None
        self.position += 1
        return self.tokens[self.position - 1][1]

    def _expect(self, kinds: tuple[str, ...], wanted: str) -> Token:
        kind, text = self._peek()
        if kind in kinds:
            self.position += 1
            return kind, text
        if kind == "eof":
            raise LineError("the file ends without End; it may be cut short")
        if text in ("[", "^", "*"):
            self._refuse("quadratic terms are not supported")
        if text == "->":
            self._refuse("indicator constraints are not supported")
        raise LineError(f"expected {wanted}, but found {text[:60]!r}")

    def _refuse(self, cause: str) -> None:
        raise LineError(f"{cause}: this is not a linear program")

    def _column(self) -> int:
        kind, name = self._peek()
        if kind == "name" and (name.lower() in (*INFINITIES, "nan") or name[0] == ","):
            raise LineError(f"{name[:60]!r} is neither a finite number nor a variable")
        return self.columns.setdefault(self._expect(("name",), "a variable")[1], len(self.columns))

    def _signs(self) -> float:
        sign = 1.0
        while text := self._accept("sign"):
            sign = -sign if text == "-" else sign
        return sign

    def _expression(self) -> tuple[dict[int, float], float]:
        """Terms, each after the first led by a sign. Returns the coefficients and the constant."""
        terms: dict[int, float] = {}
        constant = 0.0
        follows: tuple[str, ...] = ("sign", "number", "name")
        while self._peek()[0] in follows:
            value, follows = self._signs(), ("sign",)
            if number := self._accept("number"):
                value *= _number(number)
                if math.isinf(value):
                    raise LineError(f"the coefficient {number} is infinite")
                if self._peek() == ("other", "*") and self._peek(1)[0] == "name":
                    self.position += 1
                if self._peek()[0] != "name":
                    constant += value
                    continue
            j = self._column()
            terms[j] = terms.get(j, 0.0) + value
        return terms, constant

    def _value(self) -> float:
        sign = self._signs()
        if self._peek()[0] == "name" and self._peek()[1].lower() in INFINITIES:
            self.position += 1
            return sign * math.inf
        return sign * _number(self._expect(("number",), "a number")[1])

    def _leading_limits(self) -> tuple[float | None, float | None]:
        """The limits set by an opening `value <=`, if there is one."""
        ahead = int(self._peek()[0] == "sign")
        kind, text = self._peek(ahead)
        if (kind != "number" and text.lower() not in INFINITIES) or self._peek(ahead + 1)[0] != "comparison":
            return None, None
        if self._peek(ahead + 2)[0] == "number" and self._peek(ahead + 3)[0] != "name":
            return None, None  # a row with no variables
        value = self._value()
        return _limits(self._expect(("comparison",), "")[1], value)[::-1]

    def _all_limits(self, leading: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
        lower, upper = leading
        if leading == (None, None) or self._peek()[0] == "comparison":
            low, high = _limits(self._expect(("comparison",), "a sign, <=, >= or =")[1], self._value())
            if (low is not None and lower is not None) or (high is not None and upper is not None):
                self.position -= 1
                raise LineError("the two comparisons must point the same way")
            lower, upper = lower if low is None else low, upper if high is None else high
        if (lower or 0) >= INFINITE_BOUND or (upper or 0) <= -INFINITE_BOUND:
            self.position -= 1
            raise LineError("no value can meet this infinite bound")
        return lower, upper

    def _row(self) -> None:
        label = self._accept("label")
        if label in self._labels:
            self.position -= 1
            raise LineError(f"row {label!r} is declared twice")
        self._labels.update([label] if label else [])
        leading = self._leading_limits()
        terms, constant = self._expression()
        lower, upper = self._all_limits(leading)
        if self._peek()[0] in ("sign", "name", "number") and self._continues_line():
            raise LineError(
                f"the right-hand side must be one number, but {self._peek()[1][:60]!r} follows it"
            )
        lower, upper = (
            -math.inf if lower is None else lower - constant,
            math.inf if upper is None else upper - constant,
        )
        if lower == -math.inf and self._completes_range(label, terms):
            self.row_bounds[-1] = self.row_bounds[-1][0], upper
            return
        self.row_names.append(label)
        self.row_bounds.append((lower, upper))
        self.indices += terms
        self.data += terms.values()
        self.indptr.append(len(self.data))

    def _completes_range(self, label: str | None, terms: dict[int, float]) -> bool:
        if not self.row_names or label != f"{self.row_names[-1]}{RANGE_SUFFIX}":
            return False
        before = dict(zip(self.indices[self.indptr[-2] :], self.data[self.indptr[-2] :], strict=True))
        return before == terms and self.row_bounds[-1][1] == math.inf

    def _bound(self) -> None:
        leading = self._leading_limits()
        if (name := self._peek()[1]) not in self.columns:
            self.only_bounded.append(name)
        j = self._column()
        lower: float | None
        upper: float | None
        if leading == (None, None) and self._peek()[1].lower() == "free":
            self.position += 1
            lower, upper = -math.inf, math.inf
        else:
            lower, upper = self._all_limits(leading)
        if lower is not None:
            self.lower[j] = lower
        if upper is not None:
            self.upper[j] = upper

    def _problem(self, cost: dict[int, float], offset: float, maximize: bool) -> Problem:
        m, n = len(self.row_names), len(self.columns)
        c, lower, upper, integer = np.zeros(n), np.zeros(n), np.full(n, np.inf), np.zeros(n, bool)
        for vector, given in ((c, cost), (lower, self.lower), (upper, self.upper)):
            vector[list(given)] = list(given.values())
        binaries = list(self.binaries)
        lower[binaries], upper[binaries] = np.maximum(lower[binaries], 0), np.minimum(upper[binaries], 1)
        integer[list(self.integers | self.binaries)] = True
        row_lower, row_upper = np.array(self.row_bounds).reshape(m, 2).T
        A = sp.csr_array((self.data, self.indices, self.indptr), shape=(m, n))
        row_names = [name or self._unused(f"R{i}") for i, name in enumerate(self.row_names)]
        data = c, A, row_lower, row_upper, lower, upper, offset, maximize
        return Problem(*data, integer=integer, row_names=row_names, col_names=list(self.columns))

    def _unused(self, name: str) -> str:
        while name in self._labels:
            name += "_"
        return name


def _number(text: str) -> float:
    return float(text.lower().replace("d", "e"))


def _limits(comparison: str, value: float) -> tuple[float | None, float | None]:
    """The (lower, upper) that `something <comparison> value` sets."""
    if "<" in comparison or comparison == "≤":
        return None, value
    return (value, None) if ">" in comparison or comparison == "≥" else (value, value)
