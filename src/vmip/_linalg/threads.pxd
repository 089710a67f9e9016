ctypedef void (*Task)(void* context, Py_ssize_t chunk) noexcept nogil

cpdef int allowed() except -1
cdef void run(Task task, void* context, Py_ssize_t chunks, int threads) noexcept nogil


cdef inline Py_ssize_t chunk_start(
    Py_ssize_t size, Py_ssize_t chunks, Py_ssize_t chunk
) noexcept nogil:
    """The first index of one of `chunks` nearly equal parts of range(size)."""
    return chunk * (size // chunks) + min(chunk, size % chunks)
