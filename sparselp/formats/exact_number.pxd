"""A number of a model file, with its exact value if a fraction went into it.

The exact values are in the file's `FractionTable`, from `fractions.py`. A file without fractions never
touches that table, so it is read as quickly as if there were none.
"""

from libc.math cimport isfinite, isnan
from libc.string cimport memchr

from sparselp.formats.fields cimport Field, spell
from sparselp.formats.number cimport parse_number


# `exact` is the position of the exact value in the table, and `value` its nearest double. Position 0 stands
# for no exact value.
cdef struct Number:
    double value
    Py_ssize_t exact


cdef inline Number plain(double value) noexcept:
    return Number(value, 0)


cdef inline Number from_pair(tuple pair) except *:
    return Number(pair[0], pair[1])


cdef inline Number read_number(table, Field text) except *:
    """A decimal number or a fraction. The value is NaN if the text is neither."""
    cdef double value = parse_number(text.text, text.length)
    if isnan(value) and memchr(text.text, c'/', text.length):
        return from_pair(table.parse(spell(text)))
    return plain(value)


cdef inline Number with_sign(table, int sign, Number number) except *:
    if number.exact and sign < 0:
        return from_pair(table.negate(number.exact))
    return Number(sign * number.value, number.exact)


cdef inline Number added(table, Number first, Number second) except *:
    """The sum, which is exact if either number is and both are finite."""
    if (first.exact or second.exact) and isfinite(first.value) and isfinite(second.value):
        return from_pair(table.add((first.value, first.exact), (second.value, second.exact)))
    return plain(first.value + second.value)


cdef inline double stored(table, dict fractions, str kind, int index, Number number) except? -1:
    """The number's double. Its exact value, or the lack of one, replaces `fractions[kind, index]`."""
    if number.exact:
        fractions[kind, index] = table[number.exact]
    elif fractions:
        fractions.pop((kind, index), None)
    return number.value
