// The residuals of an iterate, and their measures. The symbols are those of form.pyx.
#pragma once

#include <cmath>

#include "sparselp/linalg/lines.h"
#include "sparselp/support/simd.h"

// A gap's residual below this share of its bound is the rounding of their difference.
const double GAP_ROUNDING = 4e-16;

// A Form, a point of it, and room for the residuals.
struct Data {
    OrderedLines rows, cols;
    int gaps;
    const int *owner;
    const signed char *sign;
    const unsigned char *moving;
    const double *b, *c, *h, *v, *y, *g, *s;
    double *r_gap, *r_primal, *r_dual;
};

// Of the primal equations or of the dual ones.
struct Side {
    double residual;   // The largest.
    double error;      // The largest, each relative to its own row or column.
    double effect;     // Of all the residuals on the objective.
    double objective;  // The equations' right-hand sides times their multipliers: the other side's objective.

    void count(double own_residual, double size, double multiplier) {
        residual = larger(std::fabs(own_residual), residual);
        error = larger(std::fabs(own_residual) / size, error);
        effect += own_residual * multiplier;
    }

    Side operator+(Side other) const {
        return {larger(other.residual, residual), larger(other.error, error), effect + other.effect,
                objective + other.objective};
    }
};

struct Measures {
    Side primal, dual;
    double complementarity, sum_of_gaps;

    Measures operator+(Measures other) const {
        return {primal + other.primal, dual + other.dual, complementarity + other.complementarity,
                sum_of_gaps + other.sum_of_gaps};
    }
};

// Measures the gaps of some variables, and starts their dual residuals as c less their multipliers.
static inline Measures measure_gaps(const Data &d, int first, int past) {
    Measures found = {};
    std::copy(d.c + first, d.c + past, d.r_dual + first);
    const int *owners_end = d.owner + d.gaps;
    for (int k = std::lower_bound(d.owner, owners_end, first) - d.owner; k < d.gaps && d.owner[k] < past; k++) {
        const double v = d.v[d.owner[k]], g = d.g[k], s = d.s[k], residual = d.sign[k] * v - d.h[k] - g;
        const double counted = std::fabs(residual) <= GAP_ROUNDING * std::fabs(d.h[k]) ? 0 : residual;
        found.primal.count(counted, 1 + std::fabs(v) + g, s);
        found.primal.objective += d.h[k] * s, found.complementarity += g * s, found.sum_of_gaps += g;
        d.r_gap[k] = counted, d.r_dual[d.owner[k]] -= d.sign[k] * s;
    }
    return found;
}

static inline void subtract_terms(Compressed A, int line, const double *x, double &total, double &size) {
    for (int p = A.start[line]; p < A.start[line + 1]; p++) {
        const double term = A.value[p] * x[A.index[p]];
        total -= term, size += std::fabs(term);
    }
}

static inline Measures measure_equations(Data d, int part, int parts) {
    const int m = d.rows.count, n = d.cols.count;
    Side primal = {}, dual = {};
    const auto count_dual = [&](int j, double total, double size) {
        dual.count(d.r_dual[j] = d.moving[j] ? total : 0, size, d.v[j]);
        dual.objective += d.c[j] * d.v[j];
    };
    visit_part(d.rows, part, parts, [&](int i) {
        double total = d.b[i] + d.v[n + i], size = 1 + std::fabs(d.v[n + i]);
        subtract_terms(d.rows.lines, i, d.v, total, size);
        primal.count(d.r_primal[i] = total, size, -d.y[i]);
        primal.objective += d.b[i] * d.y[i];
    });
    visit_part(d.cols, part, parts, [&](int j) {
        double total = d.r_dual[j], size = 1 + std::fabs(d.c[j]);
        subtract_terms(d.cols.lines, j, d.y, total, size);
        count_dual(j, total, size);
    });
    for (int i = share(m, part, parts), past = share(m, part + 1, parts); i < past; i++)
        count_dual(n + i, d.r_dual[n + i] + d.y[i], 1 + std::fabs(d.c[n + i]) + std::fabs(d.y[i]));
    return {primal, dual, 0, 0};
}

static inline Measures measured(Pool *pool, Data d) {
    const auto sum = [](Measures a, Measures b) { return a + b; };
    const auto of_gaps = [&](int first, int past) { return measure_gaps(d, first, past); };
    const Measures found = over_ranges(pool, d.cols.count + d.rows.count, 3, of_gaps, sum);
    const int parts = parts_for(3.0 * d.rows.lines.start[d.rows.count] + 2.0 * (d.cols.count + d.rows.count));
    return found + joined(pool, parts, [&](int part) { return measure_equations(d, part, parts); }, sum);
}
