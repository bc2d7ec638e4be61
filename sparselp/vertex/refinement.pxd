from sparselp.linalg.lu.factor cimport LU


cdef double refine_values(LU lu, double* high, double* low) except -1
cdef double refine_prices(LU lu, double* cost, double* cost_low, double* y, double* z) except -1
