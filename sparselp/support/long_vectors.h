// The vector operations of simd.h, shared between threads.
#pragma once

#include <functional>

#include "sparselp/support/pool.h"
#include "sparselp/support/simd.h"

// An element of a vectorized pass takes this share of the time of an entry in a product with the matrix.
const double PER_ELEMENT = 0.4;

static inline double long_dot(Pool *pool, const double *a, const double *b, int size) {
    const auto dot = [=](int first, int past) { return vector_dot(a + first, b + first, past - first); };
    return over_ranges(pool, size, PER_ELEMENT, dot, std::plus<double>());
}

static inline void long_add(Pool *pool, double *target, double factor, const double *source, int size) {
    in_ranges(pool, size, PER_ELEMENT, [=](int first, int past) {
        vector_add(target + first, factor, source + first, past - first);
    });
}

static inline double long_largest(Pool *pool, const double *a, int size) {
    const auto largest = [=](int first, int past) { return vector_largest(a + first, past - first); };
    return over_ranges(pool, size, PER_ELEMENT, largest, larger);
}
