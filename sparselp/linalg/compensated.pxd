"""Sums in twice the working precision, after Ogita, Rump and Oishi. A `Sum` stands for high + low."""

from libc.math cimport fabs, fma


cdef struct Sum:
    double high, low


cdef inline void add_term(Sum* total, double term) noexcept nogil:
    cdef double high = total.high + term
    cdef double taken = high - total.high
    total.low += (total.high - (high - taken)) + (term - taken)
    total.high = high


cdef inline void add_product(Sum* total, double a, double b) noexcept nogil:
    cdef double product = a * b
    add_term(total, product)
    if fabs(a) != 1:  # most entries are, and fma is a call into the C library
        total.low += fma(a, b, -product)
