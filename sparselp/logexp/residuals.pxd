from sparselp.linalg.matrix cimport Compressed


cdef struct Data:  # a Form, a point of it, and room for the residuals
    Compressed rows, cols
    int m, n, gaps
    const int* owner
    const signed char* sign
    const unsigned char* moving
    const double* b
    const double* c
    const double* h
    const double* v
    const double* y
    const double* g
    const double* s
    double* r_gap
    double* r_primal
    double* r_dual


cdef struct Side:
    double residual  # the largest
    double error  # the same, each relative to its own row or column
    double effect  # of all of them on the objective


cdef struct Measures:
    Side primal, dual
    double primal_objective, dual_objective, complementarity, w


cdef Measures measured(Data data, int threads) noexcept
