// The inner loop of the dense LU in dense.pyx.
#pragma once

#include <cstddef>

#include "sparselp/support/simd.h"

// Applies the elimination steps from `first` up to `past` to `width` adjacent columns, and returns the number of
// products that took. `L` has the multipliers of each step. All columns are `height` long.
//
// Steps are taken four at a time, so that they share each load and store of a column.
VECTORIZED double apply_steps(const double *L, int first, int past, double *columns, int width, int height) {
    double products = 0;
    for (int step = first, count; step < past; step += count) {
        const double *a = L + std::size_t(height) * step;
        count = step + 4 <= past ? 4 : 1;
        for (int k = 0; k < width; k++) {
            double *__restrict x = columns + std::size_t(height) * k;
            const double p = x[step];
            if (count == 1) {
                if (p == 0) continue;
#pragma omp simd
                for (int i = step + 1; i < height; i++) x[i] -= p * a[i];
            } else {
                const double *b = a + height, *c = b + height, *d = c + height;
                const double q = x[step + 1] -= p * a[step + 1];
                const double r = x[step + 2] = x[step + 2] - p * a[step + 2] - q * b[step + 2];
                const double u = x[step + 3] = x[step + 3] - p * a[step + 3] - q * b[step + 3] - r * c[step + 3];
                if (p == 0 && q == 0 && r == 0 && u == 0) continue;
#pragma omp simd
                for (int i = step + 4; i < height; i++) x[i] = x[i] - p * a[i] - q * b[i] - r * c[i] - u * d[i];
            }
            products += double(count) * (height - step);
        }
    }
    return products;
}
