"""Splitting MPS lines into fields."""

from sparselp.formats.fields cimport Field

cdef enum:
    MOST_FIELDS = 7  # one more than any record has


cdef inline bint is_blank(char c) noexcept:
    return <unsigned char>c <= 32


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
