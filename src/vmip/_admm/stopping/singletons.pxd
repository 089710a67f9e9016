from vmip._kernels.plq cimport PLQ
from vmip._linalg.workspace cimport Workspace


cdef class SingletonPolish(Workspace):
    cdef Py_ssize_t size, singles, pairs
    cdef bint copies
    cdef int* single_rows
    cdef int* single_columns
    cdef double* single_entries
    cdef int* pair_rows
    cdef int* pair_columns
    cdef int* parents
    cdef double* counts

    cdef void clip(self, PLQ f, double* y) noexcept nogil
    cdef void copy(self, const double* z, double* y) noexcept nogil
    cdef void tighten(self, PLQ f, const double* z, double* y) noexcept nogil
    cdef void relax(
        self, PLQ f, const double* z, const double* floors, double* sizes
    ) noexcept nogil
