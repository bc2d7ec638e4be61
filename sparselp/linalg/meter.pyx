"""Counts the work of compiled loops, and lets Python interrupt them."""

from cpython.exc cimport PyErr_CheckSignals

cdef double POLL_INTERVAL = 2e6


cdef class Meter:
    """`work` is in the rough nanoseconds of `cost.py`. `on_poll` gets it now and then, and may raise."""

    def __init__(self, on_poll=None):
        self.restart(on_poll)

    def restart(self, on_poll):
        self.work, self.on_poll, self.next_poll = 0, on_poll, POLL_INTERVAL

    def spend(self, double work):
        spend(self, work)

    cdef int poll(self) except -1:
        self.next_poll = self.work + POLL_INTERVAL
        PyErr_CheckSignals()
        if self.on_poll is not None:
            self.on_poll(self.work)
        return 0
