from libcpp.vector cimport vector

from sparselp.formats.fields cimport Field

ctypedef const char* const_text

# The parser tests ranges of token kinds, so their order matters. Those up to OTHER occur within a statement,
# and the rest end a section.
cdef enum Kind:
    NUMBER, NAME, LABEL, SIGN, COMPARISON, OTHER
    MINIMIZE, MAXIMIZE, ROWS, BOUNDS, INTEGERS, BINARIES, SEMI, SOS, GENERAL_CONSTRAINTS, END, END_OF_FILE

cdef enum:
    # The ring buffer holds this many tokens: enough for the last one taken and the parser's look-ahead of
    # five.
    TOKEN_WINDOW = 8


# A Token is one number, name, label, operator or keyword, with the line on which it starts.
cdef struct Token:
    Kind kind
    Field text
    long long line
    # `direction` is the product of a run of signs, ±1. For a comparison it is -1 for <=, 1 for >= and 0 for
    # =.
    int direction


# Tokens is the tokenizer for CPLEX's dialect, and the base class of `Words`, the one for Gurobi's.
cdef class Tokens:
    cdef bytes text
    cdef const char* position
    cdef const char* stop
    cdef Py_ssize_t size
    # `line` is the line at `position`, and `last_line` is the line on which the last scanned token ended.
    cdef long long line, last_line
    # `opens_line` is true while no token has been scanned on the current line.
    cdef bint opens_line
    # `has_sign_in_word` is set once a sign joins a name to more text without spaces, as in a-b.
    cdef bint has_sign_in_word
    cdef Token[TOKEN_WINDOW] window
    # These counters say how many tokens have been put in `window`, and how many the parser has consumed.
    cdef size_t scanned, taken
    cdef vector[const_text] section_words
    cdef vector[Kind] section_kinds

    cdef Token* peek(self, int ahead=*) noexcept
    cdef Token* take(self) noexcept
    cdef Token* previous(self) noexcept
    cdef void scan(self, Token* token) noexcept
    cdef void skip_gap(self) noexcept
    cdef bint scan_section(self, Token* token) noexcept
    cdef void scan_signs(self, Token* token) noexcept
