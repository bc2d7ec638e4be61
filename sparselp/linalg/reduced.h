// The passes that reduce the Newton equations to the rows, and that go back. The symbols are refinement.pyx's.
#pragma once

#include <cmath>

#include "sparselp/linalg/lines.h"
#include "sparselp/support/long_vectors.h"

struct Equations {
    OrderedLines rows, cols;
    const double *theta, *delta;  // Here theta is zero for the dense columns.
    double *unit;
};

// Sets `unit` so that A diag(theta) A' + diag(delta) gets a unit diagonal. An overflow leaves zero or NaN there.
static inline void set_units(Pool *pool, Equations e) {
    const Compressed A = e.rows.lines;
    each_line(pool, e.rows, [=](int i) {
        double total = e.delta[i];
        for (int p = A.start[i]; p < A.start[i + 1]; p++) total += A.value[p] * A.value[p] * e.theta[A.index[p]];
        e.unit[i] = 1 / std::sqrt(total);
    });
}

static inline void set_products(Pool *pool, double *target, const double *a, const double *b, int size) {
    in_ranges(pool, size, PER_ELEMENT, [=](int first, int past) {
        for (int i = first; i < past; i++) target[i] = a[i] * b[i];
    });
}

static inline void rescale(Pool *pool, double *target, double factor, int size) {
    in_ranges(pool, size, PER_ELEMENT, [=](int first, int past) {
        for (int i = first; i < past; i++) target[i] *= factor;
    });
}

// Sets `scaled` to unit (r + A theta f), with `weighted` as room for theta f.
static inline void reduce(Pool *pool, Equations e, const double *f, const double *r, double *weighted,
                          double *scaled) {
    set_products(pool, weighted, e.theta, f, e.cols.count);
    each_line(pool, e.rows, [=](int i) { scaled[i] = e.unit[i] * (line_sum(e.rows.lines, i, weighted) + r[i]); });
}

// Sets dx to theta (A'dy - f). A null f is zero.
static inline void recover_columns(Pool *pool, Equations e, const double *f, const double *dy, double *dx) {
    each_line(pool, e.cols, [=](int j) { dx[j] = e.theta[j] * (line_sum(e.cols.lines, j, dy) - (f ? f[j] : 0)); });
}

// Sets `image` to A dx + delta dy, or, if r is not null, to r less that.
static inline void row_images(Pool *pool, Equations e, const double *r, const double *dx, const double *dy,
                              double *image) {
    each_line(pool, e.rows, [=](int i) {
        const double total = line_sum(e.rows.lines, i, dx) + e.delta[i] * dy[i];
        image[i] = r ? r[i] - total : total;
    });
}
