cdef extern from "sparselp/support/pool.h" nogil:
    ctypedef void (*Part)(void* job, int part, int parts) noexcept nogil

    enum:
        MOST_PARTS

    cppclass Pool:
        Pool(int threads) except +

    int parts_for(double entries) noexcept
    int part_start(int count, int part, int parts) noexcept
    int threads_of(const Pool* pool) noexcept
    void in_parts(Pool* pool, Part work, void* job, int parts) noexcept


cdef extern from "<algorithm>" nogil:
    # Cython declares `std::lower_bound` as able to raise, which code on a helper thread must not do. So it is
    # declared again here as `noexcept`.
    double* first_at_least "std::lower_bound"(double* first, double* last, double value) noexcept


cdef Pool* current_pool() noexcept nogil
