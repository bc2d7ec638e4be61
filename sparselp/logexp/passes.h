// The passes around each solve of the Newton system. Long ones are shared between threads.
// The symbols are those of iterate.pyx.
#pragma once

#include <algorithm>

#include "sparselp/logexp/curve.h"
#include "sparselp/support/cores.h"

struct Linear {  // the linear equations at an iterate, for n columns and then m slacks
    int m, n;
    const int *owner;  // of each gap, in rising order
    const signed char *sign;
    const double *r_gap, *r_primal, *r_dual, *theta;
};

struct Step {
    double *target, *f, *r, *dv, *dy, *dg;
};

// What a gap costs in each pass, in entries of a product with the matrix.
const double PER_CORRECTED_GAP = 3, PER_LINEAR_GAP = 1.5;
const int BLOCK_VARIABLES = 2048;  // few enough to stay in the cache between the loops over them

static inline int share(int count, int part, int parts) { return (long long)count * part / parts; }

// Calls work(part, first variable, past it, first gap, past it) for blocks that cover the variables.
template <class Work> static void in_blocks(Linear e, int gaps, int threads, Work work) {
    const auto first_gap = [&](int variable, int from, int to) {
        return int(std::lower_bound(e.owner + from, e.owner + to, variable) - e.owner);
    };
    const int parts = parts_for(PER_LINEAR_GAP * gaps, threads);
    each_part(parts, [&](int part) {
        int first = share(e.n + e.m, part, parts), gap = first_gap(first, 0, gaps);
        for (const int end = share(e.n + e.m, part + 1, parts); first < end;) {
            const int past = first + std::min(BLOCK_VARIABLES, end - first);
            const int past_gap = first_gap(past, gap, gap + std::min(2 * BLOCK_VARIABLES, gaps - gap));
            work(part, first, past, gap, past_gap);
            first = past, gap = past_gap;
        }
    });
}

static void correct_targets(Gaps v, Trial trial, double weight, double *better, int threads) {
    const int parts = parts_for(PER_CORRECTED_GAP * v.count, threads);
    each_part(parts, [&](int part) {
        const int first = share(v.count, part, parts);
        Trial own = trial;
        own.target += first, own.dg += first;
        set_corrected(v.part(first, share(v.count, part + 1, parts)), own, weight, better + first);
    });
}

VECTORIZED void eliminate_block(Gaps v, Linear e, Step d, double dual_share, int first, int past, int gap,
                                int past_gap) {
    double terms[2 * BLOCK_VARIABLES];
#pragma omp simd
    for (int j = first; j < past; j++) d.f[j] = dual_share * e.r_dual[j];
#pragma omp simd
    for (int k = gap; k < past_gap; k++)
        terms[k - gap] = e.sign[k] * (d.target[k] - e.r_gap[k]) * v.inverse_D[k];
    for (int k = gap; k < past_gap; k++) d.f[e.owner[k]] -= terms[k - gap];
#pragma omp simd
    for (int j = std::max(first, e.n); j < past; j++)
        d.r[j - e.n] = e.r_primal[j - e.n] - e.theta[j] * d.f[j];
}

// Eliminates dg, ds and the slacks, which leaves f and r.
static void eliminate_gaps(Gaps v, Linear e, Step d, double dual_share, int threads) {
    in_blocks(e, v.count, threads, [&](int, int first, int past, int gap, int past_gap) {
        eliminate_block(v, e, d, dual_share, first, past, gap, past_gap);
    });
}

struct Falls {  // the largest shares by which a full step lowers a g and an s
    double primal, dual;
};

VECTORIZED Falls recover_block(Gaps v, Linear e, Step d, Falls before, int first, int past, int gap,
                               int past_gap) {
    double primal = before.primal, dual = before.dual;
#pragma omp simd
    for (int j = std::max(first, e.n); j < past; j++) d.dv[j] = -e.theta[j] * (d.dy[j - e.n] + d.f[j]);
    for (int k = gap; k < past_gap; k++) d.dg[k] = e.sign[k] * d.dv[e.owner[k]] + e.r_gap[k];
#pragma omp simd reduction(max : primal, dual)
    for (int k = gap; k < past_gap; k++) {
        primal = larger(-d.dg[k] / v.g[k], primal);
        dual = larger((d.dg[k] - d.target[k]) * v.inverse_D[k] / v.s[k], dual);
    }
    return {primal, dual};
}

// Sets the slacks' steps and dg, from dx and dy. The step's ds is (target - dg) / D.
static Falls recover_gaps(Gaps v, Linear e, Step d, int threads) {
    Falls falls[MOST_PARTS] = {}, largest = {};
    in_blocks(e, v.count, threads, [&](int part, int first, int past, int gap, int past_gap) {
        falls[part] = recover_block(v, e, d, falls[part], first, past, gap, past_gap);
    });
    for (const Falls &one : falls)
        largest = {larger(one.primal, largest.primal), larger(one.dual, largest.dual)};
    return largest;
}
