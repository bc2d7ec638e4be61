// Loops that the compiler vectorizes. On x86-64, the widest instructions are chosen at run time, with GCC on Linux and
// with Clang on Windows. Every ARM64 processor has NEON, so no choice is needed there.
// Each sum has a fixed order on one machine, so every run gives the same answer.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

// VECTORIZED marks a function that is compiled once for each instruction set. LANE marks a function of single numbers,
// which must be inlined into such a function's loop so that it is vectorized too. Clang fails to link such a function
// if it uses the standard library's iterators or std::copy.
#if defined(__x86_64__) && (defined(__clang__) ? defined(__MINGW32__) : defined(__GLIBC__))
#define VECTORIZED static __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORIZED static inline
#endif
#ifdef __GNUC__
#define LANE static inline __attribute__((always_inline))
#else
#define LANE static inline
#endif

LANE double larger(double a, double b) { return a > b ? a : b; }
LANE double smaller(double a, double b) { return a < b ? a : b; }

LANE std::uint64_t bits_of(double value) {
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return bits;
}

LANE double from_bits(std::uint64_t bits) {
    double value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

// The C library's exp and log do not vectorize. `lane_exp` and `lane_log` do, and are accurate to about 1e-14.
const double LOG_2 = 0.6931471805599453;

// Returns exp(u) for |u| < 700. With u = k log 2 + r for an integer k, that is 2^k times a Taylor polynomial in r.
LANE double lane_exp(double u) {
    // Adding 1.5 * 2^52 rounds a number to the nearest integer, and leaves that integer in the sum's lowest bits.
    const double rounder = 6755399441055744.0;
    const double shifted = u * (1 / LOG_2) + rounder, r = u - (shifted - rounder) * LOG_2;
    const double r2 = r * r, r4 = r2 * r2;
    const double low = (1 + r) + r2 * (1. / 2 + r * (1. / 6));
    const double middle = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
    const double high = (1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800 + r * (1. / 39916800));
    return (low + r4 * (middle + r4 * high)) * from_bits((bits_of(shifted) + 1023) << 52);
}

// Returns log(x) for positive x. With x = 2^k m and m near one, that is k log 2 + log m, where log m = 2 atanh((m - 1)
// / (m + 1)) is summed as a series.
LANE double lane_log(double x) {
    const std::uint64_t root_half = 0x3FE6A09E667F3BCDULL, one = 0x3FF0000000000000ULL;
    const std::uint64_t bits = bits_of(x) + (one - root_half);
    const double k = from_bits((bits >> 52) | 0x4330000000000000ULL) - (4503599627370496.0 + 1023);
    const double m = from_bits((bits & 0x000FFFFFFFFFFFFFULL) + root_half);
    const double f = (m - 1) / (m + 1), q = f * f, q2 = q * q;
    const double low = (1 + q * (1. / 3)) + q2 * (1. / 5 + q * (1. / 7));
    const double high = (1. / 9 + q * (1. / 11)) + q2 * (1. / 13 + q * (1. / 15) + q2 * (1. / 17));
    return k * LOG_2 + 2 * f * (low + q2 * q2 * high);
}

VECTORIZED double vector_dot(const double *a, const double *b, int size) {
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (int i = 0; i < size; i++) total += a[i] * b[i];
    return total;
}

VECTORIZED void vector_add(double *target, double factor, const double *source, int size) {
#pragma omp simd
    for (int i = 0; i < size; i++) target[i] += factor * source[i];
}

// Sets target[i] to the logarithm of |source[i]|.
VECTORIZED void vector_log_sizes(double *target, const double *source, int size) {
#pragma omp simd
    for (int i = 0; i < size; i++) target[i] = lane_log(std::fabs(source[i]));
}

// Replaces each a[i] by its exponential, after clipping a[i] to the range from -most to most.
VECTORIZED void vector_exp(double *a, double most, int size) {
#pragma omp simd
    for (int i = 0; i < size; i++) a[i] = lane_exp(larger(smaller(a[i], most), -most));
}

// Returns the largest magnitude in `a`.
VECTORIZED double vector_largest(const double *a, int size) {
    double most = 0;
#pragma omp simd reduction(max : most)
    for (int i = 0; i < size; i++) most = larger(std::fabs(a[i]), most);
    return most;
}
