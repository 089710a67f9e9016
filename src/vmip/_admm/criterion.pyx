"""The seam of the stopping test."""

from vmip._base.status cimport RUNNING, SOLVED

cdef enum:
    LONGEST_INTERVAL = 10  # iterations between tests; a test costs about as much as one


cdef class Criterion(Workspace):
    """A subclass tests the KKT residuals, or a model's own duality gap."""

    cdef int start(self, double tolerance) except -1 nogil:
        self.tolerance = tolerance
        return self.begin()

    cdef int begin(self) except -1 nogil:
        """Prepare for a solve."""
        return 0

    cdef int measure(self, bint fresh) except -1 nogil:
        """Fill `last`. If `fresh`, the numbers rest on no recurrence."""
        raise NotImplementedError

    cdef int termination(self) except -1 nogil:
        """Measure the iterate, and return its status."""
        self.measure(False)
        if self.last.error <= self.tolerance:
            self.measure(True)
        return SOLVED if self.last.error <= self.tolerance else RUNNING

    cdef Py_ssize_t pause(self) noexcept nogil:
        """Return the number of iterations until the next test."""
        if self.free or self.iterate.count == 0:
            return 1
        return max(min(1 + self.iterate.count // 4, LONGEST_INTERVAL), self.interval)
