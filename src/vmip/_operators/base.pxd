from vmip._linalg.workspace cimport Workspace


cdef class Operator(Workspace):
    cdef readonly Py_ssize_t rows, columns
    cdef readonly double cost  # of one product, in streamed entries
    cdef readonly Py_ssize_t products  # with the user's matrix or its transpose, so far

    cdef int apply(self, const double* x, double* out) except -1 nogil
    cdef int adjoint(self, const double* y, double* out) except -1 nogil
    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil
    cdef int gram_diagonal(self, const double* weights, double* out) except -1 nogil


cdef class Diagonal(Operator):
    cdef readonly object entries
    cdef double* factors  # NULL for a multiple of the identity
    cdef double factor
