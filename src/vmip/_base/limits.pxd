cdef class Deadline:
    cdef double time_limit, started, next_poll

    cdef void start(self, double time_limit) noexcept nogil
    cdef int expired(self) except -1 nogil


cdef class Limits:
    cdef double tolerance
    cdef Py_ssize_t max_iter
    cdef Deadline deadline
    cdef object observer
    cdef bint observed, every_iteration

    cdef void renew(self, double tolerance, Py_ssize_t max_iter, double time_limit) noexcept nogil
    cdef int reached(self, Py_ssize_t count) except -1 nogil
    cdef int observe(self) except -1 nogil
