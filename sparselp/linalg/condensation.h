// The passes of a condensation, shared between threads. condensation.pyx describes it, and defines D, C, E and S.
#pragma once

#include <vector>

#include "sparselp/linalg/lines.h"

// A `Blocks` points into the arrays of a `Condensation`, whose attributes have the same names.
struct Blocks {
    Compressed whole;
    OrderedLines C_rows, C_cols, S;
    const int *kept, *removed, *place, *row_source, *col_source;
    double *inverse_D;
};

// Copies C and the inverse of D from the whole matrix, and returns whether D is positive.
static inline bool gather_blocks(Pool *pool, Blocks b) {
    const double *whole = b.whole.value;
    in_ranges(pool, b.C_cols.lines.start[b.C_cols.count], 2, [=](int first, int past) {
        for (int p = first; p < past; p++)
            b.C_rows.lines.value[p] = whole[b.row_source[p]], b.C_cols.lines.value[p] = whole[b.col_source[p]];
    });
    const auto invert = [=](int first, int past) {
        bool is_positive = true;
        for (int k = first; k < past; k++) is_positive &= (b.inverse_D[k] = 1 / whole[b.whole.start[b.removed[k]]]) > 0;
        return is_positive;
    };
    return over_ranges(pool, b.C_cols.count, 2, invert, [](bool one, bool other) { return one && other; });
}

// Computes column j of S in `work`, which is all zeros before and after.
static inline void complement_column(const Blocks &b, int j, double *work) {
    const Compressed rows = b.C_rows.lines, cols = b.C_cols.lines, S = b.S.lines;
    for (int p = b.whole.start[b.kept[j]]; p < b.whole.start[b.kept[j] + 1]; p++)
        if (const int i = b.place[b.whole.index[p]]; i >= 0) work[i] = b.whole.value[p];
    for (int p = rows.start[j]; p < rows.start[j + 1]; p++) {
        const int k = rows.index[p];
        const double factor = rows.value[p] * b.inverse_D[k];
        for (int q = cols.start[k + 1], i = -1; i != j;) i = cols.index[--q], work[i] -= factor * cols.value[q];
    }
    for (int p = S.start[j]; p < S.start[j + 1]; p++) S.value[p] = work[S.index[p]], work[S.index[p]] = 0;
}

// Sets S to E - C D⁻¹ C'. Each worker needs a work vector of its own, and takes every so many parts.
static inline void set_complement(Pool *pool, Blocks b) {
    const int parts = parts_of(b.S), workers = std::min(parts, threads_of(pool));
    std::vector<double> work(std::size_t(workers) * b.S.count);
    each_part(pool, workers, [&](int worker) {
        double *own = work.data() + std::size_t(worker) * b.S.count;
        for (int part = worker; part < parts; part += workers)
            visit_part(b.S, part, parts, [&](int j) { complement_column(b, j, own); });
    });
}

// Sets `scaled` to D⁻¹ times the removed rows' right-hand side, and `condensed` to the right-hand side for S.
static inline void condense_rhs(Pool *pool, Blocks b, const double *rhs, double *scaled, double *condensed) {
    in_ranges(pool, b.C_cols.count, 2, [=](int first, int past) {
        for (int k = first; k < past; k++) scaled[k] = rhs[b.removed[k]] * b.inverse_D[k];
    });
    each_line(pool, b.C_rows, [=](int j) { condensed[j] = rhs[b.kept[j]] - line_sum(b.C_rows.lines, j, scaled); });
}

// Sets `solution` from that of S, and from `scaled` as `condense_rhs` left it.
static inline void expand_solution(Pool *pool, Blocks b, const double *scaled, const double *solved, double *solution) {
    in_ranges(pool, b.S.count, 1, [=](int first, int past) {
        for (int j = first; j < past; j++) solution[b.kept[j]] = solved[j];
    });
    each_line(pool, b.C_cols, [=](int k) {
        solution[b.removed[k]] = scaled[k] - b.inverse_D[k] * line_sum(b.C_cols.lines, k, solved);
    });
}
