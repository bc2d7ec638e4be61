// This header does the triangular solves with the leading columns of a task's factor.
//
// CHOLMOD's own solves call the BLAS twice for each supernode, which costs more than a small one's arithmetic.
// Its blocks are also padded with zeros, which cost little in one factorization but much in the many solves after it.
// So small blocks are copied, without their zeros, into one array that the solves read from end to end.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "sparselp/linalg/cholmod/interface.h"
#include "sparselp/support/simd.h"

// In a solve, one entry of a sparse column costs as much time as this many entries of a dense block. So a column is
// stored as sparse if at most one in this many of its entries is nonzero.
const int DENSE_PER_SPARSE = 3;
// A supernode with more rows than this is read in place, unless at least half of its columns are sparse. Its columns
// are long enough to be read quickly there, and not copying them saves memory.
const int TALLEST_PACKED = 300;

// A `Block` is a dense lower trapezoid of the factor, stored by columns, which starts at column `first`.
// A packed block stores nothing above its diagonal.
struct Block {
    int first, width, height;
    bool is_packed;
    const cholmod::Index *rows;
    const double *values;

    // Returns a pointer to column k, indexed by the block's rows. Only entries k and beyond are valid.
    const double *column(std::size_t k) const { return values + k * height - (is_packed ? k * (k + 1) / 2 : 0); }
};

// Returns the part of supernode s that lies in the factor's first `count` columns.
LANE Block supernode(const cholmod::Factor &L, std::size_t s, int count) {
    const int first = L.super[s], past = std::min<cholmod::Index>(L.super[s + 1], count);
    return {first, past - first, int(L.pi[s + 1] - L.pi[s]), false, L.s + L.pi[s], L.x + L.px[s]};
}

// A `Triangular` is the factor as the solves read it. Supernode s is sparse_before[s] sparse columns, then blocks[s].
// The sparse columns lie end to end in `rows` and `values`, and each starts with the inverse of its diagonal.
struct Triangular {
    std::vector<Block> blocks;
    std::vector<int> sparse_before, lengths, rows;
    std::vector<double> values, packed;
    std::size_t entries = 0;
    int tallest = 0;
};

template <class Vector> LANE void grow_to(Vector &vector, std::size_t size) {
    if (size <= vector.size()) return;
    vector.reserve(size + size / 8);
    vector.resize(vector.capacity());
}

// Appends column k of the block to T's sparse columns. Returns false, and copies nothing, if it is too dense.
LANE bool copy_if_sparse(Block node, int k, Triangular &T) {
    const double *a = node.column(k);
    int nonzeros = 0;
#pragma omp simd reduction(+ : nonzeros)
    for (int i = k + 1; i < node.height; i++) nonzeros += a[i] != 0;
    if (DENSE_PER_SPARSE * nonzeros > node.height - k) return false;
    grow_to(T.rows, T.entries + nonzeros + 1), grow_to(T.values, T.entries + nonzeros + 1);
    int *__restrict rows = T.rows.data() + T.entries;
    double *__restrict values = T.values.data() + T.entries;
    rows[0] = node.first + k, values[0] = 1 / a[k];
    for (int i = k + 1, p = 1; p <= nonzeros; p += a[i++] != 0) rows[p] = node.rows[i], values[p] = a[i];
    T.lengths.push_back(nonzeros + 1), T.entries += nonzeros + 1;
    return true;
}

// Copies the first `count` columns of a simplicial LDL' to T's sparse columns, as those of LL'.
LANE void take_simplicial_columns(const cholmod::Factor &L, int count, Triangular &T) {
    T.lengths.assign(L.nz, L.nz + count), T.entries = std::accumulate(L.nz, L.nz + count, std::size_t(0));
    T.rows.resize(T.entries), T.values.resize(T.entries);
    T.blocks.push_back({count, 0, 0, false, nullptr, nullptr}), T.sparse_before.push_back(count);
    int *__restrict rows = T.rows.data();
    double *__restrict values = T.values.data();
    for (int j = 0; j < count; rows += L.nz[j], values += L.nz[j++]) {
        const cholmod::Index first = L.p[j];
        const double root = std::sqrt(L.x[first]);
        rows[0] = j, values[0] = 1 / root;
        for (int i = 1; i < L.nz[j]; i++) rows[i] = L.i[first + i], values[i] = L.x[first + i] * root;
    }
}

