"""Parse the numbers, variables and sums of an LP file, from which `lp_statements.pyx` makes statements."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, isinf

from sparselp.formats.exact_number cimport added, from_pair, plain, read_number, stored, with_sign
from sparselp.formats.fields cimport add_name, find_name, spell
from sparselp.formats.lp_tokens cimport BOUNDS, COMPARISON, END_OF_FILE, NUMBER, OTHER, ROWS, SIGN
from sparselp.support.pointers cimport to_array

from sparselp.formats.fractions import FractionTable
from sparselp.formats.lp_words import Words
from sparselp.formats.source import LineError

cnp.import_array()


cdef class Terms:
    """The columns and the matrix that have been read. A column's bound that the file does not give is NaN.

    `is_spaced` selects Gurobi's dialect, in which a number with no variable after it is itself a variable.
    """

    def __init__(self, bytes text, bint is_spaced):
        self.tokens = Words(text) if is_spaced else Tokens(text)
        self.is_spaced, self.fractions, self.table = is_spaced, {}, FractionTable()

    @property
    def has_sign_in_word(self):
        return self.tokens.has_sign_in_word

    @property
    def line(self):
        """The line number to report with the error that was raised."""
        return self.tokens.previous().line if self.error_is_at_previous else self.tokens.peek().line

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

    cdef Token* accept(self, Kind kind) noexcept:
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

    cdef int read_sign(self) noexcept:
        cdef Token* signs = self.accept(SIGN)
        return signs.direction if signs else 1

    cdef Number read_value(self) except *:
        """Take a number, which may have signs and may be infinite."""
        cdef int sign = self.read_sign()
        if is_infinity(self.tokens.peek()):
            self.tokens.take()
            return plain(sign * INFINITY)
        cdef Field text = self.expect(NUMBER, NUMBER, "a number").text
        return with_sign(self.table, sign, read_number(self.table, text))

    cdef Number read_terms(self) except *:
        """Append a sum such as `2 x - y + 5` to the matrix's current row, and return its constant part."""
        cdef Number coefficient, constant = plain(0)
        cdef Token* number
        cdef int sign
        cdef Kind kind = self.tokens.peek().kind
        cdef bint has_more = kind == SIGN or kind == NUMBER or kind == NAME or self.takes_keyword_for_name()
        while has_more:
            sign = self.read_sign()
            coefficient = plain(sign)
            number = NULL
            # In Gurobi's dialect, a number is a coefficient only if a name or another number follows it.
            if not self.is_spaced or self.tokens.peek(1).kind <= NAME:
                number = self.accept(NUMBER)
            if number:
                coefficient = with_sign(self.table, sign, read_number(self.table, number.text))
                if isinf(coefficient.value):
                    raise LineError(f"the coefficient {spell(number.text)} is infinite")
                if token_is(self.tokens.peek(), b"*") and self.tokens.peek(1).kind == NAME:
                    self.tokens.take()
            self.takes_keyword_for_name()
            if number and self.tokens.peek().kind != NAME and not self.is_spaced:
                constant = added(self.table, constant, coefficient)
                if isinf(constant.value):
                    self.fail_at_previous("the constants add up to infinity")
            else:
                self.add_entry(self.read_column(), coefficient)
            has_more = self.tokens.peek().kind == SIGN
        return constant

    cdef int add_entry(self, int j, Number number) except -1:
        """Add the number to the coefficient of column j in the current row."""
        cdef int p = self.latest_entry[j]
        cdef Number earlier
        if p < self.starts.back():
            p = self.latest_entry[j] = self.indices.size()
            self.indices.push_back(j)
            self.values.push_back(0)
        else:
            exact = self.fractions.get(("entry", p))
            earlier = plain(self.values[p]) if exact is None else from_pair(self.table.enter(exact))
            number = added(self.table, earlier, number)
            if isinf(number.value):
                name = spell(self.col_names[j])[:60]
                self.fail_at_previous(f"the coefficients of {name!r} add up to infinity")
            if self.repeated is None:
                self.repeated = spell(self.col_names[j])
        self.values[p] = self.store("entry", p, number) + 0.0  # Adding zero turns -0.0 into 0.0.
        return 0

    cdef int drop_terms(self) except -1:
        """Remove the current row's entries from the matrix."""
        while <int>self.indices.size() > self.starts.back():
            self.latest_entry[self.indices.back()] = -1
            self.indices.pop_back()
            self.values.pop_back()
            self.store("entry", self.values.size(), plain(0))
        return 0

    cdef double store(self, str kind, int index, Number number) except? -1:
        """Record the number's exact value, or that it has none, and return its double."""
        return stored(self.table, self.fractions, kind, index, number)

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
