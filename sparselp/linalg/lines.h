// Passes over the rows or the columns of a sparse matrix, shared between threads.
#pragma once

#include "sparselp/support/pool.h"

struct Compressed {
    int *start, *index;
    double *value;
};

// `order` is null, or visits the lines grouped by length. matrix.pyx makes it.
struct OrderedLines {
    Compressed lines;
    int count;
    const int *order;

    int parts() const { return parts_for(double(lines.start[count]) + count); }

    // The parts have equally many entries and lines together.
    int first_of(int part, int parts) const {
        const long long due = (lines.start[count] + (long long)count) * part / parts;
        const auto is_before = [&](const int &start) { return start + (&start - lines.start) < due; };
        return std::partition_point(lines.start, lines.start + count, is_before) - lines.start;
    }

    template <class Visit> void visit_part(int part, int parts, Visit visit) const {
        for (int k = first_of(part, parts), past = first_of(part + 1, parts); k < past; k++)
            visit(order ? order[k] : k);
    }
};

// Four running sums, because each addition to one would wait for the last.
static inline double line_sum(Compressed lines, int line, const double *x) {
    int p = lines.start[line];
    const int end = lines.start[line + 1];
    double a = 0, b = 0, c = 0, d = 0;
    if (end - p >= 8) {
        for (; p + 4 <= end; p += 4) {
            a += lines.value[p] * x[lines.index[p]];
            b += lines.value[p + 1] * x[lines.index[p + 1]];
            c += lines.value[p + 2] * x[lines.index[p + 2]];
            d += lines.value[p + 3] * x[lines.index[p + 3]];
        }
        a = (a + b) + (c + d);
    }
    for (; p < end; p++) a += lines.value[p] * x[lines.index[p]];
    return a;
}

// Calls visit(line) for each line.
template <class Visit> static void each_line(Pool *pool, OrderedLines A, Visit visit) {
    const int parts = A.parts();
    each_part(pool, parts, [&](int part) { A.visit_part(part, parts, visit); });
}

static inline void multiply(Pool *pool, OrderedLines A, const double *x, double *sums) {
    each_line(pool, A, [=](int i) { sums[i] = line_sum(A.lines, i, x); });
}