// Rebuilds T from the first `count` columns of L. The blocks still point to L's rows, and unless `copies_all` is set,
// the tall ones to its values.
static void take_columns(const cholmod::Factor &L, int count, bool copies_all, Triangular &T) {
    T.blocks.clear(), T.sparse_before.clear(), T.lengths.clear(), T.entries = 0;
    if (!L.is_super) return take_simplicial_columns(L, count, T);
    std::size_t end = 0;
    for (std::size_t s = 0; s < L.nsuper && L.super[s] < count; s++) {
        const Block node = supernode(L, s, count);
        T.tallest = std::max(T.tallest, node.height);
        int k = 0;
        while (k < node.width && copy_if_sparse(node, k, T)) k++;
        // A block that stays in place must start at its supernode's first column, or its stride would change.
        if (!copies_all && node.height > TALLEST_PACKED && 2 * k < node.width) {
            for (; k; k--) T.entries -= T.lengths.back(), T.lengths.pop_back();
            T.blocks.push_back(node);
        } else {
            T.blocks.push_back({node.first + k, node.width - k, node.height - k, true, node.rows + k, nullptr});
            grow_to(T.packed, end + std::size_t(node.width - k) * (node.height - k));
            for (int j = k; j < node.width; end += node.height - j++)
                std::copy(node.column(j) + j, node.column(j) + node.height, T.packed.data() + end);
        }
        T.sparse_before.push_back(k);
    }
    const double *next = T.packed.data();
    for (Block &block : T.blocks)
        if (block.is_packed) block.values = next, next = block.column(block.width) + block.width;
}

// Does the forward substitution with one block, on a copy t of its rows of x. Columns are taken four at a time, so that
// they share each load and store of t.
LANE void solve_block_forward(Block block, double *__restrict x, double *__restrict t) {
    for (int i = 0; i < block.height; i++) t[i] = x[block.rows[i]];
    int k = 0;
    for (; k + 4 <= block.width; k += 4) {
        const double *a = block.column(k), *b = block.column(k + 1), *c = block.column(k + 2), *d = block.column(k + 3);
        const double p = t[k] * (1 / a[k]), q = (t[k + 1] - a[k + 1] * p) * (1 / b[k + 1]);
        const double r = (t[k + 2] - a[k + 2] * p - b[k + 2] * q) * (1 / c[k + 2]);
        const double u = (t[k + 3] - a[k + 3] * p - b[k + 3] * q - c[k + 3] * r) * (1 / d[k + 3]);
        t[k] = p, t[k + 1] = q, t[k + 2] = r, t[k + 3] = u;
#pragma omp simd
        for (int i = k + 4; i < block.height; i++) t[i] -= (a[i] * p + b[i] * q) + (c[i] * r + d[i] * u);
    }
    for (; k < block.width; k++) {
        const double *a = block.column(k), p = t[k] *= 1 / a[k];
#pragma omp simd
        for (int i = k + 1; i < block.height; i++) t[i] -= a[i] * p;
    }
    for (int i = 0; i < block.height; i++) x[block.rows[i]] = t[i];
}

