from sparselp.linalg.lu.elimination cimport Elimination


cdef int eliminate_sparse(Elimination e) except -1
