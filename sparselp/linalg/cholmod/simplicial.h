// A simplicial LDL' through CHOLMOD's C interface. Its pivots may have either sign.
//
// CHOLMOD would permute and transpose the matrix in each factorization. Here the permuted upper triangle, which is
// the form that it works on, is built once, and only its values are copied.
#pragma once

#include <algorithm>
#include <new>
#include <numeric>
#include <vector>

#include "sparselp/linalg/cholmod/interface.h"

class Simplicial {
  public:
    std::vector<int> order;

    // The pattern is a lower triangle by columns, and must outlive this object.
    Simplicial(cholmod::Library library, int size, const int *start, const int *index)
        : library(library), size(size), given_start(start), given_index(index) {
        library.start(&common);
        common.print = common.grow2 = 0;
        common.nmethods = 1;
        common.supernodal = cholmod::SIMPLICIAL;
    }

    Simplicial(const Simplicial &) = delete;

    ~Simplicial() {
        library.free_factor(&L, &common);
        library.finish(&common);
    }

    // Sets `order` to a postorder of AMD's, and `counts` to the entries in each column of the factor.
    void order_by_amd(double *counts) {
        const std::vector<cholmod::Index> start(given_start, given_start + size + 1);
        const std::vector<cholmod::Index> index(given_index, given_index + start[size]);
        analyse(cholmod::triangle(size, start.data(), index.data(), nullptr, cholmod::LOWER), cholmod::AMD);
        order.assign(L->Perm, L->Perm + size);
        std::copy_n(L->ColCount, size, counts);
        // The counts hold for the permuted matrix too, so this analysis serves it.
        std::iota(L->Perm, L->Perm + size, 0);
        L->ordering = cholmod::NATURAL;
    }

    // Returns whether exactly this many pivots are negative, and the others positive.
    bool factorize(const double *given, int negative) {
        if (x.empty()) permute();
        for (std::size_t p = 0; p < source.size(); p++) values[p] = given[source[p]];
        cholmod::Sparse upper = cholmod::triangle(size, start.data(), index.data(), values.data(), cholmod::UPPER);
        if (!L) analyse(upper, cholmod::NATURAL);
        if (!library.factorize(&upper, L, &common)) throw std::bad_alloc();
        int positive = size - negative;
        for (std::size_t j = 0; j < L->minor; j++) {
            const double pivot = L->x[L->p[j]];
            positive -= pivot > 0, negative -= pivot < 0, inverse_pivots[j] = 1 / pivot;
        }
        return !positive && !negative;
    }

    void solve(const double *rhs, double *solution) {
        const cholmod::Index *first = L->p, *length = L->nz, *row = L->i;
        const double *entry = L->x;
        double *__restrict work = x.data();
        for (int j = 0; j < size; j++) work[j] = rhs[order[j]];
        for (int j = 0; j < size; j++) {
            const double solved = work[j];
            for (cholmod::Index p = first[j] + 1, end = first[j] + length[j]; p < end; p++)
                work[row[p]] -= entry[p] * solved;
        }
        for (int j = size; j--;) {
            // The entries nearest the diagonal come last, since their unknowns have only just been found.
            double total = work[j] * inverse_pivots[j];
            for (cholmod::Index p = first[j] + length[j]; --p > first[j];) total -= entry[p] * work[row[p]];
            solution[order[j]] = work[j] = total;
        }
    }

  private:
    cholmod::Library library;
    int size;
    const int *given_start, *given_index;
    std::vector<cholmod::Index> start, index;
    std::vector<int> source;
    std::vector<double> values, inverse_pivots, x;
    cholmod::Common common{};
    cholmod::Factor *L = nullptr;

    void analyse(cholmod::Sparse matrix, int ordering) {
        common.method[0].ordering = ordering, common.postorder = ordering == cholmod::AMD;
        if (!(L = library.analyze(&matrix, &common))) throw std::bad_alloc();
    }

    template <class Visit> void each_entry(const std::vector<int> &rank, Visit visit) const {
        for (int j = 0; j < size; j++)
            for (int p = given_start[j]; p < given_start[j + 1]; p++)
                visit(p, std::min(rank[j], rank[given_index[p]]), std::max(rank[j], rank[given_index[p]]));
    }

    void permute() {
        std::vector<int> rank(size);
        for (int k = 0; k < size; k++) rank[order[k]] = k;
        start.assign(size + 2, 0), index.resize(given_start[size]), source.resize(index.size());
        each_entry(rank, [&](int, int, int column) { start[column + 2]++; });
        std::partial_sum(start.begin(), start.end(), start.begin());
        each_entry(rank, [&](int p, int row, int column) {
            const cholmod::Index place = start[column + 1]++;
            index[place] = row, source[place] = p;
        });
        values.resize(index.size() + 1), inverse_pivots.resize(size), x.resize(size + 1);
    }
};
