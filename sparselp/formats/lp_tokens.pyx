"""Split an LP file into tokens in CPLEX's dialect, as the parser asks for them.

The text is valid UTF-8 and ends in a NUL, its only one, at which every loop here stops.
"""

from cpython.unicode cimport Py_UNICODE_ISALNUM

from sparselp.formats.lp_characters cimport (
    character, is_space, lower_case, past_blanks, past_digits, past_number, width
)
from sparselp.formats.number cimport is_digit

LP_SECTIONS = {
    MINIMIZE: ("minimize", "minimise", "minimum", "min"),
    MAXIMIZE: ("maximize", "maximise", "maximum", "max"),
    ROWS: ("subject to", "such that", "s.t.", "st.", "st", "lazy constraints", "user cuts"),
    GENERAL_CONSTRAINTS: ("general constraints",),
    BOUNDS: ("bounds", "bound"),
    INTEGERS: ("generals", "general", "gen", "integers", "integer"),
    BINARIES: ("binary", "binaries", "bin"),
    SEMI: ("semi-continuous", "semis", "semi"),
    SOS: ("sos1", "sos2", "sos"),
    END: ("end",),
}
OBJECTIVE_WORDS = LP_SECTIONS[MINIMIZE] + LP_SECTIONS[MAXIMIZE]
SECTION_WORDS = sum(LP_SECTIONS.values(), ())
cdef list ENCODED_SECTIONS = [(word.encode(), kind) for kind, words in LP_SECTIONS.items() for word in words]
# The end of a block comment is sought within this many bytes, so an unclosed one does not scan the whole
# file.
cdef int LONGEST_BLOCK_COMMENT = 10000
# These code points are the signs ≤ and ≥.
cdef Py_UCS4 AT_MOST = 0x2264, AT_LEAST = 0x2265


cdef inline bint is_letter_or_digit(const char* p) noexcept:
    return p[0] == c'_' or Py_UNICODE_ISALNUM(character(p))


cdef inline bint fits_name(const char* p) noexcept:
    if <unsigned char>p[0] < 0x80:
        return p[0] > c' ' and p[0] not in b":+-*^<>=\\"
    return not is_space(p) and character(p) != AT_MOST and character(p) != AT_LEAST


cdef const char* past_words(const char* p, const char* words) noexcept:
    """The end of the lower-case phrase `words` at `p`, or NULL if it is not there.

    The text may be in any case, and have any white space between the words.
    """
    while words[0]:
        if words[0] == c' ' and is_space(p):
            while is_space(p):
                p += width(p)
        elif lower_case(p[0]) == words[0]:
            p += 1
        else:
            return NULL
        words += 1
    return p


cdef const char* past_comment(const char* p) noexcept:
    """The end of the comment that starts at `p` with a backslash.

    A backslash and a star open a block comment, and a star and a backslash close it. Any other comment ends
    with its line. So does a block comment that is never closed, or whose close lies in a later line's own
    comment: most readers know no blocks, and read the lines in between.
    """
    cdef const char* q = p + 2
    cdef bint is_first_line = True, is_in_line_comment = False
    if p[1] == c'*':
        while q[0] and q - p <= LONGEST_BLOCK_COMMENT + 2 and not (q[0] == c'\\' and q[1] == c'*'):
            if q[0] == c'*' and q[1] == c'\\' and not is_in_line_comment:
                return q + 2
            if q[0] == c'\n':
                is_first_line = is_in_line_comment = False
            # A backslash within a word, as in a Windows path, opens no comment.
            is_in_line_comment |= q[0] == c'\\' and not is_first_line and (q[-1] <= c' ' or q[1] == c' ')
            q += 1
    while p[0] and p[0] != c'\n':
        p += 1
    return p


cdef const char* past_name(const char* p) noexcept:
    """The end of the name at `p`. A subscript in square brackets may hold signs, as in ship[A-B]."""
    cdef const char* last = NULL
    cdef const char* q
    while fits_name(p):
        q = p
        if p[0] == c'[' and last and is_letter_or_digit(last):
            q += 1
            while q[0] and q[0] not in b"[]:*^<>=\\" and not is_space(q):
                q += width(q)
        last = q if q[0] == c']' else p
        p = last + width(last)
    return p


cdef long long line_ends(const char* p, const char* end) noexcept:
    cdef long long count = 0
    while p < end:
        count += p[0] == c'\n'
        p += 1
    return count


