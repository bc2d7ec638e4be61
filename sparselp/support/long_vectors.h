// The vector operations of simd.h, with long vectors divided among the threads of a pool.
#pragma once

#include <functional>

#include "sparselp/support/pool.h"
#include "sparselp/support/simd.h"

// One element of a vector operation takes this fraction of the time of one entry in a sparse matrix-vector product,
// which is the unit in which pool.h sizes the parts of a pass.
const double VECTOR_ELEMENT_COST = 0.4;

static inline double long_dot(Pool *pool, const double *a, const double *b, int size) {
    const auto dot = [=](int first, int past) { return vector_dot(a + first, b + first, past - first); };
    return over_ranges(pool, size, VECTOR_ELEMENT_COST, dot, std::plus<double>());
}

static inline void long_add(Pool *pool, double *target, double factor, const double *source, int size) {
    in_ranges(pool, size, VECTOR_ELEMENT_COST, [=](int first, int past) {
        vector_add(target + first, factor, source + first, past - first);
    });
}

static inline double long_largest(Pool *pool, const double *a, int size) {
    const auto largest = [=](int first, int past) { return vector_largest(a + first, past - first); };
    return over_ranges(pool, size, VECTOR_ELEMENT_COST, largest, [](double a, double b) { return larger(a, b); });
}
