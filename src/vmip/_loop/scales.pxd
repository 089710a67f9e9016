from vmip._kernels.base cimport Kernel
from vmip._linalg.workspace cimport Workspace


cdef class Side(Workspace):
    cdef readonly Kernel kernel
    cdef readonly double gain  # the typical norm of a column of K
    cdef double own_extent, own_slope  # what the function's description suggests
    cdef double extent, slope, curvature  # a norm of Kv, a norm of λ, and a β
    cdef bint stale
    cdef double* scratch

    cdef void assign(self, const double* values) noexcept nogil
    cdef int measure(self) except -1 nogil


cdef class Scales:
    cdef public Side x, y
    cdef readonly double beta
    cdef double primal_floor, dual_floor

    cdef int renew(self, Py_ssize_t rows, const double* b) except -1 nogil
