from sparselp.support.pool cimport Pool


# passes.h and curve.h describe these structs and functions.
cdef extern from "sparselp/logexp/passes.h" nogil:
    struct Gaps:
        int count
        double* g
        double* s
        double* L
        double* inverse_D
        double t, w

    struct Trial:
        const double* target
        const double* dg
        double primal, dual, keep, least_product

    struct Linear:
        int m, n
        const int* owner
        const signed char* sign
        const double* r_gap
        const double* r_primal
        const double* r_dual
        const double* theta

    struct Step:
        double* target
        double* f
        double* r
        double* dv
        double* dy
        double* dg

    struct Ratios:
        double primal, dual

    struct Weights:
        const double* v
        const unsigned char* moving
        const unsigned char* free
        double rho, delta, free_rho
        double* theta
        double* row_delta

    struct Blocker:
        int gap

    struct Preview:
        double complementarity
        Blocker primal, dual

    double take_logarithms(Pool*, Gaps v, double least) noexcept
    void set_diagonals(Pool*, Gaps v, Linear e, double cap, Weights w) noexcept
    void aim_targets(Pool*, Gaps v, double* target) noexcept
    void correct_targets(Pool*, Gaps v, Trial trial, double weight, double* better) noexcept
    void eliminate_gaps(Pool*, Gaps v, Linear e, Step d, double dual_fraction) noexcept
    Ratios recover_gaps(Pool*, Gaps v, Linear e, Step d) noexcept
    Preview preview(Pool*, Gaps v, Step d, double primal, double dual, double most_left) noexcept
    void advance_gaps(Pool*, Gaps v, Step d, double primal, double dual) noexcept
