from vmip._linalg.integers cimport blas_int
from vmip._linalg.workspace cimport Workspace


cdef class Eigensolver(Workspace):
    cdef blas_int order, work_size, integer_size
    cdef double* matrix  # the lower triangle, by columns
    cdef double* values
    cdef double* vectors
    cdef double* diagonal
    cdef double* subdiagonal
    cdef double* reflectors
    cdef double* work
    cdef blas_int* integers
    cdef blas_int* supports

    cdef bint reduce(self, Py_ssize_t order) noexcept nogil
    cdef Py_ssize_t count_below(self, double level) noexcept nogil
    cdef bint find(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil
