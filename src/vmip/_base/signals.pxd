cdef enum:
    WORK = 1_000_000_000  # multiply-adds between two looks for a signal

cdef int handle() except -1 nogil
