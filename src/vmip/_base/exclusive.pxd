from cpython.pythread cimport PyThread_type_lock


cdef class Exclusive:
    cdef PyThread_type_lock lock

    cdef bint acquire(self) noexcept nogil
    cdef void release(self) noexcept nogil
