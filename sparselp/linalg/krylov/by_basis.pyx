"""Solve the Newton equations by conjugate gradients, preconditioned with a basis.

Let M = [A, -I], and let S² be the diagonal of its columns' weights: theta for A, and delta for the slacks.
Split M into a basis B and the nonbasic columns N. In a new unknown w, the normal equations become

    (I + T T') w = b,    where    T = S_B⁻¹ B⁻¹ N S_N    and    dy = B⁻ᵀ (f_B + S_B⁻¹ w).

T is the scaled simplex tableau, and b is the transformed right-hand side. If no entry of T is much above one,
this system is well conditioned whatever the weights. A pivot on an entry of T multiplies the volume
|det(B S_B)| by that entry's magnitude. So pivots on large entries lead towards a basis of maximum volume,
where no entry of T is large.

The basic variables absorb the residual that conjugate gradients leave. So the rows of M hold exactly, and the
error goes into the basic columns' equations instead, as `excess`.

See Schork and Gondzio, "Implementation of an interior point method with basis preconditioning", Mathematical
Programming Computation, 2020, and their report "Maintaining a basis matrix in the linear programming interior
point method", ERGO-17-009, 2017.
"""

import numpy as np

cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy
from libcpp.vector cimport vector

from sparselp.linalg.lu.factor cimport LU
from sparselp.linalg.lu.storage cimport Packed, push
from sparselp.linalg.lu.substitution cimport Substitution
from sparselp.linalg.matrix cimport Matrix, multiply
from sparselp.linalg.meter cimport Meter, spend
from sparselp.support.pointers cimport doubles, ints, to_array
from sparselp.support.pool cimport current_pool
from sparselp.support.simd cimport add, dot, largest
from sparselp.support.vectors cimport refill

cnp.import_array()

# A column enters the basis only at an entry of T above this in magnitude, which is the gain in volume. A
# lower threshold takes more exchanges, and fewer steps of conjugate gradients.
VOLUME_GAIN_THRESHOLD = 2
# A pass ends once at least this many candidate columns in a row have failed to enter, and their FTRANs have
# cost as much as this many products with M. The most promising candidates come first.
LEAST_FAILED_EXCHANGES, FAILED_EXCHANGE_PRODUCTS = 5, 0.5
# The basis gets at most this many passes of exchanges for one set of weights, which bounds their time.
MOST_EXCHANGE_PASSES = 30
# The passes also stop once one makes fewer exchanges than this, since another would gain little.
FEW_EXCHANGES_PER_PASS = 5
# An exchange needs a pivot above this in the unscaled tableau B⁻¹N, or B would be nearly singular. A
# refactorization accepts pivots down to the square of this.
cdef double EXCHANGE_PIVOT_TOLERANCE = 1e-6
# A solve fails after this many steps. The meter's work limit normally stops it sooner, if there is one.
cdef int MOST_BASIS_CG_STEPS = 20000
# A product or a triangular solve is charged this much work, in rough nanoseconds, for each matrix entry.
cdef double BASIS_CG_ENTRY_WORK = 2.5
# The passes over the vectors that go with a product are charged this much work for each column of M.
cdef double BASIS_CG_VARIABLE_WORK = 8


