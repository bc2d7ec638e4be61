from libcpp.vector cimport vector

from sparselp.formats.exact_number cimport Number
from sparselp.formats.fields cimport Field, Slot
from sparselp.formats.lp_tokens cimport NAME, Kind, Token, Tokens
from sparselp.formats.number cimport is_word


cdef inline bint token_is(Token* token, const char* lower_case) noexcept:
    return is_word(token.text.text, token.text.length, lower_case)


cdef inline bint is_infinity(Token* token) noexcept:
    return token.kind == NAME and (token_is(token, b"inf") or token_is(token, b"infinity"))


cdef class Terms:
    cdef Tokens tokens
    cdef bint error_is_at_previous, is_spaced
    # `repeated` names the first column that one row mentions twice, or that two statements bound, or is None.
    cdef readonly object repeated
    # `fractions` has the exact value of each number that a fraction went into, by its kind and its index.
    cdef readonly dict fractions
    cdef object table
    cdef vector[Field] col_names
    cdef vector[Slot] col_table
    cdef vector[double] lower, upper
    cdef vector[char] integer, binary
    # `latest_entry[j]` is the position in `values` of column j's last entry, or -1, so a repeated term is
    # found without a search.
    cdef vector[int] starts, indices, latest_entry
    cdef vector[double] values

    cdef bint takes_keyword_for_name(self) noexcept
    cdef Token* accept(self, Kind kind) noexcept
    cdef Token* expect(self, Kind first, Kind last, str wanted) except NULL
    cdef int refuse(self, str cause) except -1
    cdef int fail_at_previous(self, str cause) except -1
    cdef int read_column(self) except -1
    cdef int read_sign(self) noexcept
    cdef Number read_value(self) except *
    cdef Number read_terms(self) except *
    cdef int add_entry(self, int j, Number number) except -1
    cdef int drop_terms(self) except -1
    cdef double store(self, str kind, int index, Number number) except? -1
