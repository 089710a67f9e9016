cdef const char* message() noexcept nogil
cdef int refuse(int code, const char* reason) noexcept nogil
cdef int explain(object error) noexcept
cdef int explain_pending() noexcept nogil
