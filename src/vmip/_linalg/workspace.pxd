cdef class Workspace:
    cdef dict _buffers

    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t itemsize) except NULL
    cdef double* zeros(self, Py_ssize_t count) except NULL
    cdef double* filled(self, object values, Py_ssize_t count) except NULL
    cdef double* hold(self, object array) except NULL
    cdef int* hold_indices(self, object array) except NULL
    cdef Py_ssize_t* hold_offsets(self, object array) except NULL
    cdef void* _hold(self, object array, int typenum) except NULL
    cdef void* grown(self, void* old, Py_ssize_t kept, Py_ssize_t size) except NULL
    cdef int release(self, void* buffer) except -1


cdef double* address(object array, Py_ssize_t count) except NULL
cdef object to_array(const double* values, Py_ssize_t count)
cdef object view(const double* values, Py_ssize_t count)
cdef int load(object values, Py_ssize_t count, double* out) except -1
