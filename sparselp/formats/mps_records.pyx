"""Parse the data records of an MPS file, fixed or free, into arrays. `mps.py` makes a Problem of them.

A record has six fields, any of which may be empty. From 0 to 5, they are a type, a name, and two pairs of a
name and a value. In RHS, RANGES and BOUNDS, field 1 names the set to which the record belongs.
"""

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, isinf, isnan
from libc.string cimport memchr, memcpy
from libcpp.vector cimport vector

from sparselp.formats.exact_number cimport Number, plain, read_number, stored
from sparselp.formats.fields cimport Field, Slot, add_name, find_name, same, spell
from sparselp.formats.mps_bounds cimport is_disputed
from sparselp.formats.mps_fields cimport MOST_FIELDS, is_blank, split_fixed, split_free
from sparselp.formats.number cimport is_word
from sparselp.support.pointers cimport to_array

from sparselp.formats.fractions import FractionTable
from sparselp.formats.source import LineError

cnp.import_array()

cdef enum Section:
    OTHER, ROWS, COLUMNS, RHS, RANGES, BOUNDS

MPS_SECTIONS = {"ROWS": ROWS, "COLUMNS": COLUMNS, "RHS": RHS, "RANGES": RANGES, "BOUNDS": BOUNDS}
# Gurobi and CPLEX list lazy constraints and cuts under these headers, which continue the ROWS section. A
# level from 1 to 3 may follow the header.
MORE_ROWS = ("LAZYCONS", "USERCUTS")
# Any double can be written in this many characters. A longer range has extra digits, so its text is kept.
cdef int LONGEST_DOUBLE_TEXT = 25


