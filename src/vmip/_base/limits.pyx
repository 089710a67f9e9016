"""The clock: a time limit, and Ctrl-C. It never steers the arithmetic."""

cimport cython
from cpython.time cimport monotonic
from libc.math cimport INFINITY

from vmip._base cimport signals

cdef double POLL_INTERVAL = 0.1  # seconds; a poll takes the GIL


@cython.final
cdef class Deadline:
    def __init__(self, time_limit=None):
        self.time_limit = INFINITY if time_limit is None else time_limit
        self.restart()

    cpdef void restart(self) noexcept nogil:
        self.started = monotonic()
        self.next_poll = self.started + POLL_INTERVAL

    cdef int expired(self) except -1 nogil:
        """Tell whether the time is up, and raise whatever a signal handler raises."""
        cdef double now = monotonic()
        if now >= self.next_poll:
            self.next_poll = now + POLL_INTERVAL
            signals.handle()
        return now - self.started >= self.time_limit

    def seconds(self):
        return monotonic() - self.started
