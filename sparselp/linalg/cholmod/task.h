// A task eliminates some columns of a matrix by one CHOLMOD factorization, which also gives their Schur complement.
//
// Let S be the task's own block, and B its entries in the later rows, which form its interface. CHOLMOD factorizes
//
//     [ S     εB' ]   [ L          ] [ L'  εL⁻¹B' ]
//     [ εB    I   ] = [ εBL⁻ᵀ   K  ] [     K'     ],        K K' = I - ε²X,        X = B S⁻¹ B'.
//
// Later tasks must subtract the update X from their blocks, and can read it from the factor.
// With ε = 2^-100 the left-hand matrix is positive definite whenever S is, and scaling by ε rounds nothing.
// K's diagonal rounds to one, so the entries below it are those of -ε²X. X's diagonal is lost in that rounding, and
// is computed instead as the sum of the squares in each row of BL⁻ᵀ.
#pragma once

#include <cmath>
#include <memory>
#include <new>
#include <numeric>
#include <vector>

#include "sparselp/linalg/cholmod/interface.h"
#include "sparselp/linalg/cholmod/triangular.h"

// The interface's rows are scaled by this ε. It is a power of two, and so small that K's diagonal rounds to one.
const double EPSILON = 0x1p-100;

// A supernodal subtree with more values than this is not copied. It would not stay in the cache, and the memory for
// both forms at once would count.
const std::size_t LARGEST_COPIED_SUBTREE = 4000000;

// A `Front` is the pattern of one task's own columns. It points into the arrays that fronts.py builds and describes.
struct Front {
    int own, size;
    double sign;
    const int *rank, *original, *source, *start, *index;
};

// A `Task` holds the factor of one front, and does that front's part of each solve.
class Task {
  public:
    enum Outcome { FACTORIZED, NOT_DEFINITE, NO_MEMORY };
    Outcome outcome = NOT_DEFINITE;

    // `kind` is CHOLMOD's code for the kind of factor. A subtree keeps only the compact copy that the solves read. So
    // one subtree after another is factorized in the same memory, which stays in the cache.
    Task(cholmod::Library library, Front front, int kind, bool is_subtree)
        : library(library), front(front), is_subtree(is_subtree), x(front.size) {
        library.start(&common);
        common.print = common.postorder = common.grow2 = 0;
        common.nmethods = common.quick_return_if_not_posdef = 1;
        common.method[0].ordering = cholmod::NATURAL;
        common.supernodal = kind;
    }

    Task(const Task &) = delete;

    ~Task() {
        library.free_factor(&L, &common);
        library.finish(&common);
    }

    // Factorizes the front, less the updates of the `count` earlier tasks, and sets `outcome`.
    void factorize(const double *whole, const std::unique_ptr<Task> *earlier, std::size_t count) {
        // This function may run on a helper thread, where an escaping exception would end the process.
        try {
            std::vector<double> values = own_values(whole);
            for (std::size_t k = 0; k < count; k++) subtract_update(*earlier[k], values.data());
            outcome = call_cholmod(values);
            if (outcome == FACTORIZED) {
                take_columns(*L, front.own, is_copied(), triangular);
                scratch.resize(triangular.tallest);
                take_update();
            }
        } catch (const std::bad_alloc &) {
            outcome = NO_MEMORY;
        }
        if (L && is_copied()) library.change_factor(cholmod::PATTERN, L->is_super, L->is_super, true, true, L, &common);
        if (is_subtree) library.free_work(&common);
    }

    // Copies the entries for this task's own columns. Here and below, vectors are in the whole matrix's original order.
    void copy_own(const double *source, double *target) const {
        for (int j = 0; j < front.own; j++) target[front.original[j]] = source[front.original[j]];
    }

    // Does the forward substitution for this task's own columns, and keeps the result in x.
    void forward(const double *rhs) {
        for (int j = 0; j < front.own; j++) x[j] = front.sign * rhs[front.original[j]];
        std::fill(x.begin() + front.own, x.end(), 0.0);
        solve_forward(triangular, x.data(), scratch.data());
    }

    // Adds the forward substitution's effect on the interface's rows to the right-hand side of later tasks.
    void pass_on(double *rhs) const {
        for (int j = front.own; j < front.size; j++) rhs[front.original[j]] += x[j] / EPSILON;
    }

