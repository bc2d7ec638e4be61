"""Splitting MPS lines into fields, and looking names up, without making Python objects."""

from libc.stdint cimport uint64_t
from libc.string cimport memcmp
from libcpp.vector cimport vector

cdef enum:
    MOST_FIELDS = 7  # one more than any record has


cdef struct Field:
    const char* text
    Py_ssize_t length


cdef struct Slot:
    unsigned int hash
    int position  # plus one, so that zero means empty


cdef inline bint is_blank(char c) noexcept:
    return <unsigned char>c <= 32


cdef inline bint same(Field a, Field b) noexcept:
    return a.length == b.length and (a.length == 0 or memcmp(a.text, b.text, a.length) == 0)


cdef inline str spell(Field field):
    return field.text[:field.length].decode("utf-8", "replace")


cdef inline int split_free(const char* p, const char* end, Field* fields) noexcept:
    cdef int count = 0
    while count < MOST_FIELDS:
        while p < end and is_blank(p[0]):
            p += 1
        if p == end:
            break
        fields[count].text = p
        while p < end and not is_blank(p[0]):
            p += 1
        fields[count].length = p - fields[count].text
        count += 1
    return count


cdef inline bint split_fixed(const char* p, const char* end, Field* fields) noexcept:
    """Fill six fields from their columns. False if there is text between them."""
    cdef int[7] first = [1, 4, 14, 24, 39, 49, 72]
    cdef int[6] past = [3, 12, 22, 36, 47, 61]
    cdef int k, column = 0
    for k in range(6):
        fields[k] = Field(p, 0)
    k = 0
    while p < end and column < first[6]:  # card images number their lines from column 73
        if column >= first[k + 1]:
            k += 1
        if p[0] == c'$' and column == first[k] and (k == 2 or k == 4):
            break
        if p[0] == c'\t' or not (is_blank(p[0]) or first[k] <= column < past[k]):
            return False
        if not is_blank(p[0]):
            if fields[k].length == 0:
                fields[k].text = p
            fields[k].length = p + 1 - fields[k].text
        p += 1
        column += p == end or (p[0] & 0xC0) != 0x80  # count characters, not UTF-8 bytes
    return True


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
