"""A problem's exact data, scaled so that every number is an integer."""

from functools import partial, reduce

import numpy as np
import scipy.sparse as sp

from sparselp.exact.big_numbers import Integers, Poll, lcm, mpz, over_common_denominator
from sparselp.exact.data import rationals
from sparselp.exact.proof import Numbers
from sparselp.problem import Problem


class IntegerMatrix:
    """A sparse matrix of big integers.

    SciPy cannot hold such numbers, so they are kept in the array `listed`. Each entry of the SciPy matrix
    `places` is an index into that array, plus one so that none is zero.
    """

    def __init__(self, places: sp.csr_array, listed: Integers) -> None:
        self.places, self._listed, self.values = places, listed, listed[places.data - 1]
        self.shape: tuple[int, int] = places.shape

    def transposed(self) -> "IntegerMatrix":
        return IntegerMatrix(self.places.T.tocsr(), self._listed)

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "IntegerMatrix":
        return IntegerMatrix(self.places[rows][:, columns], self._listed)

    def with_entries(self, entries: np.ndarray) -> sp.csr_array:
        return sp.csr_array((entries, self.places.indices, self.places.indptr), self.shape)

    def times(self, vector: Integers, poll: Poll) -> Integers:
        """The product with a vector, a row at a time, since all its terms together could fill the memory."""
        product, starts, columns = np.zeros(self.shape[0], object), self.places.indptr, self.places.indices
        is_reached = self.with_entries(np.ones(len(columns))) @ (vector != 0)
        for i in np.flatnonzero(is_reached).tolist():
            poll()
            row = slice(starts[i], starts[i + 1])
            product[i] = self.values[row].dot(vector[columns[row]])
        return product


class IntegerLP:
    """Minimize cost'v subject to lower <= v <= upper, where v is the columns x followed by the rows Ax.

    Variable k is the problem's own times `primal_scale * units[k]`. Its reduced cost is the problem's own
    times `dual_scale / units[k]`. A bound that is absent is stored as zero.
    """

    def __init__(self, problem: Problem, numbers: Numbers, poll: Poll) -> None:
        self.problem, self.poll, (self.m, self.n) = problem, poll, problem.shape
        A, exact = problem.A, partial(rationals, problem, numbers=numbers, poll=poll)
        entries, self.units = exact("A"), np.full(self.n + self.m, mpz(1), object)
        for i, (start, end) in enumerate(zip(A.indptr[:-1].tolist(), A.indptr[1:].tolist(), strict=True)):
            poll()
            row = entries[start:end]
            unit = self.units[self.n + i] = reduce(lcm, {one.denominator for one in row}, mpz(1))
            entries[start:end] = [unit // one.denominator * one.numerator for one in row]
        places = sp.csr_array((np.arange(1, len(entries) + 1), A.indices, A.indptr), A.shape, copy=True)
        self.A = IntegerMatrix(places, np.array(entries, object))
        self.A_transposed = self.A.transposed()

        bounds = exact("col_lower", "row_lower", "col_upper", "row_upper")
        self.has_lower, self.has_upper = np.array([one is not None for one in bounds], bool).reshape(2, -1)
        finite = np.array([one or 0 for one in bounds], object) * np.tile(self.units, 2)
        scaled, self.primal_scale = over_common_denominator(list(finite), poll)
        self.lower, self.upper = scaled.reshape(2, -1)

        self.sense = -1 if problem.maximize else 1
        cost = [self.sense * one for one in exact("c")] + [0] * self.m
        self.cost, self.dual_scale = over_common_denominator(cost, poll)
        (self.offset,) = exact("offset")
