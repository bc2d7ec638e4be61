"""Pieces of a file's text, and a table to look them up by, without making Python objects."""

from libc.stdint cimport uint64_t
from libc.string cimport memcmp
from libcpp.vector cimport vector


cdef struct Field:
    const char* text
    Py_ssize_t length


cdef packed struct Slot:
    uint64_t key
    int position  # plus one, so that zero means empty


cdef inline bint same(Field a, Field b) noexcept:
    return a.length == b.length and (a.length == 0 or memcmp(a.text, b.text, a.length) == 0)


cdef inline str spell(Field field):
    return field.text[:field.length].decode("utf-8", "replace")


cdef inline uint64_t key_of(Field name) noexcept:
    """A short name is its own key, so its text need not be fetched. A longer one's hash ends in a NUL."""
    cdef uint64_t key = 0
    cdef Py_ssize_t k
    if name.length <= 8:
        for k in range(name.length):
            key = key << 8 | <unsigned char>name.text[k]
        return key
    for k in range(name.length):
        key = (key ^ <unsigned char>name.text[k]) * 1099511628211ULL
    return key << 8


cdef inline size_t home_of(uint64_t key) noexcept:
    return ((key ^ key >> 32) * 11400714819323198485ULL) >> 32


cdef inline int find_name(vector[Slot]& table, vector[Field]& names, Field name) noexcept:
    """The name's position, or -1."""
    if table.empty():
        return -1
    cdef uint64_t key = key_of(name)
    cdef size_t mask = table.size() - 1, k = home_of(key) & mask
    while table[k].position:
        if table[k].key == key and (key & 0xFF or same(names[table[k].position - 1], name)):
            break
        k = (k + 1) & mask
    return table[k].position - 1


cdef inline void place(vector[Slot]& table, Slot slot) noexcept:
    cdef size_t mask = table.size() - 1, k = home_of(slot.key) & mask
    while table[k].position:
        k = (k + 1) & mask
    table[k] = slot


cdef inline int add_name(vector[Slot]& table, vector[Field]& names, Field name) except -1:
    cdef vector[Slot] old
    if 3 * names.size() >= 2 * table.size():
        old.swap(table)
        table.resize(max(<size_t>64, 2 * old.size()))
        for slot in old:
            if slot.position:
                place(table, slot)
    names.push_back(name)
    place(table, Slot(key_of(name), names.size()))
    return names.size() - 1
