cdef class Watch:
    cdef double deadline, next_poll

    cdef int expired(self) except -1 nogil
