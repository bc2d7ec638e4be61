cdef class Meter:
    cdef public double work
    cdef double next_poll
    cdef object on_poll

    cdef int poll(self) except -1


cdef inline int spend(Meter meter, double work) except -1:
    meter.work += work
    return meter.poll() if meter.work >= meter.next_poll else 0
