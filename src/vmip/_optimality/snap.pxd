from vmip._linalg.workspace cimport Workspace
from vmip._kernels.pieces cimport Pieces


cdef class Snap(Workspace):
    cdef Pieces pieces
    cdef Py_ssize_t size, first, singles, pairs
    cdef int* single_rows
    cdef int* single_columns
    cdef double* single_entries
    cdef int* pair_rows
    cdef int* pair_columns
    cdef int* parents
    cdef double* counts

    cdef void clip(self, double* y) noexcept nogil
    cdef void tighten(self, const double* x, double* y) noexcept nogil
    cdef bint is_tight(self, Py_ssize_t row, const double* x) noexcept nogil
    cdef int root(self, int j) noexcept nogil
