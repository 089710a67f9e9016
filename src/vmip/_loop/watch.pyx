"""The clock: a time limit, and Ctrl-C. It never steers the arithmetic."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport monotonic
from libc.math cimport INFINITY

from threading import get_ident, main_thread

cdef double POLL_INTERVAL = 0.1  # seconds; a poll takes the GIL


@cython.final
cdef class Watch:
    def __init__(self, time_limit=None):
        cdef double now = monotonic()
        self.deadline = INFINITY if time_limit is None else now + time_limit
        # Python handles signals in the main thread alone.
        self.next_poll = now + POLL_INTERVAL if get_ident() == main_thread().ident else INFINITY

    cdef int expired(self) except -1 nogil:
        """Tell whether the time is up, and raise whatever a signal handler raises."""
        cdef double now = monotonic()
        if now >= self.next_poll:
            self.next_poll = now + POLL_INTERVAL
            with gil:
                PyErr_CheckSignals()
        return now >= self.deadline
