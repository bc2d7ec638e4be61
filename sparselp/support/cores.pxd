cdef extern from "sparselp/support/cores.h" nogil:
    ctypedef void (*Part)(void* job, int part, int parts) noexcept nogil
    int parts_for(double entries, int threads) noexcept
    void in_parts(Part work, void* job, int parts) noexcept