cdef class Tokens:
    """A stream of tokens with a short look-ahead.

    The tokens live in a ring buffer, so a pointer to one is valid only until TOKEN_WINDOW more are scanned.
    """

    def __init__(self, bytes text):
        self.text, self.position = text, text
        self.stop, self.size = self.position + len(text), len(text)
        self.line, self.last_line, self.opens_line = 1, 1, True
        for word, kind in ENCODED_SECTIONS:
            self.section_words.push_back(word)
            self.section_kinds.push_back(kind)

    cdef Token* peek(self, int ahead=0) noexcept:
        while self.scanned <= self.taken + ahead:
            self.scan(&self.window[self.scanned % TOKEN_WINDOW])
            self.scanned += 1
        return &self.window[(self.taken + ahead) % TOKEN_WINDOW]

    cdef Token* take(self) noexcept:
        cdef Token* token = self.peek()
        self.taken += 1
        return token

    cdef Token* previous(self) noexcept:
        return &self.window[(self.taken - 1) % TOKEN_WINDOW]

    cdef void scan(self, Token* token) noexcept:
        """Fill `token` from the text at the current position, and move past it."""
        self.skip_gap()
        cdef const char* p = self.position
        cdef const char* end = p + width(p)
        token[0] = Token(OTHER, Field(p, 0), self.line, 0)
        if p == self.stop:
            token.kind, token.line = END_OF_FILE, self.last_line
            return
        if p[0] == c'+' or (p[0] == c'-' and p[1] != c'>'):
            self.scan_signs(token)
            return
        if is_digit(p[0]) or (p[0] == c'.' and is_digit(p[1])):
            token.kind, end = NUMBER, past_number(p)
            if end[0] == c'/' and is_digit(end[1]) and end == past_digits(p):
                # A fraction has two integers, so 1/2e3 is none.
                end = past_digits(end + 1) if past_digits(end + 1) == past_number(end + 1) else end
        elif self.opens_line and self.scan_section(token):
            return
        elif p[0] not in b"[]" and fits_name(p):
            token.kind, end = NAME, past_name(p)
            self.has_sign_in_word |= end[0] in b"+-" and fits_name(end + 1)
        elif p[0] in b"<>=":
            end += p[1] == c'=' or (p[0] == c'=' and p[1] in b"<>")
            token.kind = COMPARISON
            token.direction = (p[0] == c'>' or end[-1] == c'>') - (p[0] == c'<' or end[-1] == c'<')
        elif character(p) == AT_MOST or character(p) == AT_LEAST:
            token.kind, token.direction = COMPARISON, 1 if character(p) == AT_LEAST else -1
        elif p[0] == c'-':
            end += 1  # The token is "->", the arrow of an indicator constraint.
        token.text.length = end - p
        if token.kind == NAME and past_blanks(end)[0] == c':':
            token.kind, end = LABEL, past_blanks(end) + 1
        self.position, self.last_line, self.opens_line = end, self.line, False

    cdef void skip_gap(self) noexcept:
        """Move past white space and comments, counting lines."""
        cdef const char* p = self.position
        cdef const char* end
        while True:
            if p[0] == c' ':
                p += 1
                continue
            if p[0] != c'\\' and not is_space(p):
                break
            end = past_comment(p) if p[0] == c'\\' else p + width(p)
            self.line += line_ends(p, end)
            p = end
        self.opens_line |= self.line > self.last_line
        self.position = p

    cdef void scan_signs(self, Token* token) noexcept:
        """Make one token of a run of signs, so that `+ -` is a minus."""
        token.kind, token.text.length, token.direction = SIGN, 1, 1
        while self.position[0] == c'+' or (self.position[0] == c'-' and self.position[1] != c'>'):
            token.direction *= -1 if self.position[0] == c'-' else 1
            self.position, self.last_line, self.opens_line = self.position + 1, self.line, False
            self.skip_gap()

    cdef bint scan_section(self, Token* token) noexcept:
        """Scan a section's keyword at the start of a line into `token`, and return whether there was one.

        A keyword before a comparison or `free` is a variable of that name, as in `end <= 5`, and is not
        scanned.
        """
        cdef const char* p = self.position
        cdef const char* end
        cdef const char* after
        cdef size_t k, count = self.section_words.size()
        for k in range(count):
            if self.section_words[k][0] != lower_case(p[0]):
                continue
            end = past_words(p, self.section_words[k])
            if end == NULL or fits_name(end) or past_blanks(end)[0] in b"<>=":
                continue
            after = past_words(past_blanks(end), b"free")
            if after == NULL or is_letter_or_digit(after):
                break
        else:
            return False
        token.kind, token.text.length = self.section_kinds[k], end - p
        # A colon makes the keyword a row's label, as in `st:` or `end:`. The exceptions are `max:` or `min:`
        # as the file's first token, and the longer keywords for rows, such as `s.t.:`.
        if past_blanks(end)[0] == c':':
            end = past_blanks(end) + 1
            if token.kind == ROWS:
                token.kind = LABEL if token.text.length == 2 else ROWS
            elif self.scanned or token.kind > MAXIMIZE:
                token.kind = LABEL
        elif token.kind == ROWS and lower_case(p[0]) == c'l':  # Gurobi adds a level: Lazy Constraints 2.
            after = past_digits(past_blanks(end))
            end = after if past_blanks(after)[0] == c'\n' else end
        self.line += line_ends(p, end)
        self.position, self.last_line, self.opens_line = end, self.line, False
        return True
