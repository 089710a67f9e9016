"""What ends a loop from outside: the count, the clock, Ctrl-C and an observer."""

cimport cython
from cpython.time cimport monotonic
from libc.math cimport INFINITY

from vmip._base cimport signals
from vmip._base.status cimport MAX_ITER, RUNNING, STOPPED, TIME_LIMIT

from vmip._base.signals import Alarm

cdef double POLL_INTERVAL = 0.1  # seconds; a poll takes the GIL
cdef double GRACE = 0.2  # seconds in which a step may still end by itself


@cython.final
cdef class Deadline:
    """The clock only ends a solve. It never steers one, so that runs repeat."""

    def __init__(self, time_limit=None):
        self.start(INFINITY if time_limit is None else time_limit)

    def restart(self):
        self.start(self.time_limit)

    cdef void start(self, double time_limit) noexcept nogil:
        self.time_limit, self.started = time_limit, monotonic()
        self.next_poll = self.started + POLL_INTERVAL

    cdef int expired(self) except -1 nogil:
        """Tell whether the time is up, and raise whatever a signal handler raises."""
        cdef double now = monotonic()
        if now - self.started >= self.time_limit:
            return True
        if now >= self.next_poll:
            self.next_poll = now + POLL_INTERVAL
            signals.handle()
        return False

    def alarm(self):
        """Return a context that cuts a long step short, soon after the time is up."""
        return Alarm(self.time_limit - self.seconds() + GRACE)

    def seconds(self):
        return monotonic() - self.started


@cython.final
cdef class Limits:
    """Every solver loop takes one. `observer()` stops the loop by returning True."""

    def __init__(
        self, double tolerance, Py_ssize_t max_iter, Deadline deadline, observer=None,
        bint every_iteration=False,
    ):
        self.tolerance, self.max_iter, self.deadline = tolerance, max_iter, deadline
        self.observer, self.observed = observer, observer is not None
        self.every_iteration = self.observed and every_iteration

    cdef void renew(self, double tolerance, Py_ssize_t max_iter, double time_limit) noexcept nogil:
        """Serve one more solve, for a caller that has no GIL with which to make new limits."""
        self.tolerance, self.max_iter = tolerance, max_iter
        self.deadline.start(time_limit)

    cdef int reached(self, Py_ssize_t count) except -1 nogil:
        """Return TIME_LIMIT, MAX_ITER or RUNNING, after so many iterations."""
        if self.deadline.expired():
            return TIME_LIMIT
        return MAX_ITER if count >= self.max_iter else RUNNING

    cdef int observe(self) except -1 nogil:
        """Call the observer, if there is one, and return STOPPED or RUNNING."""
        if not self.observed:
            return RUNNING
        with gil:
            return STOPPED if self.observer() else RUNNING
