"""Parse the statements of an LP file into arrays, by recursive descent. `lp.py` makes a Problem of them."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, isnan
from libcpp.vector cimport vector

from sparselp.formats.exact_number cimport Number, added, plain, with_sign
from sparselp.formats.fields cimport Field, Slot, add_name, find_name, same, spell
from sparselp.formats.lp_terms cimport Terms, is_infinity, token_is
from sparselp.formats.lp_tokens cimport (
    BINARIES, BOUNDS, COMPARISON, END, END_OF_FILE, GENERAL_CONSTRAINTS, INTEGERS, LABEL, MAXIMIZE, MINIMIZE,
    NAME, NUMBER, OTHER, ROWS, SEMI, SIGN, Kind, Token
)
from sparselp.support.pointers cimport to_array

from sparselp.formats.source import LineError

cnp.import_array()

# `lp_writer.py` writes a range as two rows, `name` and `name~upper`, and the parser joins them again.
cdef bytes UPPER_SIDE = b"~upper"
RANGE_SUFFIX = UPPER_SIDE.decode()


# Limits are the bounds that one statement puts on a row or a column. A bound that is not given is NaN.
cdef struct Limits:
    Number lower, upper


cdef inline Limits limits_of(int direction, Number number) noexcept:
    """The limits set by `... <= number`, `... = number` or `... >= number`, for `direction` -1, 0 or 1."""
    return Limits(plain(NAN) if direction < 0 else number, plain(NAN) if direction > 0 else number)


cdef inline bint is_given(Number limit) noexcept:
    return not isnan(limit.value)


cdef class Statements(Terms):
    """A parser of one LP file, and the rows that it has read. The matrix's first row is the objective."""

    cdef readonly bint maximize
    cdef readonly double offset
    cdef readonly dict doubts
    """For each kind of statement that may not mean what it says, the first one's variable and line."""
    cdef readonly object repeated_label
    """The first label that two rows share, and the line of the second of them, or None."""
    cdef vector[Field] labels
    cdef vector[Slot] label_table
    # `label_of_row` indexes `labels`, and is -1 for a row without one.
    cdef vector[int] label_of_row
    cdef vector[double] row_lower, row_upper

    def __init__(self, bytes text, bint is_spaced=False):
        super().__init__(text, is_spaced)
        self.doubts = {}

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
        self.offset = self.store("offset", 0, self.read_terms())
        self.starts.push_back(self.indices.size())
        return 0

    cdef int read_statement(self, Kind section) except -1:
        cdef int j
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
            return limits_of(0, plain(NAN))
        cdef Number number = self.read_value()
        return limits_of(-self.tokens.take().direction, number)

    cdef int complete_limits(self, Limits* limits) except -1:
        """Add the comparison that follows an expression to `limits`.

        That comparison is optional if one came before the expression, as in `1 <= x`.
        """
        cdef Limits more
        cdef int direction
        if not (is_given(limits.lower) or is_given(limits.upper)) or self.tokens.peek().kind == COMPARISON:
            direction = self.expect(COMPARISON, COMPARISON, "a sign, <=, >= or =").direction
            more = limits_of(direction, self.read_value())
            if (direction >= 0 and is_given(limits.lower)) or (direction <= 0 and is_given(limits.upper)):
                self.fail_at_previous("the two comparisons must point the same way")
            if direction >= 0:
                limits.lower = more.lower
            if direction <= 0:
                limits.upper = more.upper
        if limits.lower.value >= 1e20 or limits.upper.value <= -1e20:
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
        cdef Limits limits = limits_of(0, plain(NAN)) if self.is_spaced else self.read_leading_limit()
        cdef Number moved = with_sign(self.table, -1, self.read_terms())
        self.complete_limits(&limits)
        cdef Token* after = self.tokens.peek()
        if after.kind in (SIGN, NAME, NUMBER) and after.line == self.tokens.previous().line:
            text = spell(after.text)[:60]
            raise LineError(f"the right-hand side must be one number, but {text!r} follows it")
        cdef Number lower = plain(-INFINITY), upper = plain(INFINITY)
        if is_given(limits.lower):
            lower = added(self.table, limits.lower, moved)
        if is_given(limits.upper):
            upper = added(self.table, limits.upper, moved)
        if lower.value >= 1e20 or upper.value <= -1e20:
            self.fail_at_previous("no value can meet this infinite bound")
        cdef int i = self.label_of_row.size()
        if lower.value == -INFINITY and self.completes_range(label):
            self.row_upper[i - 1] = self.store("row_upper", i - 1, upper)
            return self.drop_terms()
        self.label_of_row.push_back(label)
        self.row_lower.push_back(self.store("row_lower", i, lower))
        self.row_upper.push_back(self.store("row_upper", i, upper))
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

    cdef int read_bound(self) except -1:
        cdef Limits limits = self.read_leading_limit()
        cdef int known = self.col_names.size(), j = self.read_column()
        if j == known:
            self.doubt("only bounded", j)
        if self.repeated is None and not (isnan(self.lower[j]) and isnan(self.upper[j])):
            self.repeated = spell(self.col_names[j])
        if not (is_given(limits.lower) or is_given(limits.upper)) and token_is(self.tokens.peek(), b"free"):
            self.tokens.take()
            limits = Limits(plain(-INFINITY), plain(INFINITY))
            if self.upper[j] < 1e20:  # CBC writes a column that has only an upper bound in this way.
                limits.upper = plain(NAN)
                self.doubt("bounded and free", j)
        else:
            self.complete_limits(&limits)
        if is_given(limits.lower):
            self.lower[j] = self.store("col_lower", j, limits.lower)
        if is_given(limits.upper):
            self.upper[j] = self.store("col_upper", j, limits.upper)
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