cdef class Records:
    """A parser of one MPS file, and the rows, columns and matrix that it has read.

    A right-hand side, range or bound that the file does not give is NaN. Rows of type N, the objective among
    them, are stored like any other row.
    """

    cdef readonly long long line
    # `ignored_sets` maps the name of each set after a section's first to its line. `long_ranges` maps a row's
    # index to the text of a range with more digits than a double. `unlisted` maps the name of each column
    # that is in BOUNDS but not in COLUMNS to its line. `disputed` does so for each column whose bounds
    # contradict each other in a way that readers resolve differently.
    cdef readonly dict ignored_sets, long_ranges, unlisted, disputed
    # `fractions` maps a kind of number and its indices, such as ("entry", i, j), to its value if the file has
    # it as a fraction.
    cdef readonly dict fractions
    cdef object table
    cdef bytes text
    cdef bint fixed, in_integers
    cdef Section section
    cdef Field[MOST_FIELDS] fields
    cdef Field first_set, last_set
    cdef vector[Field] row_names, col_names
    cdef vector[Slot] row_table, col_table
    cdef vector[char] kinds, integer, binary
    # `last_col_of_row[i]` is the last column, counted from 1, with an entry in row i. It reveals duplicates.
    cdef vector[int] starts, indices, last_col_of_row
    cdef vector[double] values, rhs, ranges, lower, upper

    def __init__(self, bytes text, bint fixed):
        self.text, self.fixed, self.ignored_sets, self.table = text, fixed, {}, FractionTable()
        self.long_ranges, self.unlisted, self.disputed, self.fractions = {}, {}, {}, {}

    def read(self, other_line):
        """Parse the whole text, or raise `LineError` with `line` at the fault.

        Each line that is not a record, a comment or blank goes to `other_line(text, is_header)`, which
        returns whether ENDATA has been reached.
        """
        cdef const char* p = self.text
        cdef const char* stop = p + len(self.text)
        cdef const char* end
        cdef int count
        cdef bint ended = False
        seen = set()
        while p < stop:
            end = <const char*>memchr(p, c'\n', stop - p)
            if end == NULL:
                end = stop
            self.line += 1
            count = split_free(p, end, self.fields)
            if count == 0 or p[0] == c'*' or (self.fields[0].text[0] in b"*$" and self.is_comment(count)):
                pass
            elif self.section != OTHER and not self.is_header(p, count):
                if self.fixed:
                    if not split_fixed(p, end, self.fields):
                        raise LineError("text lies outside the fields of fixed MPS")
                else:
                    self.place_fields(count)
                self.read_record()
            else:
                word = spell(self.fields[0]).upper()
                if count == 1 and word in MPS_SECTIONS and not ended:
                    if word in seen or (word != "ROWS" and "ROWS" not in seen):
                        raise LineError(f"the {word} section is repeated or out of order")
                    seen.add(word)
                    self.section, self.first_set, self.last_set = (
                        MPS_SECTIONS[word], Field(NULL, 0), Field(p, 0)
                    )
                elif word not in MORE_ROWS or self.section != ROWS:
                    self.section = OTHER
                ended = other_line(spell(Field(p, end - p)), not is_blank(p[0]))
            p = end + 1

    cdef bint is_comment(self, int count) noexcept:
        """Whether a line that opens with * or $ is a comment, and not a record whose first name does."""
        return (
            self.section == OTHER or self.section == ROWS or self.section == BOUNDS
            or self.fields[0].length == 1 and not self.names_row(1, count)
            or not (self.fixed or self.names_row(1, count) or self.names_row(0, count))
        )

    cdef bint names_row(self, int k, int count) noexcept:
        """Whether field k, of the `count` that the line has, is the name of a declared row."""
        return k < count and find_name(self.row_table, self.row_names, self.fields[k]) != -1

    cdef bint is_header(self, const char* line, int count) except -1:
        """Whether a line within a data section is the header of another section, rather than a record.

        Indentation alone cannot tell, since some free files indent their headers, or do not indent their
        records.
        """
        cdef Field first = self.fields[0]
        if is_blank(line[0]):
            if self.section == ROWS and count == 2 and self.is_kind(b"lazycons"):
                return True
            return count == 1 and not self.fixed and first.length > 2
        if self.fixed or count == 1:
            return True
        if self.section == ROWS or self.section == BOUNDS:
            return first.length > 2
        return count == 2 and not self.names_row(0, count) and not self.is_number(1)

    cdef int place_fields(self, int count) except -1:
        """Move the fields of a free-format record to the six positions that they have in fixed MPS.

        Any trailing $ comment is dropped, and the number of fields that remain shows whether a set is named.
        """
        cdef Field[MOST_FIELDS] given
        cdef int k, skipped = 0, first = 0
        for k in range(2, count):
            if self.fields[k].text[0] == c'$' and not self.is_name(k):
                count = k
                break
        if self.section == ROWS:
            if count == 6 and self.is_kind(b"n"):
                raise LineError("the model has several weighted objectives: this is not a linear program")
            if count != 2:
                raise LineError("a row needs a type and a name, and nothing else")
        elif self.section == BOUNDS:
            if not 2 <= count <= 4:
                raise LineError("a bound needs a type, an optional set name, a column and a value")
            first, skipped = 1, count == 2 or (count == 3 and self.lacks_set_name())
        elif self.section == COLUMNS:
            skipped = 1
            if count != 3 and count != 5:
                raise LineError("expected a column, then one or two pairs of a row and a value")
        else:
            skipped = 1 if count % 2 else 2
            if not 2 <= count <= 5:
                raise LineError("expected an optional set name, then one or two pairs of a row and a value")
        memcpy(given, self.fields, sizeof(given))
        for k in range(first, 6):
            self.fields[k] = given[k - skipped] if first <= k - skipped < count else Field(given[0].text, 0)
        return 0

    cdef bint is_name(self, int k) noexcept:
        """Whether field k is the name of a known row or column, in a place where a record may have one."""
        if self.section == BOUNDS:
            return k == 2 and find_name(self.col_table, self.col_names, self.fields[k]) != -1
        return self.section != ROWS and self.names_row(k, k + 1)

    cdef bint lacks_set_name(self) except -1:
        """Whether a three-field bound is `type column value` rather than `type set column`."""
        if not self.is_number(2):
            return False
        return self.needs_value() or find_name(self.col_table, self.col_names, self.fields[2]) == -1

    cdef bint is_kind(self, const char* kind) noexcept:
        return is_word(self.fields[0].text, self.fields[0].length, kind)

    cdef bint needs_value(self) noexcept:
        return not (self.is_kind(b"fr") or self.is_kind(b"mi") or self.is_kind(b"pl") or self.is_kind(b"bv"))

    cdef bint is_number(self, int k) except -1:
        return not isnan(read_number(self.table, self.fields[k]).value)

    cdef Number number(self, int k) except *:
        cdef Number number = read_number(self.table, self.fields[k])
        if isnan(number.value):
            text = spell(self.fields[k])
            raise LineError(f"{text[:60]!r} is not a number" if text else "a value is missing")
        return number

    cdef int row(self, int k) except -1:
        cdef int i = find_name(self.row_table, self.row_names, self.fields[k])
        if i == -1:
            raise LineError(f"row {spell(self.fields[k])[:60]!r} is not declared in ROWS")
        return i

    cdef int read_record(self) except -1:
        if self.section == ROWS:
            return self.read_row()
        if self.section == BOUNDS:
            return self.read_bound() if self.in_first_set() else 0
        if self.fields[0].length:
            raise LineError("text lies outside the fields of fixed MPS")
        if self.section == COLUMNS:
            return self.read_column()
        return self.read_sides() if self.in_first_set() else 0

    cdef bint in_first_set(self) except -1:
        """Whether the record belongs to its section's first set, the only one that is read.

        A record with a blank set name belongs to the same set as the record before it.
        """
        if self.fields[1].length:
            self.last_set = self.fields[1]
            if self.first_set.text == NULL:
                self.first_set = self.last_set
        if self.first_set.text == NULL or same(self.last_set, self.first_set):
            return True
        self.ignored_sets.setdefault(spell(self.last_set), self.line)
        return False

    cdef int read_row(self) except -1:
        # Clearing the bit of value 32 turns an ASCII letter to upper case.
        cdef char kind = self.fields[0].text[0] & ~32 if self.fields[0].length == 1 else 0
        if kind not in b"NLGE":
            raise LineError(f"{spell(self.fields[0])[:60]!r} is not a row type (N, L, G or E)")
        if self.fields[1].length == 0 or self.fields[2].length:
            raise LineError("a row needs a type and a name")
        if self.names_row(1, 2):
            raise LineError(f"row {spell(self.fields[1])!r} is declared twice")
        add_name(self.row_table, self.row_names, self.fields[1])
        self.kinds.push_back(kind)
        self.rhs.push_back(NAN)
        self.ranges.push_back(NAN)
        self.last_col_of_row.push_back(-1)
        return 0

    cdef int read_column(self) except -1:
        cdef Field name = self.fields[1]
        cdef int i, k
        cdef Number number
        for k in range(2, 4):
            if is_word(self.fields[k].text, self.fields[k].length, b"'marker'"):
                return self.read_marker(k)
        if is_word(self.fields[2].text, self.fields[2].length, b"marker") and not self.names_row(2, 3):
            return self.read_marker(2)
        if self.col_names.empty() or (name.length and not same(name, self.col_names.back())):
            if name.length == 0:
                raise LineError("the column's name is missing")
            if find_name(self.col_table, self.col_names, name) != -1:
                raise LineError(f"column {spell(name)!r} appears again; its entries must stand together")
            self.add_column(name, self.in_integers)
        for k in range(2, 6 if self.fields[4].length or self.fields[5].length else 4, 2):
            i, number = self.row(k), self.number(k + 1)
            if isinf(number.value):
                raise LineError(f"the coefficient in row {spell(self.fields[k])!r} is infinite")
            if self.last_col_of_row[i] == <int>self.col_names.size():
                column = spell(self.col_names.back())
                raise LineError(f"column {column!r} has a second entry in row {spell(self.fields[k])!r}")
            self.last_col_of_row[i] = self.col_names.size()
            self.indices.push_back(i)
            self.values.push_back(number.value)
            if number.exact:
                self.fractions["entry", i, self.col_names.size() - 1] = self.table[number.exact]
        return 0

    cdef int add_column(self, Field name, bint integer) except -1:
        self.starts.push_back(self.indices.size())
        self.integer.push_back(integer)
        self.binary.push_back(False)
        self.lower.push_back(NAN)
        self.upper.push_back(NAN)
        return add_name(self.col_table, self.col_names, name)

    cdef int read_marker(self, int k) except -1:
        """Read a record with MARKER in field k, which begins or ends a run of integer columns."""
        marker = (spell(self.fields[k + 1]) or spell(self.fields[k + 2])).strip("'").upper()
        if marker.startswith("SOS"):
            raise LineError("special ordered sets (SOS) are not supported: this is not a linear program")
        if marker not in ("INTORG", "INTEND"):
            raise LineError(f"{marker[:60]!r} is not a marker (INTORG or INTEND)")
        self.in_integers = marker == "INTORG"
        return 0

    cdef int read_sides(self) except -1:
        """Read a record of RHS or RANGES, which gives values for one or two rows."""
        cdef double* sides = self.rhs.data() if self.section == RHS else self.ranges.data()
        cdef str kind = "rhs" if self.section == RHS else "range"
        cdef int i, k
        cdef Number number
        cdef double value
        for k in range(2, 6 if self.fields[4].length or self.fields[5].length else 4, 2):
            i, number = self.row(k), self.number(k + 1)
            value = number.value
            if not isnan(sides[i]) and sides[i] != value:
                raise LineError(f"row {spell(self.fields[k])!r} is given a second, different value")
            # A magnitude of 1e20 or more is infinite, which only +inf on an L row or -inf on a G row can be.
            # The RHS of an N row is not a bound, so it may be any finite number.
            if self.section == RHS and not -1e20 < value < 1e20:
                if self.kinds[i] != (c'L' if value > 0 else c'G') and (self.kinds[i] != c'N' or isinf(value)):
                    raise LineError(f"row {spell(self.fields[k])!r} has an impossible infinite side")
            sides[i] = stored(self.table, self.fractions, kind, i, number)
            is_long = not number.exact and self.fields[k + 1].length > LONGEST_DOUBLE_TEXT
            if self.section == RANGES and is_long:
                self.long_ranges[i] = spell(self.fields[k + 1])
        return 0

    cdef int read_bound(self) except -1:
        cdef int j = find_name(self.col_table, self.col_names, self.fields[2])
        if self.is_kind(b"sc") or self.is_kind(b"si"):
            raise LineError(f"column {spell(self.fields[2])!r} is semi-continuous: not a linear program")
        if self.is_kind(b"s1") or self.is_kind(b"s2"):
            raise LineError("special ordered sets (SOS) are not supported: this is not a linear program")
        if j == -1:
            if self.col_names.empty() or self.fields[2].length == 0:
                raise LineError(f"column {spell(self.fields[2])[:60]!r} is not declared in COLUMNS")
            j = self.add_column(self.fields[2], False)
            self.unlisted[spell(self.fields[2])] = self.line
        if self.fields[4].length or self.fields[5].length:
            raise LineError("a line holds only one bound")
        cdef Number lower = plain(NAN), upper = plain(NAN)
        if self.is_kind(b"up") or self.is_kind(b"ui"):
            upper = self.number(3)
        elif self.is_kind(b"lo") or self.is_kind(b"li"):
            lower = self.number(3)
        elif self.is_kind(b"fx"):
            lower = upper = self.number(3)
        elif self.is_kind(b"fr"):
            lower.value, upper.value = -INFINITY, INFINITY
        elif self.is_kind(b"mi"):
            lower.value = -INFINITY
        elif self.is_kind(b"pl"):
            upper.value = INFINITY
        elif self.is_kind(b"bv"):
            lower.value, upper.value = 0, 1
        else:
            raise LineError(f"{spell(self.fields[0])[:60]!r} is not a bound type")
        if lower.value >= 1e20 or upper.value <= -1e20:
            raise LineError(f"no value of column {spell(self.fields[2])!r} can meet this infinite bound")
        self.integer[j] |= self.is_kind(b"bv") or self.is_kind(b"ui") or self.is_kind(b"li")
        return self.set_bounds(j, lower, upper, self.is_kind(b"bv"))

    cdef int set_bounds(self, int j, Number lower, Number upper, bint is_binary) except -1:
        """Give column j these bounds, where they are not NaN, in place of any earlier ones.

        BV is the exception. It cuts the column's other bounds to [0, 1], whether they come before or after.
        """
        if is_disputed(self.lower[j], self.upper[j], lower.value, upper.value, is_binary):
            self.disputed.setdefault(spell(self.fields[2]), self.line)
        self.binary[j] |= is_binary
        if not isnan(lower.value) and (isnan(self.lower[j]) or not is_binary):
            self.lower[j] = stored(self.table, self.fractions, "col_lower", j, lower)
        if not isnan(upper.value) and (isnan(self.upper[j]) or not is_binary):
            self.upper[j] = stored(self.table, self.fractions, "col_upper", j, upper)
        if self.binary[j]:
            self.lower[j], self.upper[j] = max(self.lower[j], 0), min(self.upper[j], 1)
        return 0

    def rows(self):
        """The rows' names, types (one byte each), right-hand sides and ranges."""
        cdef size_t m = self.kinds.size()
        names = [spell(name) for name in self.row_names]
        rhs = to_array(self.rhs.data(), m, cnp.NPY_DOUBLE)
        ranges = to_array(self.ranges.data(), m, cnp.NPY_DOUBLE)
        return names, to_array(self.kinds.data(), m, cnp.NPY_BYTE).view("S1"), rhs, ranges

    def columns(self):
        """The columns' names, the mask of the integer ones, and the lower and upper bounds."""
        cdef size_t n = self.integer.size()
        names = [spell(name) for name in self.col_names]
        lower = to_array(self.lower.data(), n, cnp.NPY_DOUBLE)
        upper = to_array(self.upper.data(), n, cnp.NPY_DOUBLE)
        return names, to_array(self.integer.data(), n, cnp.NPY_BOOL), lower, upper

    def entries(self):
        """The matrix in CSC form, (data, indices, indptr), with the N rows included."""
        cdef size_t nnz = self.indices.size()
        starts = to_array(self.starts.data(), self.starts.size(), cnp.NPY_INT32)
        values = to_array(self.values.data(), nnz, cnp.NPY_DOUBLE)
        return values, to_array(self.indices.data(), nnz, cnp.NPY_INT32), np.append(starts, np.int32(nnz))
