cdef class Deadline:
    cdef double time_limit, started, next_poll

    cpdef void restart(self) noexcept nogil
    cdef int expired(self) except -1 nogil
