from vmip._kernels.base cimport Kernel
from vmip._kkt.base cimport KKTSolver, System
from vmip._operators.base cimport Operator


cdef class KKTSystem(System):
    cdef readonly KKTSolver kkt
    cdef Operator K
    cdef bint stale
    cdef double beta, least_share
    cdef double* ridge  # a diagonal that the solves add to M
    cdef double* curvature
    cdef double* dual_reg
    cdef double* scratch

    cdef int refresh(self) except -1 nogil
    cdef const double* weights(self) except NULL nogil


cdef class HessianSystem(KKTSystem):
    cdef Kernel function
    cdef Py_ssize_t first
    cdef double bound
    cdef bint majorizes
    cdef const double* point
    cdef double* stacked

    cdef void move_to(self, const double* point, bint majorizes) noexcept nogil
