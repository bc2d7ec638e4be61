// This header declares the part of CHOLMOD's C interface that sparselp calls, with 64-bit indices.
// No header of SuiteSparse is needed, since the functions are looked up in whichever copy a back end has loaded.
// The fields below have kept their offsets from CHOLMOD 3 to CHOLMOD 5. `has_known_layout` checks those of `Common` at
// run time.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cholmod {

using Index = std::int64_t;

// `Common` mirrors the start of cholmod_common, which holds CHOLMOD's settings and workspace.
struct Common {
    double dbound, grow0, grow1;
    std::size_t grow2, maxrank;
    double supernodal_switch;
    int supernodal, final_settings[6];
    double zrelax[3];
    std::size_t nrelax[3];
    int prefer_zomplex, prefer_upper, quick_return_if_not_posdef, prefer_binary, print, precise, try_catch;
    void *error_handler;
    int nmethods, current, selected;
    // Each method holds the settings of one ordering that CHOLMOD may try.
    struct {
        double statistics_and_limits[9];
        std::size_t sizes[5];
        int switches[5], ordering;
        std::size_t unused[4];
    } method[10];
    int postorder;
    // This padding is several times the size of the remaining fields in any known version.
    double rest[2048];
};

// `Sparse` mirrors cholmod_sparse: a matrix by columns, with starts p, row indices i and values x.
struct Sparse {
    std::size_t nrow, ncol, nzmax;
    const Index *p, *i, *nz;
    double *x, *z;
    int stype, itype, xtype, dtype, sorted, packed;
};

// `Factor` mirrors the start of cholmod_factor. `minor` is the column at which the factorization failed, or else n.
// Supernode k has the columns from super[k], the rows from s[pi[k]], and a column-major block from x[px[k]].
struct Factor {
    std::size_t n, minor;
    Index *Perm, *ColCount, *IPerm;
    std::size_t nzmax;
    Index *p, *i;
    double *x, *z;
    Index *nz, *next, *prev;
    std::size_t nsuper, ssize, xsize, maxcsize, maxesize;
    Index *super, *pi, *px, *s;
    int ordering, is_ll, is_super, is_monotonic, itype, xtype;
};

// These are CHOLMOD's codes for orderings, kinds of factor, stored triangles, and types of index and value.
const int NATURAL = 0, AMD = 2, SIMPLICIAL = 0, AUTOMATIC = 1, SUPERNODAL = 2;
const int LOWER_TRIANGLE = -1, UPPER_TRIANGLE = 1, LONG = 2, PATTERN = 0, REAL = 1, DOUBLE = 0;

// Returns a view of the LOWER_TRIANGLE or UPPER_TRIANGLE triangle of a symmetric matrix. Null values give the pattern
// alone. A lower triangle's columns must be sorted, but an upper triangle's need not be.
static inline Sparse triangle(std::size_t n, const Index *start, const Index *index, double *values, int side) {
    return {n, n, std::size_t(start[n]), start, index, nullptr, values, nullptr,
            side, LONG, values ? REAL : PATTERN, DOUBLE, side == LOWER_TRIANGLE, true};
}

// A `Library` holds the functions that library.py looks up, in its order. The last is OpenMP's, and may be null.
struct Library {
    int (*start)(Common *);
    int (*finish)(Common *);
    Factor *(*analyze)(Sparse *, Common *);
    int (*factorize)(Sparse *, Factor *, Common *);
    int (*free_factor)(Factor **, Common *);
    int (*change_factor)(int xtype, int is_ll, int is_super, int is_packed, int is_monotonic, Factor *, Common *);
    int (*free_work)(Common *);
    void (*set_max_active_levels)(int);
};

// Returns whether CHOLMOD's default settings appear at the offsets where `Common` expects them.
static inline bool has_known_layout(Library library) {
    Common common{};
    library.start(&common);
    const bool has_defaults = common.supernodal_switch == 40 && common.nrelax[2] == 48 && common.print == 3 &&
                              common.method[1].ordering == AMD && common.postorder == 1;
    library.finish(&common);
    return has_defaults;
}

// Returns whether CHOLMOD gives a supernodal factor when asked for one. A build without that module silently gives
// a simplicial one, whose arrays of supernodes are null.
static inline bool has_supernodal_module(Library library) {
    const Index start[] = {0, 1}, index[] = {0};
    Sparse matrix = triangle(1, start, index, nullptr, LOWER_TRIANGLE);
    Common common{};
    library.start(&common);
    common.print = 0;
    common.nmethods = 1;
    common.method[0].ordering = NATURAL;
    common.supernodal = SUPERNODAL;
    Factor *L = library.analyze(&matrix, &common);
    const bool is_supernodal = L && L->is_super;
    library.free_factor(&L, &common);
    library.finish(&common);
    return is_supernodal;
}

}  // namespace cholmod
