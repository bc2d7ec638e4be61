from sparselp.linalg.lu.elimination cimport Elimination


cdef double dense_work(double height, double rank) noexcept
cdef int eliminate_dense(Elimination e) except -1
