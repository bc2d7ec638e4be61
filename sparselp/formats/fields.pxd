"""Pieces of a file's text, and a table to look them up by, without making Python objects."""

from libc.stdint cimport uint64_t
from libc.string cimport memcmp
from libcpp.vector cimport vector


cdef struct Field:
    const char* text
    Py_ssize_t length


cdef struct Slot:
    unsigned int hash
    int position  # plus one, so that zero means empty


cdef inline bint same(Field a, Field b) noexcept:
    return a.length == b.length and (a.length == 0 or memcmp(a.text, b.text, a.length) == 0)


cdef inline str spell(Field field):
    return field.text[:field.length].decode("utf-8", "replace")


cdef inline unsigned int hash_of(Field name) noexcept:
    cdef uint64_t value = 14695981039346656037ULL
    cdef Py_ssize_t k
    for k in range(name.length):
        value = (value ^ <unsigned char>name.text[k]) * 1099511628211ULL
    return <unsigned int>(value ^ (value >> 32))


cdef inline int find_name(vector[Slot]& table, vector[Field]& names, Field name) noexcept:
    """The name's position, or -1."""
    if table.empty():
        return -1
    cdef unsigned int hash = hash_of(name)
    cdef size_t mask = table.size() - 1, k = hash & mask
    while table[k].position and not (table[k].hash == hash and same(names[table[k].position - 1], name)):
        k = (k + 1) & mask
    return table[k].position - 1


cdef inline void place(vector[Slot]& table, Slot slot) noexcept:
    cdef size_t mask = table.size() - 1, k = slot.hash & mask
    while table[k].position:
        k = (k + 1) & mask
    table[k] = slot


cdef inline int add_name(vector[Slot]& table, vector[Field]& names, Field name) except -1:
    cdef vector[Slot] old
    if 2 * names.size() >= table.size():
        old.swap(table)
        table.resize(max(<size_t>64, 4 * old.size()))
        for slot in old:
            if slot.position:
                place(table, slot)
    names.push_back(name)
    place(table, Slot(hash_of(name), names.size()))
    return names.size() - 1
