"""Predict the times of factorizations, solves and iterations, in rough nanoseconds.

Only the ratios between these times matter. The rest of sparselp calls a predicted time "work". Measured times
would make the choices that rest on them, and so the answers, vary between runs.

A supernodal factorization handles groups of columns as dense blocks, with the BLAS. A simplicial one handles
one sparse column at a time.
"""

from sparselp.linalg.inverses import Inverse
from sparselp.linalg.matrix import Matrix

# Assembling the normal matrix takes this many nanoseconds for each product of two entries of A.
PER_ASSEMBLY_PRODUCT = 1.0
# A flop takes this many nanoseconds in a supernodal factorization, which runs at the speed of the BLAS.
PER_SUPERNODAL_FLOP = 0.035
# A flop takes this many nanoseconds in a simplicial factorization, which reaches each entry through an index.
PER_SIMPLICIAL_FLOP = 0.5
# A supernodal factorization also takes this many nanoseconds per row, for its calls to the BLAS on each
# supernode.
PER_SUPERNODAL_ROW = 500.0
# A solve with a supernodal factor takes this many nanoseconds per row to gather and scatter the vector.
PER_SOLVED_SUPERNODAL_ROW = 15.0
# A factorization takes this many nanoseconds to write each entry of the factor.
PER_WRITTEN_ENTRY = 15.0
# Reading an entry takes this many nanoseconds, whether of the factor in a solve or of A in a product.
PER_READ_ENTRY = 1.5
# The passes before and after a triangular solve take this many nanoseconds for each entry, row and column of
# A.
PER_SOLVE_NONZERO = 5.0
# Calling a product with A from Python takes this many nanoseconds, whatever the size of A.
MATRIX_PRODUCT_OVERHEAD = 5000.0
# A simplex pivot whose solves are dense takes as long as this many products with A.
PRODUCTS_PER_PIVOT = 8
# Even a crossover without a dense solve takes this many nanoseconds for each row and each column.
PER_CROSSOVER_VARIABLE = 1000.0
# Ordering by nested dissection takes this many nanoseconds for each row, and for each entry, of the normal
# matrix.
PER_DISSECTED_ROW, PER_DISSECTED_ENTRY = 6000.0, 300.0

# The path is expected to take this many iterations, when a whole solve is predicted from one of them.
EXPECTED_PATH_ITERATIONS = 14
# An iteration is expected to solve with the factor this many times, for its step and its correctors.
SOLVES_PER_ITERATION = 4
# The work of an iteration that no choice of system saves takes this many nanoseconds for each entry of A.
PER_ITERATION_NONZERO = 100.0
# An iteration also takes this many nanoseconds whatever the size of the LP.
FIXED_ITERATION_TIME = 2e5
# An entry of the factor costs this much per iteration: it is written once, and read in each solve.
PER_ITERATION_ENTRY = PER_WRITTEN_ENTRY + SOLVES_PER_ITERATION * PER_READ_ENTRY


def _entries(inverse: Inverse) -> float:
    return inverse.factor.entries + inverse.condensed_entries


def factorization_time(inverse: Inverse) -> float:
    factor = inverse.factor
    if factor.supernodal:
        arithmetic = PER_SUPERNODAL_FLOP * factor.flops + PER_SUPERNODAL_ROW * inverse.lower.size
    else:
        arithmetic = PER_SIMPLICIAL_FLOP * factor.flops
    return arithmetic + PER_WRITTEN_ENTRY * _entries(inverse)


def solve_time(inverse: Inverse, A: Matrix) -> float:
    calls = PER_SOLVED_SUPERNODAL_ROW * inverse.lower.size * inverse.factor.supernodal
    return PER_READ_ENTRY * _entries(inverse) + calls + PER_SOLVE_NONZERO * (A.nnz + A.m + A.n) + 1


def product_time(A: Matrix) -> float:
    return PER_READ_ENTRY * (A.nnz + A.m + A.n) + MATRIX_PRODUCT_OVERHEAD


def pivot_time(A: Matrix) -> float:
    return PRODUCTS_PER_PIVOT * product_time(A)


def factor_time(inverse: Inverse) -> float:
    """The time that an iteration spends on the factor: one factorization, and the usual solves."""
    return factorization_time(inverse) + SOLVES_PER_ITERATION * PER_READ_ENTRY * _entries(inverse)


def dissection_time(inverse: Inverse) -> float:
    return PER_DISSECTED_ROW * inverse.lower.size + PER_DISSECTED_ENTRY * len(inverse.lower.data)


def iteration_overhead(A: Matrix) -> float:
    """The time that an iteration spends on everything but the factor."""
    return FIXED_ITERATION_TIME + PER_ITERATION_NONZERO * A.nnz


def least_crossover_time(A: Matrix) -> float:
    return PER_CROSSOVER_VARIABLE * (A.m + A.n)
