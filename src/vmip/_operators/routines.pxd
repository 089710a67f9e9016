cdef class Routine:
    cdef readonly str name

    cdef int map(self, Py_ssize_t n, const double* x, Py_ssize_t m, double* out) except -1 nogil
    cdef int prox(self, Py_ssize_t n, const double* v, double step, double* out) except -1 nogil
    cdef int reject(self) except -1 nogil


cdef class ErrorFlag:
    cdef int code  # what a compiled callback returned, once that was not zero


cdef Routine compiled(str name, void* function, void* context, ErrorFlag flag)