// Does the back substitution with one block, also four columns at a time.
LANE void solve_block_backward(Block block, double *__restrict x, double *__restrict t) {
    for (int i = 0; i < block.height; i++) t[i] = x[block.rows[i]];
    int k = block.width;
    while (k % 4) {
        const double *a = block.column(--k);
        double p = 0;
#pragma omp simd reduction(+ : p)
        for (int i = k + 1; i < block.height; i++) p += a[i] * t[i];
        t[k] = (t[k] - p) * (1 / a[k]);
    }
    while ((k -= 4) >= 0) {
        const double *a = block.column(k), *b = block.column(k + 1), *c = block.column(k + 2), *d = block.column(k + 3);
        double p = 0, q = 0, r = 0, u = 0;
#pragma omp simd reduction(+ : p, q, r, u)
        for (int i = k + 4; i < block.height; i++)
            p += a[i] * t[i], q += b[i] * t[i], r += c[i] * t[i], u += d[i] * t[i];
        t[k + 3] = u = (t[k + 3] - u) * (1 / d[k + 3]);
        t[k + 2] = r = (t[k + 2] - r - c[k + 3] * u) * (1 / c[k + 2]);
        t[k + 1] = q = (t[k + 1] - q - b[k + 3] * u - b[k + 2] * r) * (1 / b[k + 1]);
        t[k] = (t[k] - p - a[k + 3] * u - a[k + 2] * r - a[k + 1] * q) * (1 / a[k]);
    }
    for (int i = 0; i < block.width; i++) x[block.first + i] = t[i];
}

// Solves L u = x in place for T's columns, and subtracts their products with u from the later entries of x.
// `t` is scratch space, as long as the tallest block.
VECTORIZED void solve_forward(const Triangular &T, double *__restrict x, double *__restrict t) {
    const int *length = T.lengths.data(), *rows = T.rows.data();
    const double *values = T.values.data();
    for (std::size_t s = 0; s < T.blocks.size(); s++) {
        for (int k = T.sparse_before[s]; k--; rows += *length, values += *length++) {
            const double p = x[rows[0]] *= values[0];
            for (int i = 1; i < *length; i++) x[rows[i]] -= values[i] * p;
        }
        if (T.blocks[s].width) solve_block_forward(T.blocks[s], x, t);
    }
}

// Solves L'v = x in place for T's columns. The later entries of x must hold unknowns that are already solved.
VECTORIZED void solve_backward(const Triangular &T, double *__restrict x, double *__restrict t) {
    const int *length = T.lengths.data() + T.lengths.size(), *rows = T.rows.data() + T.entries;
    const double *values = T.values.data() + T.entries;
    for (std::size_t s = T.blocks.size(); s--;) {
#ifdef __GNUC__
        // The blocks are read backwards but each column forwards, which defeats the processor's own prefetching.
        if (const Block *next = s ? &T.blocks[s - 1] : nullptr; next && next->is_packed)
            for (const double *p = next->values, *end = next->column(next->width) + next->width; p < end; p += 8)
                __builtin_prefetch(p);
#endif
        if (T.blocks[s].width) solve_block_backward(T.blocks[s], x, t);
        for (int k = T.sparse_before[s]; k--;) {
            rows -= *--length, values -= *length;
            double p = x[rows[0]];
            for (int i = *length; --i;) p -= values[i] * x[rows[i]];
            x[rows[0]] = p * values[0];
        }
    }
}

// Adds the squares of the entries in each row beyond the first `count` to sums[row - count].
VECTORIZED void add_row_squares(const Triangular &T, int count, double *__restrict sums, double *__restrict t) {
    for (std::size_t p = 0; p < T.entries; p++)
        if (T.rows[p] >= count) sums[T.rows[p] - count] += T.values[p] * T.values[p];
    for (std::size_t s = 0; s < T.blocks.size(); s++) {
        const Block &block = T.blocks[s];
        const int first = std::lower_bound(block.rows, block.rows + block.height, count) - block.rows;
        std::fill(t + first, t + block.height, 0.0);
        for (int k = 0; k < block.width; k++) {
            const double *a = block.column(k);
#pragma omp simd
            for (int i = first; i < block.height; i++) t[i] += a[i] * a[i];
        }
        for (int i = first; i < block.height; i++) sums[block.rows[i] - count] += t[i];
    }
}
