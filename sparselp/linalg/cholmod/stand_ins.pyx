"""Stand-ins for CHOLMOD's C functions, which call cvxopt's Python functions instead.

cvxopt's Windows wheel exports none of the C functions. But it returns each factor as a capsule around
CHOLMOD's own structure. So with this table in their place, the same tasks and triangular solves run there.

The stand-ins take the GIL, and must be called on the solve's own thread. One that fails returns zero, as
CHOLMOD would, and leaves its exception set for the Cython caller to raise.
"""

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_Occurred
from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.stdint cimport int64_t, uintptr_t
from libc.stdlib cimport free, malloc

from sparselp.support.pointers cimport doubles, to_array

cnp.import_array()

cdef extern from "sparselp/linalg/cholmod/interface.h" namespace "cholmod" nogil:
    struct Common:
        int supernodal, postorder
        # The stand-ins keep their `_Wrapped` in this field. Each `Common` serves one factor.
        void* error_handler

    struct Sparse:
        size_t ncol
        const int64_t* p
        const int64_t* i
        double* x
        int stype

    struct Factor:
        size_t n, minor, xsize
        double* x
        int ordering, is_super, itype, xtype

    const int NATURAL, SIMPLICIAL, UPPER_TRIANGLE, LONG, PATTERN, REAL

# With cvxopt's option "nmethods" at the first value, CHOLMOD takes the given order. At the second, AMD's.
cdef int GIVEN_ORDER_ONLY = 1, UP_TO_AMD = 2
# Searching a column with this many entries costs about as much as transposing one entry.
cdef int LONGEST_SEARCHED_COLUMN = 200

cdef object cvxopt, options_swapped_in


cdef class _Wrapped:
    """One of cvxopt's factors, and the matrix that carries values to it."""

    cdef object capsule, matrix
    # Entry p of `matrix` is entry source[p] of the caller's triangle. None means the same order.
    cdef object source
    # A simplicial factor is computed from the upper triangle, so CHOLMOD would have to transpose a lower one.
    cdef bint is_upper

    cdef object copy_pattern(self, Sparse* A):
        """A matrix of cvxopt's with A's pattern, whose values number the entries of A from one."""
        cdef int64_t size = A.ncol
        lengths = np.diff(to_array(A.p, size + 1, cnp.NPY_INT64))
        places = to_array(A.i, A.p[size], cnp.NPY_INT64), np.arange(size, dtype=np.int64).repeat(lengths)
        rows, columns = places if self.is_upper == (A.stype == UPPER_TRIANGLE) else places[::-1]
        numbers = np.arange(1.0, A.p[size] + 1)
        # cvxopt searches a column for each new entry. So the entries of a long column that lie in short rows
        # are given transposed.
        is_turned = np.bincount(columns)[columns] > LONGEST_SEARCHED_COLUMN + np.bincount(rows)[rows]
        if not is_turned.any():
            return as_sparse(numbers, rows, columns, size)
        straight = as_sparse(numbers[~is_turned], rows[~is_turned], columns[~is_turned], size)
        return straight + as_sparse(numbers[is_turned], columns[is_turned], rows[is_turned], size).T

    cdef int keep_pattern(self, Sparse* A) except -1:
        matrix = self.copy_pattern(A)
        places = np.asarray(matrix.V).ravel().astype(np.int64) - 1
        self.source, self.matrix = places if (np.diff(places) != 1).any() else None, matrix
        return 0

    cdef int copy_values(self, Sparse* A) except -1:
        cdef int64_t p, count = A.p[A.ncol]
        if self.matrix is None:
            self.keep_pattern(A)
        values = self.matrix.V  # This copy is the quickest way to a vector of the right length.
        cdef double* target = doubles(np.asarray(values), count)
        cdef int64_t* source = NULL
        if self.source is not None:
            source = <int64_t*>cnp.PyArray_DATA(self.source)
        for p in range(count):
            target[p] = A.x[source[p] if source else p]
        self.matrix.V = values
        return 0


cdef object as_dense(array, str kind):
    """One of cvxopt's vectors, filled through its buffer. Its constructor would convert item by item."""
    vector = cvxopt.matrix(0, (len(array), 1), kind)
    np.asarray(vector)[:, 0] = array
    return vector


cdef object as_sparse(values, rows, columns, size):
    return cvxopt.spmatrix(as_dense(values, "d"), as_dense(rows, "i"), as_dense(columns, "i"), (size, size))


cdef int do_nothing(Common* common) noexcept nogil:
    return True


cdef Factor* analyze(Sparse* A, Common* common) except NULL with gil:
    """Analyse in AMD's order if a postorder is asked for, and otherwise in the natural one."""
    if PyErr_Occurred():
        return NULL
    cdef _Wrapped wrapped = _Wrapped()
    wrapped.is_upper, by_amd = common.supernodal == SIMPLICIAL, bool(common.postorder)
    order = {} if by_amd else {"p": as_dense(np.arange(A.ncol), "i")}
    settings = {
        "supernodal": common.supernodal,
        "nmethods": UP_TO_AMD if by_amd else GIVEN_ORDER_ONLY,
        "postorder": by_amd,
    }
    if not by_amd:  # A factor in AMD's order is computed from a permuted matrix.
        wrapped.keep_pattern(A)
    matrix = wrapped.copy_pattern(A) if by_amd else wrapped.matrix
    with options_swapped_in(cvxopt.cholmod, settings):
        wrapped.capsule = cvxopt.cholmod.symbolic(matrix, uplo="U" if wrapped.is_upper else "L", **order)
    cdef Factor* L = <Factor*>PyCapsule_GetPointer(wrapped.capsule, PyCapsule_GetName(wrapped.capsule))
    if L.n != A.ncol or L.minor != L.n or L.itype != LONG or L.xtype != PATTERN:
        raise ImportError("cvxopt's CHOLMOD lays out its factors in an unknown way")
    if not by_amd:
        L.ordering = NATURAL  # Otherwise CHOLMOD would permute the matrix in each factorization.
    Py_INCREF(wrapped)
    common.error_handler = <void*>wrapped
    return L


cdef int factorize(Sparse* A, Factor* L, Common* common) except 0 with gil:
    if PyErr_Occurred():
        return False
    cdef _Wrapped wrapped = <_Wrapped>common.error_handler
    wrapped.copy_values(A)
    # cvxopt has no call that frees a factor's values and keeps its analysis. So the supernodes' values go in
    # memory that is only lent to CHOLMOD.
    if L.is_super and L.xtype == PATTERN:
        L.x = <double*>malloc(max(L.xsize, 1) * sizeof(double))
        if not L.x:
            raise MemoryError
        L.xtype = REAL
    with options_swapped_in(cvxopt.cholmod, {}):
        try:
            cvxopt.cholmod.numeric(wrapped.matrix, wrapped.capsule)
        except ArithmeticError:  # The caller reads the breakdown from `minor`.
            pass
    return True


cdef int free_values(int xtype, int is_ll, int is_super, int is_packed, int is_monotonic, Factor* L,
                     Common* common) noexcept nogil:
    """This stands in for `change_factor`, which only ever frees values. A simplicial L keeps its own."""
    if L.is_super:
        free(L.x)
        L.x = NULL
        L.xtype = PATTERN
    return True


cdef int free_factor(Factor** L, Common* common) except 0 with gil:
    if L[0]:
        free_values(PATTERN, True, True, True, True, L[0], common)
        Py_DECREF(<_Wrapped>common.error_handler)
        L[0] = NULL
    return True


def stand_in_addresses(package, swap_options):
    """The addresses for `interface.h`'s `Library`, which call the module `package`, that is cvxopt.

    `swap_options(module, settings)` must give a context in which those settings are the module's options.
    """
    global cvxopt, options_swapped_in
    cvxopt, options_swapped_in = package, swap_options
    cdef uintptr_t nothing = <uintptr_t>do_nothing
    return [
        nothing, nothing, <uintptr_t>analyze, <uintptr_t>factorize, <uintptr_t>free_factor,
        <uintptr_t>free_values, nothing, 0,
    ]
