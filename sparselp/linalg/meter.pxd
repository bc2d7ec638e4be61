# A Meter counts the work of compiled loops, and lets Python interrupt them. See meter.pyx.
cdef class Meter:
    cdef public double work
    cdef double next_poll
    cdef object on_poll

    cdef int poll(self) except -1
    cdef int foresee(self, double work) except -1


cdef inline int spend(Meter meter, double work) except -1:
    """Add to the meter's work, and poll if it is time. Any call may raise, for a limit or for Ctrl-C."""
    meter.work += work
    return meter.poll() if meter.work >= meter.next_poll else 0