    // Does the back substitution for this task's own columns. `solution` must already hold the interface's unknowns.
    void backward(double *solution) {
        for (int j = front.own; j < front.size; j++) x[j] = solution[front.original[j]] / EPSILON;
        solve_backward(triangular, x.data(), scratch.data());
        for (int j = 0; j < front.own; j++) solution[front.original[j]] = x[j];
    }

  private:
    cholmod::Library library;
    Front front;
    bool is_subtree;
    // `update` is the lower triangle of X, by columns.
    std::vector<double> x, scratch, update;
    Triangular triangular;
    cholmod::Common common{};
    cholmod::Factor *L = nullptr;

    bool is_copied() const { return is_subtree && (!L->is_super || L->xsize <= LARGEST_COPIED_SUBTREE); }

    double scale(int entry) const { return front.index[entry] < front.own ? front.sign : EPSILON; }

    std::size_t interface_entries() const {
        const std::size_t rows = front.size - front.own;
        return rows * (rows + 1) / 2;
    }

    // Returns the front's entries from the whole matrix's values, scaled by ε in the interface's rows.
    std::vector<double> own_values(const double *whole) const {
        std::vector<double> values(front.start[front.own] + interface_entries());
        for (int p = 0; p < front.start[front.own]; p++)
            if (front.source[p] >= 0) values[p] = whole[front.source[p]] * scale(p);
        return values;
    }

    // Subtracts an earlier task's update X from those columns that this task eliminates.
    void subtract_update(const Task &earlier, double *values) const {
        const Front &other = earlier.front;
        const int *own_end = front.rank + front.own, *place = front.rank;
        const double *column = earlier.update.data();
        for (int j = other.own; j < other.size; column += other.size - j++) {
            place = std::lower_bound(place, own_end, other.rank[j]);
            if (place == own_end || *place != other.rank[j]) continue;
            for (int i = j, p = front.start[place - front.rank]; i < other.size; i++) {
                while (front.rank[front.index[p]] < other.rank[i]) p++;
                values[p] -= column[i - j] * scale(p);
            }
        }
    }

    // Appends the interface's block, and factorizes. That block is full, so that K has a place for all of X. Only the
    // first call does the symbolic analysis.
    Outcome call_cholmod(std::vector<double> &values) {
        std::vector<cholmod::Index> start(front.size + 1), index(values.size());
        std::copy_n(front.start, front.own + 1, start.begin());
        std::copy_n(front.index, front.start[front.own], index.begin());
        for (int j = front.own; j < front.size; j++) {
            start[j + 1] = start[j] + front.size - j, values[start[j]] = 1;
            std::iota(index.begin() + start[j], index.begin() + start[j + 1], j);
        }
        cholmod::Sparse matrix =
            cholmod::triangle(front.size, start.data(), index.data(), values.data(), cholmod::LOWER_TRIANGLE);
        if (!L) L = library.analyze(&matrix, &common);
        if (!L || !library.factorize(&matrix, L, &common)) return NO_MEMORY;
        if (L->minor < L->n) return NOT_DEFINITE;
        // A simplicial factor is LDL', which does not stop at a negative pivot.
        for (int j = 0; j < front.own && !L->is_super; j++)
            if (!(L->x[L->p[j]] > 0)) return NOT_DEFINITE;
        return FACTORIZED;
    }

    void take_update() {
        std::vector<double> squares(front.size - front.own);
        add_row_squares(triangular, front.own, squares.data(), scratch.data());
        update.resize(interface_entries());
        double *entry = update.data();
        for (int j = front.own; j < front.size; j++) {
            const double *column = from_diagonal(j);
            *entry++ = squares[j - front.own] / (EPSILON * EPSILON);
            for (int i = 1; i < front.size - j; i++) *entry++ = -column[i] / (EPSILON * EPSILON);
        }
    }

    // Returns the factor's column j, from its diagonal down. An interface column is full, so no row is skipped.
    const double *from_diagonal(int j) const {
        if (!L->is_super) return L->x + L->p[j];
        const std::size_t s = std::upper_bound(L->super, L->super + L->nsuper, j) - L->super - 1;
        const Block node = supernode(*L, s, front.size);
        return node.column(j - node.first) + (j - node.first);
    }
};
