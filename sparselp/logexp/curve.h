// The vectorized loops that involve the curve s = t log(w / g), where g is a gap (the distance to a bound) and s its
// multiplier. The symbols are defined in iterate.pyx.
#pragma once

#include "sparselp/support/simd.h"

// The arrays that have an entry for each gap, and the curve's parameters t and w.
struct Gaps {
    int count;
    double *g, *s, *L, *inverse_D;
    double t, w;

    // Returns a view of the gaps from `first` up to, but not including, `past`.
    Gaps part(int first, int past) const {
        return {past - first, g + first, s + first, L + first, inverse_D + first, t, w};
    }
};

// A corrector's trial point, at the step lengths `primal` and `dual` along a direction, and the safeguards for it: g
// and s should keep the fraction `keep` of their present values, and g s should reach least_product.
struct Trial {
    const double *target, *dg;
    double primal, dual, keep, least_product;
};

// Sets L = max(log(w / g), least), and returns g'L.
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

// Sets the inverse slopes of the secants: 1 / D = t u / (g (exp(u) - 1)), with u = min(L - s / t, cap).
// Near u = 0, where exp(u) - 1 cancels, u / (exp(u) - 1) is replaced by its series 1 - u / 2.
VECTORIZED void set_slopes(Gaps v, double cap) {
    const double inverse_t = 1 / v.t;
#pragma omp simd
    for (int k = 0; k < v.count; k++) {
        const double u = smaller(v.L[k] - v.s[k] * inverse_t, cap), growth = lane_exp(larger(u, -40)) - 1;
        const bool is_small = std::fabs(u) < 1e-5;
        v.inverse_D[k] = v.t * (is_small ? 1 - 0.5 * u : u) / ((is_small ? 1 : growth) * v.g[k]);
    }
}

// Sets the right-hand side of the secant equation, dg + D ds = D (t L - s).
VECTORIZED void set_targets(Gaps v, double *target) {
#pragma omp simd
    for (int k = 0; k < v.count; k++) target[k] = (v.t * v.L[k] - v.s[k]) / v.inverse_D[k];
}

// Returns Wright's omega function of u, the root of omega + log(omega) = u, to about five digits.
// A closed-form estimate is followed by one Newton step. For very negative u, the root is exp(u) to that accuracy.
LANE double wright_omega(double u) {
    const double power = lane_exp(larger(smaller(u, 12), -700)), soft = lane_log(1 + power);
    double omega = u > 12 ? u : larger(soft, 1e-6);
    omega *= 1 - lane_log(1 + omega) / (2 + omega);
    omega = omega * (1 + u - lane_log(omega)) / (1 + omega);
    return u < -12 ? power : omega;
}

// A corrector treats this many gaps at a time, few enough for their scratch arrays to stay in the L1 cache.
const int GAP_BLOCK = 256;

// Sets a corrector's target, `better`, to the trial's target plus `weight` times the shortfall of the trial point's g.
// The trial point is moved along the line g - D s = offset, on which g and s rise together. Its goal is the curve, or
// the "floor" if that is further: the least g at which the safeguards in `trial` hold. No g is ever lowered.
VECTORIZED void set_corrected(Gaps v, Trial trial, double weight, double *better) {
    double floors[GAP_BLOCK], shortfalls[GAP_BLOCK], depths[GAP_BLOCK], slopes[GAP_BLOCK], offsets[GAP_BLOCK];
    double low_slopes[GAP_BLOCK], low_goals[GAP_BLOCK];
    int low[GAP_BLOCK];
    for (int first = 0; first < v.count; first += GAP_BLOCK) {
        const int size = v.count - first < GAP_BLOCK ? v.count - first : GAP_BLOCK;
        const double *g = v.g + first, *s = v.s + first, *L = v.L + first, *inverse_D = v.inverse_D + first;
        const double *dg = trial.dg + first, *target = trial.target + first;
#pragma omp simd
        for (int k = 0; k < size; k++) {
            const double D = 1 / inverse_D[k];
            const double g_trial = g[k] + trial.primal * dg[k];
            const double s_trial = s[k] + trial.dual * (target[k] - dg[k]) * inverse_D[k];
            const double offset = g_trial - s_trial * D, lift = trial.least_product * D;
            // The product g s equals least_product where g (g - offset) = lift. Take the root without cancellation.
            const double sum = std::fabs(offset) + std::sqrt(offset * offset + 4 * lift);
            const double lifted = offset > 0 ? 0.5 * sum : 2 * lift / (sum + 1e-300);
            const double for_s = g_trial + larger(0, trial.keep * s[k] - s_trial) * D;
            const double kept = larger(for_s, trial.keep * g[k]);
            const double floor = larger(lifted, kept);
            // The curve lies beyond the floor only if the line's s at the floor is below t log(w / floor). The bound
            // log(u) <= u - 1 rules that out for most gaps without a logarithm: those whose depth is not positive.
            depths[k] = v.t * g[k] - (s_trial + (floor - g_trial) * inverse_D[k] - v.t * (L[k] - 1)) * floor;
            floors[k] = floor, shortfalls[k] = floor - g_trial, slopes[k] = v.t * D, offsets[k] = offset;
        }
        // Gather the gaps that may lie below the curve, so that only they pay for the projection onto it.
        int count = 0;
        for (int k = 0; k < size; k++) {
            low[count] = k, low_slopes[count] = slopes[k], low_goals[count] = offsets[k];
            count += depths[k] > 0;
        }
        // The line meets the curve at g = t D omega(offset / (t D) + log(w / (t D))).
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
