"""The seam of the stopping test."""

from vmip._base.status cimport RUNNING, SOLVED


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
