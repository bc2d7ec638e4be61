// The passes over the gaps that involve the curve s = t log(w / g). The symbols are those of iterate.pyx.
#pragma once

#include "sparselp/support/simd.h"

struct Gaps {
    int count;
    double *g, *s, *L, *inverse_D;
    double t, w;

    Gaps part(int first, int past) const {
        return {past - first, g + first, s + first, L + first, inverse_D + first, t, w};
    }
};

struct Trial {  // a point along a step, and how far inside it is to be kept
    const double *target, *dg;
    double primal, dual, keep_g, keep_s, least_product;
};

// Sets L, and returns g'L.
VECTORIZED double set_logarithms(Gaps v, double least) {
    const double log_w = lane_log(v.w);
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (int k = 0; k < v.count; k++) {
        v.L[k] = larger(log_w - lane_log(v.g[k]), least);
        total += v.g[k] * v.L[k];
    }
    return total;
}

// 1 / D = t u / (g (exp(u) - 1)), with u = min(L - s / t, cap).
VECTORIZED void set_slopes(Gaps v, double cap) {
    const double inverse_t = 1 / v.t;
#pragma omp simd
    for (int k = 0; k < v.count; k++) {
        const double u = smaller(v.L[k] - v.s[k] * inverse_t, cap), growth = lane_exp(larger(u, -40)) - 1;
        const bool is_small = std::fabs(u) < 1e-5;
        v.inverse_D[k] = v.t * (is_small ? 1 - 0.5 * u : u) / ((is_small ? 1 : growth) * v.g[k]);
    }
}

VECTORIZED void set_targets(Gaps v, double *target) {
#pragma omp simd
    for (int k = 0; k < v.count; k++) target[k] = (v.t * v.L[k] - v.s[k]) / v.inverse_D[k];
}

// The root of omega + log(omega) = u, to about five digits.
LANE double wright_omega(double u) {
    const double power = lane_exp(larger(smaller(u, 12), -700)), soft = lane_log(1 + power);
    double omega = u > 12 ? u : larger(soft, 1e-6);
    omega *= 1 - lane_log(1 + omega) / (2 + omega);
    omega = omega * (1 + u - lane_log(omega)) / (1 + omega);
    return u < -12 ? power : omega;
}

const int BLOCK = 256;  // gaps, few enough for their scratch values to stay in the nearest cache

// Sets `better` to the trial's target plus `weight` times what the trial point's g falls short of its goal.
// The goal lies along g - D s = offset: on the curve, or further out if a safeguard asks for that.
VECTORIZED void set_corrected(Gaps v, Trial trial, double weight, double *better) {
    double floors[BLOCK], shortfalls[BLOCK], depths[BLOCK], slopes[BLOCK], offsets[BLOCK];
    double low_slopes[BLOCK], low_goals[BLOCK];
    int low[BLOCK];
    for (int first = 0; first < v.count; first += BLOCK) {
        const int size = v.count - first < BLOCK ? v.count - first : BLOCK;
        const double *g = v.g + first, *s = v.s + first, *L = v.L + first, *inverse_D = v.inverse_D + first;
        const double *dg = trial.dg + first, *target = trial.target + first;
#pragma omp simd
        for (int k = 0; k < size; k++) {
            const double D = 1 / inverse_D[k];
            const double g_trial = g[k] + trial.primal * dg[k];
            const double s_trial = s[k] + trial.dual * (target[k] - dg[k]) * inverse_D[k];
            const double offset = g_trial - s_trial * D, lift = trial.least_product * D;
            // The root of g (g - offset) = lift, in the form that does not cancel.
            const double sum = std::fabs(offset) + std::sqrt(offset * offset + 4 * lift);
            const double lifted = offset > 0 ? 0.5 * sum : 2 * lift / (sum + 1e-300);
            const double for_s = g_trial + larger(0, trial.keep_s * s[k] - s_trial) * D;
            const double kept = larger(for_s, trial.keep_g * g[k]);
            const double floor = larger(lifted, kept);
            // The curve exceeds the floor only if the line passes below it there.
            // log(u) <= u - 1 settles that for most gaps without a logarithm.
            depths[k] = v.t * g[k] - (s_trial + (floor - g_trial) * inverse_D[k] - v.t * (L[k] - 1)) * floor;
            floors[k] = floor, shortfalls[k] = floor - g_trial, slopes[k] = v.t * D, offsets[k] = offset;
        }
        int count = 0;
        for (int k = 0; k < size; k++) {
            low[count] = k, low_slopes[count] = slopes[k], low_goals[count] = offsets[k];
            count += depths[k] > 0;
        }
#pragma omp simd
        for (int k = 0; k < count; k++) {
            const double inverse = 1 / low_slopes[k];
            low_goals[k] = low_slopes[k] * wright_omega(low_goals[k] * inverse + lane_log(v.w * inverse));
        }
        for (int k = 0; k < count; k++) shortfalls[low[k]] += larger(low_goals[k] - floors[low[k]], 0);
#pragma omp simd
        for (int k = 0; k < size; k++) better[first + k] = target[k] + weight * shortfalls[k];
    }
}