cdef class ByBasis:
    """A conjugate-gradient solver for one matrix A, which keeps its basis from one iteration to the next."""

    cdef Meter meter
    cdef readonly long long exchanges, steps
    # `excess` is how far the last `solve` moved each variable beyond S² (M'dy - f), the value that its own
    # equation gives. It is zero for the nonbasic variables.
    cdef readonly object excess
    # `weighted_N` is N S_N, with its rows in the LU's pivot order.
    cdef Matrix M, weighted_N
    cdef LU lu
    cdef Substitution substitution
    cdef Packed packed
    cdef int m, n
    cdef object rng
    # The basic columns are listed here. Entry k of w and of `inverse_S` belongs to column basic[k].
    cdef vector[int] basic
    # S² holds the columns' weights in the normal matrix M S² M'. `nonbasic_weight` is a copy with zeros for
    # the basic columns, so that a product with all of M gives the nonbasic columns' part alone.
    cdef vector[double] S, inverse_S, nonbasic_weight, f, w, by_column, by_row

    def __init__(self, Matrix A, Meter meter):
        self.M, self.meter = A.with_slacks(np.ones(A.m), np.ones(A.n)), meter
        self.m, self.n, self.packed = A.m, A.n + A.m, Packed(A.m)
        self.excess, self.rng = np.zeros(self.n), np.random.default_rng(0)
        self.lu = LU(self.M, self.meter)
        self.lu.factor(NULL, 0, 0)  # The first basis consists of the slacks.
        self.S.resize(self.n)
        self.nonbasic_weight.resize(self.n)
        self.f.resize(self.n)
        self.by_column.resize(self.n)
        self.by_row.resize(A.m)

    def update(self, theta, delta):
        """Take new weights, and adapt the basis to them."""
        cdef int j, columns = self.n - self.m
        cdef double* of_columns = doubles(theta, columns)
        cdef double* of_slacks = doubles(delta, self.m)
        self.weighted_N = self.substitution = None
        for j in range(self.n):
            self.S[j] = sqrt(of_columns[j] if j < columns else of_slacks[j - columns])
        for _ in range(MOST_EXCHANGE_PASSES):
            if self.exchange_pass() < FEW_EXCHANGES_PER_PASS:
                break
        self.refactor()
        self.basic.assign(self.lu.column_of_slot.begin(), self.lu.column_of_slot.begin() + self.m)
        self.inverse_S.clear()
        for j in range(self.n):
            self.nonbasic_weight[j] = self.S[j] * self.S[j]
        for j in self.basic:
            self.nonbasic_weight[j] = 0
            self.inverse_S.push_back(1 / max(self.S[j], 1e-50))
        refill(self.w, self.m, 0)
        self.weighted_N, self.substitution = self.nonbasic_columns(), Substitution(self.lu)

    cdef Matrix nonbasic_columns(self):
        """Build N S_N without the columns of zero weight, and with its rows in the LU's pivot order."""
        weights = np.sqrt(to_array(self.nonbasic_weight.data(), self.n, cnp.NPY_DOUBLE))
        slots = to_array(self.lu.slot_of_row.data(), self.m, cnp.NPY_INT32)
        starts, rows, values = self.M.csc
        is_kept, lengths = weights > 0, np.diff(starts)
        kept = np.repeat(is_kept, lengths)
        starts = np.concatenate(([0], np.cumsum(lengths[is_kept]))).astype(np.int32)
        values = (values * np.repeat(weights, lengths))[kept]
        return Matrix(len(starts) - 1, self.m, (starts, slots[rows[kept]], values)).T

    cdef int list_basic(self) except -1:
        cdef int j
        self.basic.clear()
        for j in range(self.n):
            if self.lu.slot_of_column[j] != -1:
                self.basic.push_back(j)
        return 0

    cdef int refactor(self) except -1:
        """Factorize the basis afresh, and list it again, since slacks replace any dependent columns."""
        self.list_basic()
        self.lu.factor(self.basic.data(), self.m, EXCHANGE_PIVOT_TOLERANCE * EXCHANGE_PIVOT_TOLERANCE)
        return self.list_basic()

    cdef int exchange_pass(self) except -1:
        """Try to bring in the columns that seem to have large entries in T. Returns how many entered.

        Computing all of T would be too expensive. One BTRAN gives a random combination of its rows instead,
        and a column with a large entry is likely to be large in that combination.
        """
        cdef int j, k, count = 0, misses = 0
        multipliers, sums = self.rng.standard_normal(self.m), np.empty(self.n)
        cdef double* weights = doubles(multipliers, self.m)
        cdef double* total = doubles(sums, self.n)
        self.list_basic()
        for k in range(self.m):
            weights[k] /= max(self.S[self.basic[k]], 1e-50)
        self.price(weights, total)
        for j in range(self.n):
            total[j] = fabs(total[j]) * self.S[j] if self.lu.slot_of_column[j] == -1 else 0
        candidates = np.flatnonzero(sums > VOLUME_GAIN_THRESHOLD).astype(np.int32)
        candidates = candidates[np.argsort(-sums[candidates], kind="stable")]
        cdef int* order = ints(candidates, len(candidates))
        spend(self.meter, 100.0 * len(candidates))
        cdef double allowed = FAILED_EXCHANGE_PRODUCTS * BASIS_CG_ENTRY_WORK * self.M.nnz
        cdef double at_last_exchange = self.meter.work
        for k in range(len(candidates)):
            if self.try_column(order[k]):
                count, misses, at_last_exchange = count + 1, 0, self.meter.work
                continue
            misses += 1
            if misses >= LEAST_FAILED_EXCHANGES and self.meter.work - at_last_exchange > allowed:
                break
        self.exchanges += count
        return count

    cdef bint try_column(self, int entering) except -1:
        """Pivot a column in at its largest entry of T, if that is large enough. Returns whether it did."""
        cdef Packed column = self.packed
        cdef int k, best = -1
        cdef double size, most = VOLUME_GAIN_THRESHOLD / self.S[entering]
        self.lu.solve_column(entering, column)
        for k in range(column.count):
            size = fabs(column.value[k])
            if size > EXCHANGE_PIVOT_TOLERANCE and size > most * self.S[column.index[k]]:
                best, most = k, size / max(self.S[column.index[k]], 1e-50)
        spend(self.meter, 4.0 * column.count + 100)
        if best == -1:
            return False
        cdef bint is_updated = self.lu.update(column.index[best], entering, column.value[best])
        if self.lu.needs_refactorization(2.0 * self.n) or (self.lu.updates and not is_updated):
            self.refactor()
        return is_updated

    cdef int price(self, double* by_basic, double* by_column) except -1:
        """Set `by_row` to B⁻ᵀ by_basic (a BTRAN), and `by_column` to M' times that."""
        cdef int k
        self.packed.count = 0
        for k in range(self.m):
            if by_basic[k] != 0:
                push(self.packed, self.basic[k], by_basic[k])
        self.lu.solve_transposed(self.packed, self.packed, True)
        refill(self.by_row, self.m, 0)
        for k in range(self.packed.count):
            self.by_row[self.packed.index[k]] = self.packed.value[k]
        multiply(current_pool(), self.M.ordered_cols(), self.by_row.data(), by_column)
        return spend(self.meter, BASIS_CG_ENTRY_WORK * self.M.nnz + BASIS_CG_VARIABLE_WORK * self.n)

    cdef int solve_basic(self, double* moves, double* r, double* by_basic) except -1:
        """Set `by_basic` to S_B⁻¹ B⁻¹ (M moves - r), by an FTRAN. This overwrites `self.by_column`."""
        cdef int k
        multiply(current_pool(), self.M.ordered_rows(), moves, by_basic)
        add(by_basic, -1, r, self.m)
        self.packed.count = 0
        for k in range(self.m):
            if by_basic[k] != 0:
                push(self.packed, k, by_basic[k])
        self.lu.solve(self.packed, self.packed, True)
        for k in range(self.m):
            self.by_column[self.basic[k]] = 0
        for k in range(self.packed.count):
            self.by_column[self.packed.index[k]] = self.packed.value[k]
        for k in range(self.m):
            by_basic[k] = self.by_column[self.basic[k]] * self.inverse_S[k]
        return spend(self.meter, BASIS_CG_ENTRY_WORK * self.M.nnz + BASIS_CG_VARIABLE_WORK * self.n)

    cdef int evaluate(self, double* r, double* moves, double* residual) except -1:
        """From the present w, set `by_row` to dy, `moves` to dx_N, and `residual` to b - (I + T T') w."""
        cdef int j, k
        for k in range(self.m):
            residual[k] = self.f[self.basic[k]] + self.w[k] * self.inverse_S[k]
        self.price(residual, moves)
        for j in range(self.n):
            moves[j] = self.nonbasic_weight[j] * (moves[j] - self.f[j])
        self.solve_basic(moves, r, residual)
        for k in range(self.m):
            residual[k] = -residual[k] - self.w[k]
        return 0

    cdef int apply(self, double* w, double* image) except -1:
        """Set `image` to (I + T T') w.

        The LU has just been refactorized, and w and the rows of `weighted_N` are both in its pivot order. So
        the triangular solves need no permutation.
        """
        cdef int k, m = self.m
        cdef double* inverse_S = self.inverse_S.data()
        for k in range(m):
            image[k] = w[k] * inverse_S[k]
        self.substitution.solve_transposed(image)
        multiply(current_pool(), self.weighted_N.ordered_cols(), image, self.by_column.data())
        multiply(current_pool(), self.weighted_N.ordered_rows(), self.by_column.data(), image)
        self.substitution.solve(image)
        for k in range(m):
            image[k] = w[k] + image[k] * inverse_S[k]
        cdef double entries = self.weighted_N.nnz + self.substitution.entries
        return spend(self.meter, 2 * BASIS_CG_ENTRY_WORK * entries + BASIS_CG_VARIABLE_WORK * self.n)

    def solve(self, f, r, dx, dy, double tolerance):
        """Write the solution into dx and dy, starting from the last one. Returns whether it converged.

        The iteration has converged when no entry of `excess` is over `tolerance` times that column's S.
        """
        cdef int j, k, step = 0, m = self.m, columns = self.n - self.m
        cdef double* given = doubles(f, columns)
        cdef double* moves = doubles(self.excess, self.n)
        cdef vector[double] residual = vector[double](m), image = vector[double](m), search
        cdef double length, last_squares, squares
        for j in range(columns):
            self.f[j] = given[j]
        self.evaluate(doubles(r, m), moves, residual.data())
        search.assign(residual.begin(), residual.end())
        squares = dot(residual.data(), residual.data(), m)
        while largest(residual.data(), m) > tolerance and step < MOST_BASIS_CG_STEPS:
            self.apply(search.data(), image.data())
            length = squares / dot(search.data(), image.data(), m)
            add(self.w.data(), length, search.data(), m)
            add(residual.data(), -length, image.data(), m)
            last_squares, squares, step = squares, dot(residual.data(), residual.data(), m), step + 1
            for k in range(m):
                search[k] = residual[k] + squares / last_squares * search[k]
        self.steps += step
        self.evaluate(doubles(r, m), moves, residual.data())
        dx[:] = self.excess[:columns]
        memcpy(doubles(dy, m), self.by_row.data(), m * sizeof(double))
        cdef double* of_columns = doubles(dx, columns)
        # The basic variables absorb the residual. `moves` points into `excess`, which records by how much.
        self.excess.fill(0)
        for k in range(m):
            j = self.basic[k]
            moves[j] = self.S[j] * residual[k]
            if j < columns:
                of_columns[j] = self.S[j] * (self.w[k] + residual[k])
        return step < MOST_BASIS_CG_STEPS and squares == squares  # The last test fails for NaN.
