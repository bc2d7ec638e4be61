from sparselp.linalg.lu.elimination cimport Elimination


cdef int eliminate_dense(Elimination e) except -1
