// Passes over the rows or the columns of a sparse matrix, shared between threads.
#pragma once

#include <cmath>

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
};

static inline int parts_of(OrderedLines A) { return parts_for(double(A.lines.start[A.count]) + A.count); }

// The parts have equally many entries and lines together.
static inline int first_line(OrderedLines A, int part, int parts) {
    const int *starts = A.lines.start;
    const long long due = (starts[A.count] + (long long)A.count) * part / parts;
    const auto is_before = [&](const int &start) { return start + (&start - starts) < due; };
    return std::partition_point(starts, starts + A.count, is_before) - starts;
}

template <class Visit> static inline void visit_part(OrderedLines A, int part, int parts, Visit visit) {
    for (int k = first_line(A, part, parts), past = first_line(A, part + 1, parts); k < past; k++)
        visit(A.order ? A.order[k] : k);
}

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
    const int parts = parts_of(A);
    each_part(pool, parts, [&](int part) { visit_part(A, part, parts, visit); });
}

static inline void multiply(Pool *pool, OrderedLines A, const double *x, double *sums) {
    each_line(pool, A, [=](int i) { sums[i] = line_sum(A.lines, i, x); });
}

// The same, with the sum of the terms' magnitudes in each line.
static inline void multiply_with_sizes(Pool *pool, OrderedLines A, const double *x, double *sums, double *sizes) {
    each_line(pool, A, [=](int i) {
        double total = 0, size = 0;
        for (int p = A.lines.start[i]; p < A.lines.start[i + 1]; p++) {
            const double term = A.lines.value[p] * x[A.lines.index[p]];
            total += term, size += std::fabs(term);
        }
        sums[i] = total, sizes[i] = size;
    });
}

// For each line, the largest product of a weight with its entry's magnitude, or the largest quotient.
static inline void largest_terms(Pool *pool, OrderedLines A, const double *weights, bool divide, double *largest) {
    each_line(pool, A, [=](int i) {
        double most = 0;
        for (int p = A.lines.start[i]; p < A.lines.start[i + 1]; p++) {
            const double weight = weights[A.lines.index[p]], size = std::fabs(A.lines.value[p]);
            most = std::max(most, divide ? weight / size : weight * size);
        }
        largest[i] = most;
    });
}
