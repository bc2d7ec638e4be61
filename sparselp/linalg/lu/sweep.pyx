"""Hypersparse triangular solves, called sweeps, in time proportional to the entries that they touch.

The unknowns still to be visited are marked in a bit set, and a summary has one bit for each word of that set.
The two find the next unknown in order without the usual depth-first search. Unlike that search, they do not
follow entries that have cancelled.
"""

from libc.math cimport INFINITY, fabs

from sparselp.linalg.lu.storage cimport Span

cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static inline int lowest_bit(unsigned __int64 word) {
        unsigned long bit;
        _BitScanForward64(&bit, word);
        return (int)bit;
    }
    #else
    #define lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit(uint64_t word) noexcept

# Once a sweep has touched this many entries for each unknown of the system, it abandons the bit set, because
# a plain loop over all the remaining unknowns is quicker.
cdef double HYPERSPARSE_DENSITY = 0.15
# An entry is charged as this much work, in rough nanoseconds, with the bit set and in the plain loop.
cdef double HYPERSPARSE_WORK_PER_ENTRY = 5
cdef double PLAIN_SWEEP_WORK_PER_ENTRY = 1.2


cdef inline void mark(uint64_t* bits, uint64_t* summary, int position) noexcept:
    bits[position >> 6] |= <uint64_t>1 << (position & 63)
    summary[position >> 12] |= <uint64_t>1 << ((position >> 6) & 63)


cdef class Sweeper:
    """The work vector of sparse triangular solves, which is all zeros between solves."""

    def __init__(self, int size):
        cdef int span = 4096
        while span < size:
            span *= 2
        # `span` is a power of two, so `position ^ mirror` reverses the order, as a backward sweep needs.
        self.mirror = span - 1
        self.entry_limit = INFINITY
        self.x.resize(size)
        self.live.resize(2 * size)
        self.bits.resize(span >> 6)
        self.summary.resize(span >> 12)

    cdef double sweep(self, Lines lines, double* diagonal, int size, bint backwards) noexcept:
        """Solve in place with a triangular matrix, and return the work done.

        `lines` holds the matrix's columns without their diagonal. A NULL `diagonal` means a diagonal of ones.
        """
        cdef double* x = self.x.data()
        cdef int* live = self.live.data()
        cdef uint64_t* bits = self.bits.data()
        cdef uint64_t* summary = self.summary.data()
        cdef Span* spans = lines.spans.data()
        cdef int* index = lines.index.data()
        cdef double* value = lines.value.data()
        cdef int flip = self.mirror if backwards else 0, stride = -1 if backwards else 1
        cdef int p, word, top = 0, tops = self.summary.size(), count = 0, k = size if backwards else -1
        cdef long long marked = self.count, entries = 0, most = <long long>(HYPERSPARSE_DENSITY * size)
        cdef double solved, drop_below = self.drop_below
        cdef bint may_give_up = self.entry_limit < most
        if may_give_up:
            most = <long long>self.entry_limit
        if marked <= most or may_give_up:
            for p in range(self.count):
                mark(bits, summary, live[p] ^ flip)
        while marked <= most:
            while top < tops and summary[top] == 0:
                top += 1
            if top == tops:
                self.count = count
                return HYPERSPARSE_WORK_PER_ENTRY * marked + tops
            word = (top << 6) + lowest_bit(summary[top])
            k = ((word << 6) + lowest_bit(bits[word])) ^ flip
            bits[word] &= bits[word] - 1
            if bits[word] == 0:
                summary[top] &= summary[top] - 1
            solved = x[k] if diagonal == NULL else x[k] / diagonal[k]
            if fabs(x[k]) <= drop_below or solved == 0:
                x[k] = 0
                continue
            x[k], live[count] = solved, k
            count += 1
            marked += 1 + spans[k].end - spans[k].start
            for p in range(spans[k].start, spans[k].end):
                x[index[p]] -= solved * value[p]
                mark(bits, summary, index[p] ^ flip)

        # The sweep has touched too many entries. Clear the bit set, and then give up or go on in a plain
        # loop.
        for top in range(tops):
            while summary[top]:
                word = (top << 6) + lowest_bit(summary[top])
                while may_give_up and bits[word]:
                    x[((word << 6) + lowest_bit(bits[word])) ^ flip] = 0
                    bits[word] &= bits[word] - 1
                bits[word] = 0
                summary[top] &= summary[top] - 1
        if may_give_up:
            for p in range(count):
                x[live[p]] = 0
            self.count, self.gave_up = 0, True
            return HYPERSPARSE_WORK_PER_ENTRY * marked + tops
        while 0 <= k + stride < size:
            k += stride
            if x[k] == 0:
                continue
            solved = x[k] if diagonal == NULL else x[k] / diagonal[k]
            if fabs(x[k]) <= drop_below or solved == 0:
                x[k] = 0
                continue
            x[k], live[count] = solved, k
            count += 1
            entries += 4 + spans[k].end - spans[k].start
            for p in range(spans[k].start, spans[k].end):
                x[index[p]] -= solved * value[p]
        self.count = count
        return HYPERSPARSE_WORK_PER_ENTRY * marked + PLAIN_SWEEP_WORK_PER_ENTRY * entries + size
