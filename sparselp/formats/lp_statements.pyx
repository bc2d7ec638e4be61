"""Parse the statements of an LP file into arrays, by recursive descent. `lp.py` makes a Problem of them."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, isfinite, isinf, isnan
from libcpp.vector cimport vector

from sparselp.formats.fields cimport Field, Slot, add_name, find_name, same, spell
from sparselp.formats.lp_tokens cimport (
    BINARIES, BOUNDS, COMPARISON, END, END_OF_FILE, GENERAL_CONSTRAINTS, INTEGERS, LABEL, MAXIMIZE, MINIMIZE,
    NAME, NUMBER, OTHER, ROWS, SEMI, SIGN, Kind, Token, Tokens
)
from sparselp.formats.number cimport is_word, parse_number
from sparselp.support.pointers cimport to_array

from sparselp.formats.fractions import exact_sum, parse_fraction, rounded
from sparselp.formats.lp_words import Words
from sparselp.formats.source import LineError

cnp.import_array()

# `lp_writer.py` writes a range as two rows, `name` and `name~upper`, and the parser joins them again.
cdef bytes UPPER_SIDE = b"~upper"
RANGE_SUFFIX = UPPER_SIDE.decode()


# Limits are the bounds that one statement puts on a row or a column. A bound that is not given is NaN.
cdef struct Limits:
    double lower, upper


cdef inline bint token_is(Token* token, const char* lower_case) noexcept:
    return is_word(token.text.text, token.text.length, lower_case)


cdef inline bint is_infinity(Token* token) noexcept:
    return token.kind == NAME and (token_is(token, b"inf") or token_is(token, b"infinity"))


cdef inline object sum_if_exact(double first, first_exact, double second, second_exact):
    """The exact sum if either number has an exact value and both are finite, and otherwise None."""
    if (first_exact is None and second_exact is None) or not isfinite(first) or not isfinite(second):
        return None
    return exact_sum(
        first if first_exact is None else first_exact, second if second_exact is None else second_exact
    )


cdef class Statements:
    """A parser of one LP file, and the rows, columns and matrix that it has read.

    The matrix's first row is the objective. A column's bound that the file does not give is NaN.

    `is_spaced` selects Gurobi's dialect, in which a number with no variable after it is itself a variable.
    """

    cdef readonly bint maximize
    cdef readonly double offset
    cdef readonly dict doubts
    """For each kind of statement that may not mean what it says, the first one's variable and line."""
    cdef readonly object repeated
    """The name of the first column that one row mentions twice, or that two statements bound, or None."""
    cdef readonly object repeated_label
    """The first label that two rows share, and the line of the second of them, or None."""
    cdef readonly dict fractions
    """The exact value of each number that a fraction went into, by its kind and its index."""
    # These are None unless a fraction went into them: the number that was read last, the constant of the last
    # sum, and the two limits of the present statement.
    cdef object fraction, exact_constant, exact_lower, exact_upper
    cdef Tokens tokens
    cdef bint error_is_at_previous, is_spaced
    cdef vector[Field] col_names, labels
    cdef vector[Slot] col_table, label_table
    # `label_of_row` indexes `labels`, and is -1 for a row without one. `latest_entry[j]` is the position in
    # `values` of column j's last entry, or -1, so a repeated term is found without a search.
    cdef vector[int] starts, indices, label_of_row, latest_entry
    cdef vector[double] values, row_lower, row_upper, lower, upper
    cdef vector[char] integer, binary

    def __init__(self, bytes text, bint is_spaced=False):
        self.tokens = Words(text) if is_spaced else Tokens(text)
        self.is_spaced, self.doubts, self.fractions = is_spaced, {}, {}

    @property
    def has_sign_in_word(self):
        return self.tokens.has_sign_in_word

    @property
    def line(self):
        """The line number to report with the error that `read` raised."""
        return self.tokens.previous().line if self.error_is_at_previous else self.tokens.peek().line

    def read(self):
        cdef Kind section
        self.read_objective()
        while (section := self.expect(ROWS, END, "a sign or a section such as Subject To").kind) != END:
            is_short = self.tokens.previous().text.length == 3
            while self.tokens.peek().kind <= OTHER or self.opens_with_keyword_name(section, is_short):
                self.read_statement(section)
        self.expect(END_OF_FILE, END_OF_FILE, "nothing after End")

    cdef int read_objective(self) except -1:
        self.maximize = self.expect(MINIMIZE, MAXIMIZE, "Minimize or Maximize").kind == MAXIMIZE
        cdef Token* first = self.tokens.peek()
        cdef bint is_split = token_is(first, b"multi") and token_is(self.tokens.peek(2), b"objectives")
        if is_split or token_is(first, b"multi-objectives"):
            self.refuse("the model has several objectives")
        self.accept(LABEL)
        self.starts.push_back(0)
        self.offset = self.read_terms()
        self.note("offset", 0, self.exact_constant)
        self.starts.push_back(self.indices.size())
        return 0

    cdef int read_statement(self, Kind section) except -1:
        cdef int j
        self.exact_lower = self.exact_upper = None
        if section == ROWS:
            return self.read_row()
        if section == BOUNDS:
            return self.read_bound()
        if section == SEMI:
            self.refuse(f"{spell(self.tokens.peek().text)!r} is semi-continuous")
        if section == GENERAL_CONSTRAINTS:
            self.refuse("general constraints are not supported")
        if section != INTEGERS and section != BINARIES:
            self.refuse("special ordered sets (SOS) are not supported")
        cdef int known = self.col_names.size()
        j = self.read_column()
        if j == known:
            self.doubt("only listed", j)
        if section == BINARIES and (self.lower[j] < 0 or self.upper[j] > 1):
            self.doubt("wide binary", j)
        self.integer[j] = True
        self.binary[j] |= section == BINARIES
        return 0

    cdef int doubt(self, str kind, int j) except -1:
        if kind not in self.doubts:
            self.doubts[kind] = spell(self.col_names[j]), self.tokens.previous().line
        return 0

    cdef bint opens_with_keyword_name(self, Kind section, bint is_short) except -1:
        """Whether the next token, a keyword, is a variable that opens a statement. It then becomes a name.

        `is_short` says that the section's own keyword is one such as `bin`.
        """
        if section != INTEGERS and section != BINARIES:
            return self.takes_keyword_for_name()
        # In a list of variables, only an earlier use of the word can show that it is one of them.
        cdef Token* token = self.tokens.peek()
        if self.is_spaced or token.kind == END_OF_FILE or self.tokens.peek(1).kind == END_OF_FILE:
            return False
        # A keyword at the margin is a header if the names around it are indented, as HiGHS writes them.
        cdef Token* beside = self.tokens.peek(1)
        beside = beside if beside.kind == NAME else self.tokens.previous()
        cdef bint is_among_indented = beside.kind == NAME and beside.text.text[-1] in b" \t"
        if token.text.text[-1] == c'\n' and (is_short or is_among_indented):
            return False
        cdef int j = find_name(self.col_table, self.col_names, token.text)
        if j != -1:
            token.kind = NAME
            self.doubts.setdefault("keyword", (spell(token.text), token.line))
        return j != -1

    cdef bint takes_keyword_for_name(self) noexcept:
        """Whether the next token is a keyword that stands within a sum. It then becomes a name.

        A keyword is recognized only at the start of a line, where a long sum may happen to put a variable.
        """
        cdef Token* token = self.tokens.peek()
        if token.kind <= OTHER or token.kind == END_OF_FILE or self.is_spaced:
            return False
        cdef Kind after = self.tokens.peek(1).kind
        # Only the sections of rows and of bounds can open with a sign, and only the rows follow the
        # objective.
        cdef bint may_open_with_sign = token.kind == ROWS or token.kind == BOUNDS
        cdef bint ends_objective = after == ROWS and self.starts.size() == 1 and token.kind != ROWS
        if after == COMPARISON or (after == SIGN and not may_open_with_sign) or ends_objective:
            token.kind = NAME
        return token.kind == NAME

    cdef inline Token* accept(self, Kind kind) noexcept:
        """Take the next token if it is of this kind, and otherwise return NULL."""
        return self.tokens.take() if self.tokens.peek().kind == kind else NULL

    cdef Token* expect(self, Kind first, Kind last, str wanted) except NULL:
        """Take the next token, whose kind must be from `first` to `last`. An error names what is `wanted`."""
        cdef Token* token = self.tokens.peek()
        if first <= token.kind <= last:
            return self.tokens.take()
        if token.kind == END_OF_FILE:
            raise LineError("the file ends without End; it may be cut short")
        text = spell(token.text)
        if text in ("[", "^", "*"):
            self.refuse("quadratic terms are not supported")
        if text == "->":
            self.refuse("indicator constraints are not supported")
        raise LineError(f"expected {wanted}, but found {text[:60]!r}")

    cdef int refuse(self, str cause) except -1:
        raise LineError(f"{cause}: this is not a linear program")

    cdef int fail_at_previous(self, str cause) except -1:
        """Raise an error that belongs to the line of the token just taken, rather than of the next one."""
        self.error_is_at_previous = True
        raise LineError(cause)

    cdef int read_column(self) except -1:
        """Take a variable's name and return its column's index. A new name adds a column."""
        cdef Token* token = self.tokens.peek()
        cdef bint is_value = is_infinity(token) or token_is(token, b"nan") or token.text.text[0] == c','
        if token.kind == NAME and is_value and not self.is_spaced:
            raise LineError(f"{spell(token.text)[:60]!r} is neither a finite number nor a variable")
        cdef Field name = self.expect(NUMBER if self.is_spaced else NAME, NAME, "a variable").text
        cdef int j = find_name(self.col_table, self.col_names, name)
        if j != -1:
            return j
        self.latest_entry.push_back(-1)
        self.lower.push_back(NAN)
        self.upper.push_back(NAN)
        self.integer.push_back(False)
        self.binary.push_back(False)
        return add_name(self.col_table, self.col_names, name)

    cdef inline int read_sign(self) noexcept:
        cdef Token* signs = self.accept(SIGN)
        return signs.direction if signs else 1

    cdef double value_of(self, Token* number, int sign) except? -1:
        cdef double value = parse_number(number.text.text, number.text.length)
        self.fraction = sign * parse_fraction(spell(number.text)) if isnan(value) else None
        return sign * value if self.fraction is None else rounded(self.fraction)

    cdef int note(self, str kind, int index, exact) except -1:
        """Record a number's exact value, or with None that it has none."""
        if exact is not None:
            self.fractions[kind, index] = exact
        elif self.fractions:
            self.fractions.pop((kind, index), None)
        return 0

    cdef double read_terms(self) except? -1:
        """Append a sum such as `2 x - y + 5` to the matrix's current row, and return its constant part."""
        cdef double value, constant = 0
        cdef Token* number
        cdef Kind kind = self.tokens.peek().kind
        cdef bint has_more = kind == SIGN or kind == NUMBER or kind == NAME or self.takes_keyword_for_name()
        self.exact_constant = None
        while has_more:
            value = self.read_sign()
            number = NULL
            self.fraction = None
            # In Gurobi's dialect, a number is a coefficient only if a name or another number follows it.
            if not self.is_spaced or self.tokens.peek(1).kind <= NAME:
                number = self.accept(NUMBER)
            if number:
                value = self.value_of(number, <int>value)
                if isinf(value):
                    raise LineError(f"the coefficient {spell(number.text)} is infinite")
                if token_is(self.tokens.peek(), b"*") and self.tokens.peek(1).kind == NAME:
                    self.tokens.take()
            self.takes_keyword_for_name()
            if number and self.tokens.peek().kind != NAME and not self.is_spaced:
                self.exact_constant = sum_if_exact(constant, self.exact_constant, value, self.fraction)
                constant = constant + value if self.exact_constant is None else rounded(self.exact_constant)
                if isinf(constant):
                    self.fail_at_previous("the constants add up to infinity")
            else:
                self.add_entry(self.read_column(), value)
            has_more = self.tokens.peek().kind == SIGN
        return constant

    cdef int add_entry(self, int j, double value) except -1:
        """Add `value` to the coefficient of column j in the current row."""
        if self.latest_entry[j] < self.starts.back():
            self.latest_entry[j] = self.indices.size()
            self.indices.push_back(j)
            self.values.push_back(0)
        elif self.repeated is None:
            self.repeated = spell(self.col_names[j])
        cdef int p = self.latest_entry[j]
        exact = None
        if self.fractions or self.fraction is not None:
            exact = sum_if_exact(self.values[p], self.fractions.get(("entry", p)), value, self.fraction)
            self.note("entry", p, exact)
        self.values[p] = self.values[p] + value if exact is None else rounded(exact)
        if isinf(self.values[p]):
            self.fail_at_previous(f"the coefficients of {spell(self.col_names[j])[:60]!r} add up to infinity")
        return 0

    cdef double read_value(self) except? -1:
        cdef int sign = self.read_sign()
        if is_infinity(self.tokens.peek()):
            self.tokens.take()
            self.fraction = None
            return sign * INFINITY
        return self.value_of(self.expect(NUMBER, NUMBER, "a number"), sign)

    cdef Limits limits_of(self, int direction, double value) noexcept:
        """The limits set by `... <= value`, `... = value` or `... >= value`, for `direction` -1, 0 or 1."""
        if direction >= 0:
            self.exact_lower = self.fraction
        if direction <= 0:
            self.exact_upper = self.fraction
        return Limits(NAN if direction < 0 else value, NAN if direction > 0 else value)

    cdef bint opens_with_limit(self) noexcept:
        """Whether a value and a comparison come next, as in `1 <= x`, but not as in the empty row `0 <= 5`.
        """
        cdef int ahead = self.tokens.peek().kind == SIGN
        cdef Token* value = self.tokens.peek(ahead)
        if self.is_spaced and not ahead and self.tokens.peek(3).kind != COMPARISON:
            if self.tokens.peek(2).kind != NAME or is_infinity(self.tokens.peek(2)):
                return False  # The variable's name is a number, as in `2 <= 5`.
        return (
            (value.kind == NUMBER or is_infinity(value)) and self.tokens.peek(ahead + 1).kind == COMPARISON
            and (
                self.tokens.peek(ahead + 2).kind != NUMBER or self.tokens.peek(ahead + 3).kind == NAME
                or (self.is_spaced and self.tokens.peek(ahead + 3).kind == COMPARISON)
            )
        )

    cdef Limits read_leading_limit(self) except *:
        if not self.opens_with_limit():
            return Limits(NAN, NAN)
        cdef double value = self.read_value()
        return self.limits_of(-self.tokens.take().direction, value)

    cdef int complete_limits(self, Limits* limits) except -1:
        """Add the comparison that follows an expression to `limits`.

        That comparison is optional if one came before the expression, as in `1 <= x`.
        """
        cdef Limits more
        cdef int direction
        if (isnan(limits.lower) and isnan(limits.upper)) or self.tokens.peek().kind == COMPARISON:
            direction = self.expect(COMPARISON, COMPARISON, "a sign, <=, >= or =").direction
            more = self.limits_of(direction, self.read_value())
            if (direction >= 0 and not isnan(limits.lower)) or (direction <= 0 and not isnan(limits.upper)):
                self.fail_at_previous("the two comparisons must point the same way")
            limits.lower = limits.lower if isnan(more.lower) else more.lower
            limits.upper = limits.upper if isnan(more.upper) else more.upper
        if limits.lower >= 1e20 or limits.upper <= -1e20:
            self.fail_at_previous("no value can meet this infinite bound")
        return 0

    cdef int read_label(self) except -2:
        """Take a row's label and return its index in `labels`, or -1 if the row has none."""
        cdef Token* label = self.accept(LABEL)
        if label == NULL:
            return -1
        cdef int known = find_name(self.label_table, self.labels, label.text)
        if known != -1 and self.repeated_label is None:
            self.repeated_label = spell(label.text), label.line
        return add_name(self.label_table, self.labels, label.text) if known == -1 else known

    cdef int read_row(self) except -1:
        cdef int label = self.read_label()
        cdef Limits limits = Limits(NAN, NAN) if self.is_spaced else self.read_leading_limit()
        cdef double constant = self.read_terms()
        self.complete_limits(&limits)
        cdef Token* after = self.tokens.peek()
        if after.kind in (SIGN, NAME, NUMBER) and after.line == self.tokens.previous().line:
            text = spell(after.text)[:60]
            raise LineError(f"the right-hand side must be one number, but {text!r} follows it")
        moved = None if self.exact_constant is None else -self.exact_constant
        exact_lower = sum_if_exact(limits.lower, self.exact_lower, -constant, moved)
        exact_upper = sum_if_exact(limits.upper, self.exact_upper, -constant, moved)
        cdef double lower = -INFINITY if isnan(limits.lower) else limits.lower - constant
        cdef double upper = INFINITY if isnan(limits.upper) else limits.upper - constant
        lower = lower if exact_lower is None else rounded(exact_lower)
        upper = upper if exact_upper is None else rounded(exact_upper)
        if lower >= 1e20 or upper <= -1e20:
            self.fail_at_previous("no value can meet this infinite bound")
        if lower == -INFINITY and self.completes_range(label):
            self.row_upper[self.row_upper.size() - 1] = upper
            self.drop_terms()
            return self.note("row_upper", self.row_upper.size() - 1, exact_upper)
        self.note("row_lower", self.row_lower.size(), exact_lower)
        self.note("row_upper", self.row_upper.size(), exact_upper)
        self.label_of_row.push_back(label)
        self.row_lower.push_back(lower)
        self.row_upper.push_back(upper)
        self.starts.push_back(self.indices.size())
        return 0

    cdef bint completes_range(self, int label) except -1:
        """Whether the row just read is the upper side of a range that `lp_writer.py` wrote as two rows.

        The row before must have the same terms, no upper bound, and the same label without "~upper".
        """
        if label <= 0 or self.label_of_row.back() != label - 1 or self.row_upper.back() != INFINITY:
            return False
        cdef Field name = self.labels[label], before = self.labels[label - 1]
        cdef int p, twin, first = self.starts[self.starts.size() - 2], start = self.starts.back()
        cdef Field suffix = Field(UPPER_SIDE, len(UPPER_SIDE))
        if not (
            name.length == before.length + suffix.length and same(Field(name.text, before.length), before)
            and same(Field(name.text + before.length, suffix.length), suffix)
        ):
            return False
        for p in range(first, start):
            twin = self.latest_entry[self.indices[p]]
            if twin < start or self.values[twin] != self.values[p]:
                return False
            if self.fractions and self.fractions.get(("entry", twin)) != self.fractions.get(("entry", p)):
                return False
        return start - first == <int>self.indices.size() - start

    cdef int drop_terms(self) except -1:
        """Remove the current row's entries from the matrix."""
        while <int>self.indices.size() > self.starts.back():
            self.latest_entry[self.indices.back()] = -1
            self.indices.pop_back()
            self.values.pop_back()
            self.note("entry", self.values.size(), None)
        return 0

    cdef int read_bound(self) except -1:
        cdef Limits limits = self.read_leading_limit()
        cdef int known = self.col_names.size(), j = self.read_column()
        if j == known:
            self.doubt("only bounded", j)
        if self.repeated is None and not (isnan(self.lower[j]) and isnan(self.upper[j])):
            self.repeated = spell(self.col_names[j])
        if isnan(limits.lower) and isnan(limits.upper) and token_is(self.tokens.peek(), b"free"):
            self.tokens.take()
            limits = Limits(-INFINITY, INFINITY)
            if self.upper[j] < 1e20:  # CBC writes a column that has only an upper bound in this way.
                limits.upper = NAN
                self.doubt("bounded and free", j)
        else:
            self.complete_limits(&limits)
        if not isnan(limits.lower):
            self.lower[j] = limits.lower
            self.note("col_lower", j, self.exact_lower)
        if not isnan(limits.upper):
            self.upper[j] = limits.upper
            self.note("col_upper", j, self.exact_upper)
        if self.binary[j] and (self.lower[j] < 0 or self.upper[j] > 1):
            self.doubt("wide binary", j)
        return 0

    def rows(self):
        """The rows' labels (None for a row without one), lower bounds and upper bounds."""
        cdef size_t m = self.label_of_row.size()
        return (
            [None if label < 0 else spell(self.labels[label]) for label in self.label_of_row],
            to_array(self.row_lower.data(), m, cnp.NPY_DOUBLE),
            to_array(self.row_upper.data(), m, cnp.NPY_DOUBLE),
        )

    def names(self):
        return [spell(name) for name in self.col_names]

    def columns(self):
        """The masks of the integer columns and of the binary ones, and the lower and upper bounds."""
        cdef size_t n = self.col_names.size()
        return (
            to_array(self.integer.data(), n, cnp.NPY_BOOL),
            to_array(self.binary.data(), n, cnp.NPY_BOOL),
            to_array(self.lower.data(), n, cnp.NPY_DOUBLE),
            to_array(self.upper.data(), n, cnp.NPY_DOUBLE),
        )

    def entries(self):
        """The matrix in CSR form, (data, indices, indptr), with the objective as its first row."""
        return (
            to_array(self.values.data(), self.values.size(), cnp.NPY_DOUBLE),
            to_array(self.indices.data(), self.indices.size(), cnp.NPY_INT32),
            to_array(self.starts.data(), self.starts.size(), cnp.NPY_INT32),
        )
