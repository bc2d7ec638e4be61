"""Count the work of compiled loops, and let Python interrupt them."""

from cpython.exc cimport PyErr_CheckSignals

from sparselp.support.polling import check_time

# A meter polls after this much work, about two milliseconds. That is often enough to stop promptly, and
# seldom enough for the calls into Python to cost little.
cdef double WORK_BETWEEN_POLLS = 2e6


cdef class Meter:
    """A running total of `work`, which is predicted time in the rough nanoseconds of `cost.py`.

    At regular amounts of work the meter polls: it checks for Ctrl-C and the time limit, and calls `on_poll`
    with the total. `on_poll` may raise an exception to stop the computation.
    """

    def __init__(self, on_poll=None):
        self.restart(on_poll)

    def restart(self, on_poll):
        self.work, self.on_poll, self.next_poll = 0, on_poll, WORK_BETWEEN_POLLS

    def spend(self, double work):
        spend(self, work)

    cdef int poll(self) except -1:
        self.next_poll = self.work + WORK_BETWEEN_POLLS
        PyErr_CheckSignals()
        check_time()
        if self.on_poll is not None:
            self.on_poll(self.work)
        return 0

    cdef int foresee(self, double work) except -1:
        """Poll as if this work were done, so that a limit stops it before its memory is allocated."""
        if work > WORK_BETWEEN_POLLS and self.on_poll is not None:
            self.on_poll(self.work + work)
        return 0
